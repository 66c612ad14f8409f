package pacing

import "time"

const (
	// MaxLag is how far a sender may fall behind its best before a Throttle stops making it wait.
	MaxLag = 100 * time.Millisecond
	// recovery is how long a sender has to make up for a wait. Lateness that lasts longer has another cause.
	recovery = time.Second
)

// Throttle keeps bursts apart when a sink does not wait for their times, because they are late or it has sync=false.
// It allows twice the Schedule's rate, so that it adds nothing to a sink that waits, and a late sender catches up.
// The zero value is ready for use.
type Throttle struct {
	bucket bucket
	// earlyUntil is the time until which bursts are known not to be due.
	earlyUntil time.Duration
	// leastLate is the least lateness that was seen, and holds until recovered.
	leastLate, recovered time.Duration
}

// Wait gives how long the sender should wait before a burst. now is of any monotonic clock. lateness tells how far the
// running time is past b.Due, and is called only where the answer matters.
func (t *Throttle) Wait(now time.Duration, b Burst, lateness func() time.Duration) time.Duration {
	r := rate{b.rate.burst, b.rate.interval / 2}
	if b.preroll {
		r.interval = b.nominal / 2
	}
	wait := t.bucket.add(now, b.Packets, r) - now
	if wait == 0 || now >= t.earlyUntil && t.mayWait(now, lateness()) {
		return wait
	}
	t.bucket.empty = now + time.Duration(b.Packets)*r.interval
	return 0
}

func (t *Throttle) mayWait(now, late time.Duration) bool {
	if late < 0 { // The sink is going to wait, or else the pipeline is meant to run as fast as it can.
		t.earlyUntil = now - late
		return false
	}
	if late < t.leastLate || now >= t.recovered {
		t.leastLate = late
	}
	if late > t.leastLate+MaxLag {
		return false
	}
	t.recovered = now + recovery
	return true
}
