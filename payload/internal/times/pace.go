package times

import (
	"cmp"
	"time"

	"gortp/internal/rtpstream"
)

// usualPeriod stands in for the time between pictures until there is a better guess.
const usualPeriod = time.Second / 30

// intervals are the last three times between neighbours in output order, the
// latest first. Those that have not been measured are zero.
type intervals [3]time.Duration

func (v *intervals) add(interval time.Duration) {
	v[2] = v[1]
	v[1] = v[0]
	v[0] = interval
}

func (v *intervals) isEmpty() bool { return v[0] == 0 }

// typical is their median, which one loss or pause does not move.
func (v *intervals) typical() time.Duration {
	if v[1] == 0 {
		return v[0]
	}
	return max(min(v[0], v[1]), min(max(v[0], v[1]), v[2]))
}

// Pace gives durations to pictures that come in output order. The zero value is
// ready for use.
type Pace struct {
	intervals intervals
	started   bool
	timestamp uint32 // of the last picture
}

// Next gives the time for which a picture is likely to be shown.
func (p *Pace) Next(timestamp uint32) time.Duration {
	if ticks := rtpstream.Between(p.timestamp, timestamp); p.started && ticks > 0 {
		p.intervals.add(rtpstream.Video.Duration(ticks))
	}
	p.started = true
	p.timestamp = timestamp
	return cmp.Or(p.intervals.typical(), usualPeriod)
}
