package framer

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
)

// A source with do-timestamp=true gives each buffer its time of arrival, as both PTS
// and DTS. Such stamps rise in decoding order, so they are no PTS for pictures that
// are reordered. This file tells them from real timestamps, and then has the
// timeline's clock follow them.

// stampKind is what the input's timestamps have proved to be.
type stampKind uint8

const (
	undecided         stampKind = iota // each PTS has equalled its DTS, and has fitted the output order
	arrivalTimes                       // each has equalled its DTS, and one has not fitted
	presentationTimes                  // one has differed from its DTS, or has fallen
)

const (
	// leastStep keeps two pictures apart on the 90 kHz clock of RTP.
	leastStep = 12 * time.Microsecond
	// maxLag is how far the clock may fall behind the input before it jumps.
	maxLag = time.Second
	// rateWindow is the least time over which an unknown picture rate is measured.
	rateWindow = 500 * time.Millisecond
	// An error of the clock is spread over so many pictures. With a known rate there is
	// only drift to follow, so the encoder's jitter can be kept out.
	knownRateSpread, unknownRateSpread = 128, 32
)

// arrival is when a picture came.
type arrival struct {
	number int64 // in decoding order
	at     time.Duration
}

// arrivals is the part of a timeline that follows the input's stamps, and is reset with it.
type arrivals struct {
	kind   stampKind
	latest arrival
	// period is the time between pictures, as measured up to measuredAt. It is zero
	// until the clock first follows.
	period     time.Duration
	measuredAt arrival
	followedAt int64 // the number of the last arrival that corrected the clock
}

// judgeStamp moves a new frame's timestamp to its waiter, if that may be a time of arrival.
func (t *timeline) judgeStamp(e *entry, w *waiter) {
	a := &t.arrivals
	if e.PTS == NoTime || a.kind == presentationTimes {
		return
	}
	if e.PTS != e.DTS || e.PTS < a.latest.at {
		a.kind = presentationTimes
		for i := range t.waiting {
			t.tryStamp(&t.waiting[i])
		}
		return
	}
	a.latest = arrival{e.number, e.PTS}
	w.stamp = e.PTS
	e.PTS = NoTime
	e.DTS = NoTime
}

// noteOvertaken takes the pictures that a new one is shown before. None of them can
// have been shown at the moment that it was decoded.
func (t *timeline) noteOvertaken(later []waiter) {
	if t.arrivals.kind == undecided && slices.ContainsFunc(later, func(w waiter) bool { return w.stamp != NoTime }) {
		t.arrivals.kind = arrivalTimes
	}
}

// tryStamp gives a frame its timestamp back, unless that is a time of arrival.
func (t *timeline) tryStamp(w *waiter) {
	a := &t.arrivals
	if w.stamp == NoTime || w.pts != NoTime {
		return
	}
	if a.kind == undecided && t.lastPTS != NoTime && w.stamp < t.lastPTS+leastStep {
		a.kind = arrivalTimes
	}
	if a.kind != arrivalTimes {
		e := t.entryOf(w)
		e.PTS = w.stamp
		e.DTS = w.stamp
		w.pts = w.stamp
	}
}

// followArrivals sets the rate of the waiting pictures, so that each comes to be
// decoded when it arrives. The stream's own rate may be zero. The clock changes only
// between groups of pictures: inside one, foresee has settled some times.
func (t *timeline) followArrivals(rate nalu.Ratio) {
	a := &t.arrivals
	if a.kind != arrivalTimes {
		return
	}
	settled := slices.ContainsFunc(t.waiting, func(w waiter) bool { return w.pts != NoTime })
	if !settled && a.latest.number > a.followedAt {
		t.correctClock(rate)
	}
	for i := range t.waiting {
		t.waiting[i].rate = t.clock.rate
	}
}

func (t *timeline) correctClock(rate nalu.Ratio) {
	a := &t.arrivals
	tick := t.shown + t.delay
	base := t.clock.at(tick)
	lag := a.latest.at - t.clock.at(a.latest.number)
	first := a.period == 0
	if lag > maxLag || first && lag > 0 {
		base += lag
		lag = 0
	}
	a.measure(t.clock.step())

	group := time.Duration(a.latest.number - a.followedAt)
	period := max(a.period+lag/max(group, unknownRateSpread), a.period/2)
	if rate.Num > 0 {
		// Input that comes too fast, as from a file, is paced and not hurried.
		nominal := clock{rate: rate}.step()
		period = max(nominal+lag/max(group, knownRateSpread), nominal-nominal/100)
	}
	t.clock = clock{base, tick, nalu.NewRatio(uint64(time.Second), uint64(min(max(period, leastStep), time.Hour)))}
	a.followedAt = a.latest.number
}

// measure updates the period, which starts as a guess.
func (a *arrivals) measure(guess time.Duration) {
	elapsed := a.latest.at - a.measuredAt.at
	switch {
	case a.period == 0:
		a.period = guess
	case elapsed >= rateWindow:
		// A pause in the input must not pass for a slow rate.
		a.period = min(elapsed/time.Duration(a.latest.number-a.measuredAt.number), 2*a.period)
	default:
		return
	}
	a.measuredAt = a.latest
}

// foresee times the waiting pictures of a live stream by their order counts, while
// those have gone up one by one. So it is not held for a whole group of pictures,
// and then sent in a burst. Should a count be left out, the order is still right.
func (t *timeline) foresee() {
	if t.arrivals.kind != arrivalTimes || !t.sequence.consecutive {
		return
	}
	for i := range t.waiting {
		w := &t.waiting[i]
		between := int64(w.order) - int64(t.sequence.last) - 1
		if w.pts == NoTime && between < MaxLookAhead {
			t.derivePTS(w, t.shown+t.delay+between)
		}
	}
}
