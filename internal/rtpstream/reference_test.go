package rtpstream

import (
	"testing"
	"time"
)

func TestAReferenceCorrectsByNoMoreThanItsNews(t *testing.T) {
	const ms = time.Millisecond
	// The timestamps say a second, and the clock 1.1 s.
	for played, want := range map[time.Duration]time.Duration{1000 * ms: 100 * ms, 1080 * ms: 20 * ms, 1700 * ms: -100 * ms} {
		var r Reference
		r.Set(0, time.Hour)
		r.Set(90000, time.Hour+1100*ms)
		r.Set(180000, time.Hour+2100*ms)
		r.Advance(0)
		r.Anchor(0)
		news := r.Advance(90000)
		if by, misled := r.Correction(played); !news || by != want || misled != 100*ms {
			t.Errorf("at %v the correction is %v and the doubt %v, want %v and 100ms", played, by, misled, want)
		}
		if r.Anchor(played + want); r.Advance(180000) {
			t.Error("a clock that agrees with the timestamps has news")
		}
	}
}

func TestAReferenceForgetsPicturesThatNeverCome(t *testing.T) {
	var r Reference
	for timestamp := range uint32(1000) {
		r.Set(timestamp, 0)
	}
	if r.Advance(0) || !r.Advance(999) {
		t.Errorf("%d times are kept, want only the latest", len(r.pending))
	}
}
