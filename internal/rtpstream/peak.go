package rtpstream

import "time"

// PeakWindow is the stream time over which a greatest delay is taken. It spans some groups of pictures.
const PeakWindow = 8 * time.Second

// Peak is the most that a delay has been of late. It changes seldom, since each change of a
// pipeline's latency shows. The zero value is ready for use.
type Peak struct {
	// most is the greatest delay in the window that began at since.
	value, most, since time.Duration
}

// Add takes a delay at some time, and gives the peak. That rises at once, with a margin, and
// falls once a whole window has stayed two margins below it.
func (p *Peak) Add(delay, now time.Duration) time.Duration {
	if delay > p.value {
		p.value = delay + margin(delay)
	}
	if p.most = max(p.most, delay); now-p.since >= PeakWindow {
		if p.most+2*margin(p.most) < p.value {
			p.value = p.most + margin(p.most)
		}
		p.most, p.since = delay, now
	}
	return p.value
}

// Value is what Add last gave.
func (p *Peak) Value() time.Duration { return p.value }

func margin(delay time.Duration) time.Duration { return min(delay/8, 20*time.Millisecond) }
