package v3cmux

import (
	"testing"
	"time"

	"gortp/internal/gst"
)

func TestSendersTimesAreUsedOnceEveryInputHasThem(t *testing.T) {
	const ms, noon = time.Millisecond, 12 * time.Hour
	var clock senderClock
	atlas, video := new(senderOffset), new(senderOffset)
	// The video's running times are 300 ms late.
	for i, step := range []struct {
		in             *senderOffset
		ntp, pts, want time.Duration
	}{
		{video, noon, 1300 * ms, 1300 * ms},
		{atlas, gst.NoTime, 1000 * ms, 1000 * ms},
		{atlas, noon + 40*ms, 1040 * ms, 1040 * ms},
		{video, noon + 40*ms, 1340 * ms, 1040 * ms},
		{video, gst.NoTime, 1380 * ms, 1080 * ms},
	} {
		if got := clock.correct(step.in, step.ntp, step.pts, func() bool { return atlas.heard && video.heard }); got != step.want {
			t.Errorf("frame %d is at %v, want %v", i, got, step.want)
		}
	}
}
