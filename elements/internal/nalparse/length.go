package nalparse

import (
	"time"

	"gortp/internal/bitstream/framer"
)

// The estimate of a file's duration is renewed so often in the stream's time, and
// published when it has changed by this part of itself.
const (
	estimateInterval = time.Second
	estimateChange   = 1.0 / 50
)

// length is what the application has been told of a file. A new stream resets it.
type length struct {
	published time.Duration
	due       time.Duration // the time of the next estimate. A seek resets it.
}

// followFile keeps the base class informed of a raw file's times, before a frame goes out.
func (p *parser) followFile(frame *framer.Frame) {
	if p.segment.Timed || frame.PTS < p.length.due {
		return
	}
	p.length.due = frame.PTS + estimateInterval
	p.SetFirstPTS(p.framer.Lead())
	size := p.Size()
	if size > 0 && p.HasRandomAccess() {
		p.framer.Survey(p.Parser, size, frame)
	}
	p.publishDuration(size, time.Duration(float64(p.length.published)*estimateChange))
}

func (p *parser) publishDuration(size int64, leastChange time.Duration) {
	if size <= 0 || p.segment.Timed {
		return
	}
	duration := p.framer.Duration(size)
	if duration != framer.NoTime && (duration-p.length.published).Abs() > leastChange {
		p.length.published = duration
		p.SetDuration(duration)
	}
}
