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
		if by, _ := r.Correction(played, 0); !news || by != want {
			t.Errorf("at %v the correction is %v, want %v", played, by, want)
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

func TestWhatHasMisledAJitterBufferFades(t *testing.T) {
	var r Reference
	const jump = 300 * time.Millisecond
	for picture := range uint32(2000) {
		stamped := time.Duration(picture) * time.Second
		r.Set(picture*90000, stamped+jump*time.Duration(min(picture, 1)))
		if r.Advance(picture * 90000) {
			by, _ := r.Correction(stamped, 0)
			r.Anchor(stamped + by)
		}
		if misled := r.Misled(); picture > 0 && picture < 150 && misled < jump || picture > 1700 && misled > time.Millisecond {
			t.Fatalf("after %d pictures, it may be off by %v", picture, misled)
		}
	}
}
