package nalparse

import (
	"time"

	"gortp/internal/bitstream/framer"
)

// trackTimes keeps the pictures of an MP4 track inside its segment. FFmpeg gives a raw stream's
// pictures their times in decoding order. The framer puts those in output order, which delays
// them, and the last would be clipped. A new segment resets it.
type trackTimes struct {
	// first is the PTS of the first sample, which is an IDR picture and so is shown first.
	first, delay      time.Duration
	hasFirst, settled bool
}

func (t *trackTimes) sample(pts time.Duration) {
	if !t.hasFirst && pts != framer.NoTime {
		t.first, t.hasFirst = pts, true
	}
}

// restore takes the delay off a frame.
func (t *trackTimes) restore(at *framer.Timing) {
	if t.hasFirst && !t.settled {
		t.delay, t.settled = at.PTS-t.first, true
	}
	if t.delay > 0 {
		at.PTS = max(at.PTS-t.delay, 0)
		at.DTS = max(at.DTS-t.delay, 0)
	}
}
