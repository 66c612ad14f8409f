package times

import "time"

const (
	// interval is that between two looks at the incoming times. A jitter buffer takes half of one to find its offset.
	interval = 4 * time.Second
	// maxDrift is how far two clocks may part before the offset follows, by one unit in each creep: 244 ppm.
	maxDrift, creep = 15 * time.Millisecond, 4096
	// A sound sender is not off by maxWander at so many looks running, nor does it move on by maxDrift so many times.
	maxWander, confirmed = 300 * time.Millisecond, 3
)

// drift keeps each interval's latest incoming time where it was in the first three. That follows the parting of two
// clocks, which reordering and jitter hide in any one picture, and undoes what an event has left of an offset.
type drift struct {
	// most is the greatest suggested offset in this interval. In the first three it was from low to high above the offset.
	elapsed, most, low, high time.Duration
	// owed is the change of offset that is yet to be made, by one unit in each pace.
	owed, pace time.Duration
	// Of so many looks, the last offLooks were off. worst is how far, which has grown in so many strides.
	looks, offLooks, strides int
	worst                    time.Duration
	// known says that high is, and fixed that it stays so. disturbed says that every look since an event was off.
	known, fixed, disturbed bool
}

// disturb tells of an event, after which the incoming times have to settle again.
func (d *drift) disturb() {
	*d = drift{low: d.low, high: d.high, strides: d.strides, known: d.known, fixed: d.known, disturbed: d.known}
}

// follow takes the greatest offset that was suggested over some time, and gives the offset after that time.
func (d *drift) follow(suggested, offset, elapsed time.Duration) time.Duration {
	if suggested > d.most || d.elapsed == 0 || d.looks == 0 && d.elapsed <= interval/2 {
		if d.most = suggested; !d.fixed && d.looks > 0 && (!d.known || suggested-offset > d.high) {
			d.high, d.known = suggested-offset, true
		}
	}
	if d.elapsed += elapsed; d.elapsed >= interval {
		switch late := d.most - offset; {
		case d.fixed && d.looks > 0:
			d.judge(late - min(max(late, d.low), d.high))
		case !d.fixed && (d.looks == 0 || late < d.low && late > min(d.low, d.high)-maxWander): // or else it was a jump
			d.low = late
		}
		d.elapsed, d.looks, d.fixed = 0, d.looks+1, d.fixed || d.looks+1 == confirmed
	}
	if d.owed == 0 {
		return offset
	}
	change := min(max(d.owed, -elapsed/d.pace), elapsed/d.pace)
	d.owed -= change
	return offset + change
}

// judge takes how far an interval is off. An event or a wrong clock is made up for by the next look, and all else creeps.
func (d *drift) judge(off time.Duration) {
	far := off.Abs()
	if d.offLooks++; far < d.worst-maxDrift {
		d.strides = 0
	} else if far > d.worst+maxDrift && d.strides < confirmed && !d.disturbed {
		if d.strides, d.worst = d.strides+1, far; d.strides == confirmed {
			unseen := off / time.Duration(d.offLooks) * (confirmed + 1) // in the first intervals, and in the next
			d.low, d.high, off = d.low-unseen, d.high-unseen, off+unseen
		}
	}
	switch {
	case far <= maxDrift:
		d.owed, d.offLooks, d.disturbed = 0, 0, false
	case d.disturbed, d.strides == confirmed, far > maxWander && d.offLooks >= confirmed:
		d.owed, d.pace, d.offLooks, d.worst = off, max(interval/off.Abs(), 1), 0, 0
	case d.offLooks >= confirmed:
		d.owed, d.pace = off, creep
	}
}
