package session

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// ErrLatency warns that repairs take longer than ReceiverConfig.Latency.
var ErrLatency = errors.New("latency is too short for retransmission")

const (
	// firstInterval and firstWait hold until a repair has shown the round trip.
	firstInterval, firstWait = 50 * time.Millisecond, 600 * time.Millisecond
	// answerTime is left for the sender's pacing and both ends' timers.
	answerTime = 10 * time.Millisecond
	// maxRepairWait is the most that a slow link makes of the wait for a packet.
	maxRepairWait = 3 * time.Second
	// maxQueue is the longest delay that is taken for a queue, and not for a pause of the sender.
	maxQueue = time.Second
	// transitPeriod is how long the quickest report stands for an empty queue, at least.
	transitPeriod = 30 * time.Second
)

// roundTrip is the time from a request to its repair, while the link's queue is empty.
type roundTrip struct {
	smoothed time.Duration
	samples  int
	// unanswered says that a packet was asked for in vain.
	unanswered bool
	// latency is what it needs, if that is more than was configured.
	latency time.Duration
}

// oneTry is how long a request is given before the next.
func (t *roundTrip) oneTry() time.Duration { return t.smoothed + t.smoothed/8 + answerTime }

// repairTimes gives how often a missing packet is asked for, and how long it is awaited. A late
// packet is better than a lost one, which costs all pictures up to the next key frame.
func (r *Receiver) repairTimes(in *streamState) (interval, wait time.Duration) {
	t := &r.roundTrip
	switch {
	case t.samples > 0:
		interval, wait = t.oneTry(), requests*t.oneTry()
	case t.unanswered: // Perhaps the requests do not reach the sender.
		interval = firstInterval
	default:
		interval, wait = firstInterval, firstWait
	}
	queue := in.source.queueDelay(r.now)
	wait = max(min(wait+4*queue, maxRepairWait), r.config.Latency)
	return max(interval+queue/2, wait/(3*requests)), wait
}

// timeRepair takes the time from a packet's first request to its repair. That is too long if the
// repair answers a later request, so the estimate falls faster than it rises.
func (r *Receiver) timeRepair(in *streamState, passed time.Duration) {
	t := &r.roundTrip
	// The queue may be overrated, so it explains only what is more than was assumed so far.
	sample := max(passed-in.source.queueDelay(r.now), min(passed, cmp.Or(t.smoothed, firstInterval)), time.Microsecond)
	switch t.samples++; {
	case t.samples == 1:
		t.smoothed = sample
		return // One sample is no reason for a warning.
	case sample < t.smoothed:
		t.smoothed -= (t.smoothed - sample) / 2
	default:
		t.smoothed += (sample - t.smoothed) / 8
	}
	r.fitLatency()
}

// fitLatency reports a latency with room for two requests while the configured one has none for one.
func (r *Receiver) fitLatency() {
	t := &r.roundTrip
	configured, before := r.config.Latency, t.latency
	switch {
	case t.smoothed > max(configured, before) || t.smoothed > configured && t.smoothed < before/4:
		t.latency = min(2*t.oneTry(), max(maxRepairWait, t.smoothed)).Round(10 * time.Millisecond)
	case t.smoothed < configured*3/4:
		t.latency = 0
	}
	if before == 0 && t.latency > 0 {
		r.out.Warn(fmt.Errorf("%w: it is %d ms, and a repair takes %d ms, so %d ms are used instead",
			ErrLatency, configured.Milliseconds(), t.smoothed.Milliseconds(), r.Latency().Milliseconds()))
	}
	if t.latency != before {
		r.out.LatencyChanged(r.Latency())
	}
}

// queueDelay estimates how long the source's packets wait on the link, as a repair would. Frames
// show at once that a queue fills, and reports that it stays full after the timeline has adapted.
func (s *source) queueDelay(now time.Duration) time.Duration {
	delay := s.transit.excess()
	if s.timeline != nil {
		delay = max(delay, s.timeline.recentPeak(now))
	}
	return min(delay, maxQueue)
}

// transit follows how long sender reports take to come, but for the offset between the two clocks.
type transit struct {
	first  *report
	latest time.Duration
	// least is of the period that began at since, and leastBefore of the one before it.
	least, leastBefore, since time.Duration
}

func (t *transit) add(p *report) {
	if t.first == nil {
		t.first, t.since = p, p.at
	}
	t.latest = p.at - t.first.at - wallclockBetween(t.first, p)
	if p.at-t.since > transitPeriod {
		t.leastBefore, t.least, t.since = t.least, t.latest, p.at
	}
	t.least = min(t.least, t.latest)
}

func (t *transit) excess() time.Duration { return max(t.latest-min(t.least, t.leastBefore), 0) }
