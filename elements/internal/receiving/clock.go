package receiving

import (
	"time"

	"gortp/internal/gst"
)

const (
	// clockTolerance is how far the pipeline's clock may be from the session's. That of a sound card moves in steps of 10 ms.
	clockTolerance = 30 * time.Millisecond
	// Beyond that, the pads' offset moves by clockStep in each clockInterval, which is faster than any clock drifts.
	clockStep     = time.Millisecond
	clockInterval = time.Second
)

// sessionClock is the time that the receiver is given. It starts at the running time, but follows the system's
// monotonic clock, since the sender measures the link by the arrivals. The pads' offset makes up the difference:
// the pauses of the pipeline, and the drift of its clock.
type sessionClock struct {
	origin   time.Time
	started  time.Duration
	offset   time.Duration
	compared time.Duration // when it was last compared with the running time
}

func (c *sessionClock) start(running time.Duration) {
	c.started = max(running, 0)
	c.origin = time.Now().Add(-c.started)
}

func (c *sessionClock) at(t time.Time) time.Duration { return max(t.Sub(c.origin), 0) }

// follow takes the running time at a moment, and reports whether the offset has changed.
func (c *sessionClock) follow(now, running time.Duration, resumed bool) bool {
	c.compared = now
	miss := running - now - c.offset
	if running == gst.NoTime || miss.Abs() <= clockTolerance {
		return false
	}
	if !resumed {
		miss = min(max(miss, -clockStep), clockStep)
	}
	c.offset += miss
	return true
}

// followClock follows the element's state and its running time.
func (r *Run) followClock() {
	if r.paused = !r.playing.Load(); r.paused {
		return
	}
	now, resumed := r.clock.at(time.Now()), r.resumed.Swap(false)
	if (resumed || now-r.clock.compared >= clockInterval) && r.clock.follow(now, r.RunningTime(), resumed) {
		for _, pad := range r.pads {
			pad.SetOffset(r.clock.offset)
		}
	}
}

// KeepInTime makes the session's times on a pad of the element follow the pipeline's running time.
func (r *Run) KeepInTime(pad gst.Pad) {
	r.pads = append(r.pads, pad)
	pad.SetOffset(r.clock.offset)
}
