package times

import "time"

// Peak is the most that a delay has been of late. It changes seldom, since each change of a
// pipeline's latency shows. The zero value is ready for use.
type Peak struct {
	value time.Duration
	// most is the greatest delay in the window that began at since.
	most, since time.Duration
}

// Add takes a delay at some time, and gives the peak. That rises at once, with a margin, and
// falls once a whole window has stayed a sixth below it.
func (p *Peak) Add(delay, now time.Duration) time.Duration {
	if delay > p.value {
		p.value = delay + delay/8
	}
	p.most = max(p.most, delay)
	if now-p.since >= window {
		if p.most+p.most/5 < p.value {
			p.value = p.most + p.most/8
		}
		p.most, p.since = delay, now
	}
	return p.value
}
