package capture

import (
	"math"
	"time"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

const (
	second = rtpstream.Ticks(rtpstream.Video)
	// usualStep stands in for the time between two frames until one is known.
	usualStep = second / 30
	// These are how far timestamps may move, beyond the time that has passed, and not have
	// jumped: if frames come in order, if they may not, and if there is nothing to go by.
	orderedSlack, reorderedSlack, blindSlack = second, 3 * second, 10 * second
)

// clock is an RTP clock that counts on across the sender's restarts, and across jumps of its timestamps.
type clock struct {
	rtpstream.Clock
	// slack is 0 for a stream in which no jump is looked for.
	slack rtpstream.Ticks
	// restarted says that the next packet begins a new run.
	restarted bool
	// latest and arrival describe the latest packet, and end is the highest ticks so far.
	latest, end rtpstream.Ticks
	arrival     time.Duration
	// step is the latest that went forward, or 0. delay is how much later packets now come than their timestamps say.
	step, delay rtpstream.Ticks

	// before is the clock until the latest jump. Frames that a depacketizer held then need it, up to beforeUntil.
	before      rtpstream.Clock
	beforeUntil rtpstream.Ticks
}

func (c *clock) at(timestamp uint32) rtpstream.Ticks {
	ticks := c.At(timestamp)
	if c.latest < c.beforeUntil {
		if old := c.before.At(timestamp); (old - c.latest).Abs() < (ticks - c.latest).Abs() {
			return old
		}
	}
	return ticks
}

// advance also sets the packet's Jump.
func (c *clock) advance(p *Packet) {
	timed := p.Arrival != payload.NoTime && c.arrival != payload.NoTime
	var passed rtpstream.Ticks
	if timed && c.Running() {
		passed = rtpstream.Video.Ticks(p.Arrival - c.arrival)
	}
	switch step := c.At(p.Timestamp) - c.latest; {
	case c.restarted:
		c.resume(p, passed)
	case c.isJump(step, passed, timed, p.Lost):
		c.before = c.Clock
		c.resume(p, passed)
		c.beforeUntil = c.At(p.Timestamp) + orderedSlack/2
		p.Jump = rtpstream.Video.Duration(c.before.At(p.Timestamp) - c.At(p.Timestamp))
	default:
		c.delay = max(c.delay+passed-step, 0)
		if step > 0 {
			c.step = step
		}
	}
	c.latest = c.Advance(p.Timestamp)
	c.arrival = p.Arrival
	c.end = max(c.end, c.latest)
}

// isJump allows for a slow stream that was sent faster than it plays, and for packets that a queue has held.
func (c *clock) isJump(step, passed rtpstream.Ticks, timed bool, lost int) bool {
	slack := c.slack
	if step > 0 && (!timed || c.step == 0) {
		slack = blindSlack
	}
	if c.slack == 0 || step.Abs() <= slack {
		return false
	}
	return step < 0 || step-passed-c.delay > slack+rtpstream.Ticks(2+lost)*min(c.step, blindSlack)
}

// resume goes on after as long as the capture shows. If that is hardly any time, it takes a usual step.
func (c *clock) resume(p *Packet, passed rtpstream.Ticks) {
	step := usualStep
	if c.step > 0 && c.step < orderedSlack {
		step = c.step
	}
	if passed > step/3 {
		step = passed
	}
	c.Set(p.Timestamp, c.end+step)
	c.restarted = false
	c.delay = 0
}

// Jitter is the interarrival jitter of RFC 3550 section 6.4.1, in seconds.
type Jitter struct {
	// Max is its highest value.
	Max float64

	clockRate    int
	current, sum float64
	samples      int
	// running is false before the first packet of each run of the sender.
	running   bool
	timestamp uint32
	arrival   time.Duration
}

// Mean is the average over all packets. There is none in a capture without times.
func (j *Jitter) Mean() (seconds float64, ok bool) {
	return j.sum / float64(max(j.samples, 1)), j.samples > 0
}

func (j *Jitter) add(p *Packet) {
	if p.Arrival == payload.NoTime {
		return
	}
	if j.running {
		transit := (p.Arrival - j.arrival).Seconds() - float64(rtpstream.Between(j.timestamp, p.Timestamp))/float64(j.clockRate)
		j.current += (math.Abs(transit) - j.current) / 16
		j.Max = max(j.Max, j.current)
		j.sum += j.current
		j.samples++
	}
	j.running = true
	j.timestamp = p.Timestamp
	j.arrival = p.Arrival
}
