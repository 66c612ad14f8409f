package rtpstream

import "time"

// Ticks is a span of RTP timestamps, or a timestamp that does not wrap.
type Ticks int64

// Between gives the shorter way from one timestamp to another.
func Between(from, to uint32) Ticks { return Ticks(int32(to - from)) }

// Abs gives the span without its sign.
func (t Ticks) Abs() Ticks { return max(t, -t) }

// Rate is the frequency of an RTP clock, in hertz.
type Rate int64

// Video is the rate of every video format.
const Video Rate = 90000

// Duration converts ticks, rounding towards zero. The plain product overflows after 28 hours,
// so then whole seconds are converted apart.
func (r Rate) Duration(t Ticks) time.Duration {
	if t.Abs() < 1<<33 {
		return time.Duration(t) * time.Second / time.Duration(r)
	}
	return time.Duration(t/Ticks(r))*time.Second + time.Duration(t%Ticks(r))*time.Second/time.Duration(r)
}

// Ticks converts a time to the nearest tick.
func (r Rate) Ticks(d time.Duration) Ticks {
	rest := (d % time.Second * time.Duration(r)).Round(time.Second)
	return Ticks(d/time.Second)*Ticks(r) + Ticks(rest/time.Second)
}

// Clock counts a source's timestamps past 32 bits. In the zero value, the first
// timestamp given to Advance counts as 0.
type Clock struct {
	running   bool
	timestamp uint32
	ticks     Ticks
}

// Running reports whether the clock has had a timestamp.
func (c *Clock) Running() bool { return c.running }

// Set makes a timestamp count as so many ticks, as where a source starts again.
func (c *Clock) Set(timestamp uint32, ticks Ticks) { *c = Clock{true, timestamp, ticks} }

// At gives the count for a timestamp near the latest, and leaves the clock as it is.
func (c *Clock) At(timestamp uint32) Ticks {
	if !c.running {
		return 0
	}
	return c.ticks + Between(c.timestamp, timestamp)
}

// Advance is At for a timestamp of the stream, which becomes the latest.
func (c *Clock) Advance(timestamp uint32) Ticks {
	c.Set(timestamp, c.At(timestamp))
	return c.ticks
}
