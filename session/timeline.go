package session

import (
	"slices"
	"time"
)

const (
	// latenessPeriod is the time in which the latest frame is looked for, and latenessPeriods how many are remembered.
	latenessPeriod, latenessPeriods = 250 * time.Millisecond, 16
	// tooLate and tooEarly are the errors that are corrected, and stepFrom the one that is corrected at once.
	tooLate, tooEarly, stepFrom = 20 * time.Millisecond, 40 * time.Millisecond, 100 * time.Millisecond
	// shortestRamp and steepestRamp spread the other corrections: over 10 s, and changing the pace by a fifth at most.
	shortestRamp, steepestRamp = 10 * time.Second, 5
	// maxRamps is how many are remembered for the streams that are behind the others.
	maxRamps = 64
)

// timeline turns a sender's time, which its timestamps count, into the receiver's. It keeps the offset
// between them such that the latest frames arrive at about their times, whether the clocks drift, the
// sender pauses or the way gets longer. The offset changes only beyond the times given out so far,
// so that streams which share a timeline get the same time for the same instant.
type timeline struct {
	ramps  []ramp        // oldest first, and never empty
	latest time.Duration // the highest sender's time given out
	// components keeps a change of the offset out of a volumetric frame.
	components cadences

	// worst has the greatest lateness of each period with frames, the running one last.
	worst     []time.Duration
	periodEnd time.Duration
	// peak is the greatest lateness of late, as it was before any correction.
	peak, peakAt time.Duration
}

// ramp changes the offset between two of the sender's times.
type ramp struct{ start, end, from, to time.Duration }

func newTimeline(offset time.Duration) *timeline {
	return &timeline{ramps: []ramp{{from: offset, to: offset}}, latest: longAgo, components: cadences{}, periodEnd: longAgo}
}

func (t *timeline) at(sent time.Duration) time.Duration {
	i := len(t.ramps) - 1
	for i > 0 && sent <= t.ramps[i].start {
		i--
	}
	switch r := t.ramps[i]; {
	case sent <= r.start:
		return sent + r.from
	case sent >= r.end:
		return sent + r.to
	default:
		return sent + r.from + time.Duration(float64(r.to-r.from)*float64(sent-r.start)/float64(r.end-r.start))
	}
}

// target is the offset once the last correction is done.
func (t *timeline) target() time.Duration { return t.ramps[len(t.ramps)-1].to }

func (t *timeline) isUnused() bool { return t.latest == longAgo }

// notBefore makes an unused timeline late enough for a sender's time to be at or after a receiver's.
func (t *timeline) notBefore(sent, at time.Duration) {
	if offset := at - sent; t.isUnused() && offset > t.target() {
		*t = *newTimeline(offset)
	}
}

// observe takes the arrival of a frame's first packet.
func (t *timeline) observe(sent, arrival time.Duration) {
	if arrival >= t.periodEnd {
		t.steer()
		t.worst = append(slices.Delete(t.worst, 0, max(len(t.worst)-latenessPeriods+1, 0)), longAgo)
		t.periodEnd = arrival + latenessPeriod
	}
	late := arrival - sent - t.target()
	t.worst[len(t.worst)-1] = max(t.worst[len(t.worst)-1], late)
	if late >= t.recentPeak(arrival) {
		t.peak, t.peakAt = late, arrival
	}
}

func (t *timeline) recentPeak(now time.Duration) time.Duration {
	if now-t.peakAt > latenessPeriods*latenessPeriod {
		return 0
	}
	return t.peak
}

// steer follows frames that are late in two periods running, which a stall that ends in
// a burst is not, and frames that are early in all periods, which reordered ones are not.
func (t *timeline) steer() {
	n := len(t.worst)
	if n < 2 || t.isUnused() {
		return
	}
	if late := min(t.worst[n-1], t.worst[n-2]); late > tooLate {
		t.correct(late)
	} else if late := slices.Max(t.worst); n == latenessPeriods && late < -tooEarly {
		t.correct(late)
	}
}

func (t *timeline) correct(late time.Duration) {
	start := t.components.gapAfter(t.latest)
	r := ramp{start: start, end: start, from: t.at(start) - start, to: t.target() + late}
	if change := r.to - r.from; change < stepFrom {
		r.end += max(shortestRamp, steepestRamp*change.Abs())
	}
	t.ramps = append(slices.Delete(t.ramps, 0, max(len(t.ramps)-maxRamps+1, 0)), r)
	for i := range t.worst {
		t.worst[i] -= late
	}
}
