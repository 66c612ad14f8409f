package times

import "time"

const (
	// window is the stream time over which a greatest value is taken. It spans some groups of pictures.
	window = 8 * time.Second
	// settling is the time that a jitter buffer takes to find its offset.
	settling = 4 * time.Second
	// maxDrift is how far two clocks may part before the offset follows.
	maxDrift = 20 * time.Millisecond
	// creep is the stream time in which it then moves by one unit: 244 ppm.
	creep = 4096
)

// drift keeps each window's latest incoming time where it was in the first. That follows the slow parting of two sound
// clocks, which reordering and jitter hide in any one picture, and undoes what an event has left of an offset.
type drift struct {
	// owed is the change of offset that is yet to be made.
	elapsed, most, wanted, owed time.Duration
	// known says that wanted is, and fixed that it stays so. disturbed says that no window has been as wanted since an event.
	known, fixed, disturbed bool
}

// disturb tells of an event, after which the incoming times have to settle again.
func (d *drift) disturb() {
	*d = drift{wanted: d.wanted, known: d.known, fixed: d.known, disturbed: d.known}
}

// isQuiet takes how late the incoming times have been for some time, and reports whether there is nothing to repay.
func (d *drift) isQuiet(late, elapsed time.Duration) bool {
	if d.most = max(d.most, late); d.elapsed < settling {
		d.most = -never
	} else if !d.fixed {
		d.wanted, d.known = d.most, true
	}
	d.elapsed += elapsed
	return d.owed == 0 && d.elapsed < settling+window
}

// repay gives the change of offset for that time.
func (d *drift) repay(elapsed time.Duration) time.Duration {
	if d.elapsed >= settling+window && d.most > -never {
		off := d.most - d.wanted
		d.elapsed, d.most, d.owed, d.fixed = settling, -never, off-clamp(off, maxDrift), true
		if d.disturbed = d.disturbed && d.owed != 0; d.disturbed {
			d.owed = 0
			return off
		}
	}
	change := clamp(d.owed, elapsed/creep)
	d.owed -= change
	return change
}

func clamp(d, limit time.Duration) time.Duration { return min(max(d, -limit), limit) }
