package times

import "time"

const (
	// window is the stream time over which a greatest value is taken. It spans some groups of pictures.
	window = 8 * time.Second
	// maxDrift is how far two clocks may part before the offset follows.
	maxDrift = 20 * time.Millisecond
	// creep is the stream time in which it then moves by one unit: 244 ppm.
	creep = 4096
)

// drift follows the slow parting of two sound clocks, which reordering and jitter hide in any one
// picture. It keeps a window's latest incoming time where it was in the second, when all had settled.
type drift struct {
	windows               int
	elapsed, most, wanted time.Duration
	// owed is the change of offset that is yet to be made.
	owed time.Duration
	// disturbed says that an event has left the offset wherever it happened to.
	disturbed bool
}

// watch takes how late the incoming times have been for some time, and reports the end of a window.
func (d *drift) watch(late, elapsed time.Duration) bool {
	if d.elapsed == 0 || late > d.most {
		d.most = late
	}
	d.elapsed += elapsed
	return d.elapsed >= window
}

// settle ends a window. After an event the offset takes up the lateness that is not explained, which the latency would keep.
func (d *drift) settle(explained time.Duration) {
	if d.windows++; d.windows <= 2 {
		d.wanted = d.most
	}
	d.elapsed, d.owed = 0, d.most-d.wanted-clamp(d.most-d.wanted, maxDrift)
	if d.disturbed = d.disturbed && d.windows <= 2; d.disturbed && d.windows == 2 && d.most > explained {
		d.wanted, d.owed = explained, d.most-explained
	}
}

// repay gives the change of offset for some time.
func (d *drift) repay(elapsed time.Duration) time.Duration {
	change := d.owed
	if !d.disturbed {
		change = clamp(change, elapsed/creep)
	}
	d.owed -= change
	return change
}

func clamp(d, limit time.Duration) time.Duration { return min(max(d, -limit), limit) }
