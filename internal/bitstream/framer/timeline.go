package framer

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
)

// entry is a frame in the queue.
type entry struct {
	Frame
	number  int64 // in decoding order
	derived bool  // its PTS is ours
	clock   clock // that gave it
}

// waiter is a picture whose place in output order is open.
type waiter struct {
	number int64
	order  int32
	rate   nalu.Ratio
	// pts is set if the frame has its PTS already, and so may have left the queue.
	pts time.Duration
	// stamp is the input's timestamp, while that may be only a time of arrival.
	stamp time.Duration
}

// timeline holds frames in decoding order until their timestamps are known. A seek
// or a new segment resets all of it.
//
// It finds output order as a decoder does (H.266 section C.5.2): when more
// pictures wait than the stream may reorder, the lowest order count is next. The
// n-th picture decoded has its DTS at tick n, and the n-th shown has its PTS at
// tick n+delay.
type timeline struct {
	// The queue has frames that were given out, then those that are ready, those
	// that a seek holds back, and those without timestamps.
	queue               []entry
	given, ready, timed int

	waiting        []waiter // by order count
	decoded, shown int64
	sequence       sequenceOrder
	reorder        int
	excess         int // by how much the stream has understated its reordering

	clock            clock
	delay            int64
	lead             time.Duration // the delay in time, at the start of the stream
	lastPTS, lastDTS time.Duration // in output order, and in decoding order
	follows          bool          // the input has given both timestamps, so its delay counts
	arrivals         arrivals

	seeking bool // until the key frame for target is known
	target  time.Duration
	onKey   func(*entry)
}

// sequenceOrder is what has been shown of a coded video sequence. Its end resets it.
type sequenceOrder struct {
	begun       bool  // a picture has been shown
	last        int32 // its order count
	consecutive bool  // that was one more than the count before
}

// isNext reports whether no picture can come before the one with an order count.
func (s sequenceOrder) isNext(order int32) bool { return s.begun && order == s.last+1 }

func (t *timeline) reset(start time.Duration, onKey func(*entry)) {
	clear(t.queue)
	*t = timeline{queue: t.queue[:0], waiting: t.waiting[:0], clock: clock{base: start}, lastPTS: NoTime, lastDTS: NoTime, onKey: onKey}
}

// prepare gives the entry to fill in for add.
func (t *timeline) prepare() *entry {
	if t.given > 0 && t.given >= len(t.queue)/2 {
		t.queue = slices.Delete(t.queue, 0, t.given)
		t.ready -= t.given
		t.timed -= t.given
		t.given = 0
	}
	t.queue = append(t.queue, entry{number: t.decoded})
	t.decoded++
	return &t.queue[len(t.queue)-1]
}

func (t *timeline) entryOf(w *waiter) *entry { return &t.queue[w.number-t.queue[0].number] }

func (t *timeline) add(e *entry, picture nalu.Picture, intra bool) {
	w := waiter{number: e.number, order: picture.Order, rate: e.Rate, stamp: NoTime}
	if w.rate.Num == 0 {
		w.rate = defaultRate
	}
	t.judgeStamp(e, &w)
	w.pts = e.PTS
	t.followSequence(picture, e.Key, intra)
	if t.clock.rate.Num == 0 {
		t.clock.rate = w.rate
		t.delay = int64(t.reorder)
		t.lead = t.clock.span(uint64(t.delay))
	}
	if e.DTS != NoTime && e.PTS == NoTime {
		t.clock.base = e.DTS
		t.clock.zero = e.number
	}

	place := len(t.waiting)
	for place > 0 && t.waiting[place-1].order > w.order {
		place--
	}
	t.noteOvertaken(t.waiting[place:])
	t.waiting = slices.Insert(t.waiting, place, w)
	t.followArrivals(e.Rate)
	if picture.Format == nil {
		t.endSequence()
	}
	for len(t.waiting) > t.reorder || len(t.waiting) > 0 && t.sequence.isNext(t.waiting[0].order) {
		t.show()
	}
	t.foresee()
	t.advance()
	for t.exceeds(t.timed, MaxLookAhead) {
		t.show()
		t.advance()
	}
}

// followSequence ends the sequence if a picture cannot be part of it, and learns how far it reorders.
func (t *timeline) followSequence(picture nalu.Picture, key, intra bool) {
	late := t.sequence.begun && picture.Order <= t.sequence.last
	if late && !key && !picture.Restart && picture.Format != nil {
		t.excess = min(t.excess+1, nalu.MaxReorder)
	}
	// An IRAP picture is shown after all before it, so a lower count is a splice.
	spliced := intra && len(t.waiting) > 0 && picture.Order <= t.waiting[len(t.waiting)-1].order
	if picture.Restart || late || spliced || picture.Format == nil {
		t.endSequence()
	}
	if picture.Format != nil {
		t.reorder = min(picture.Format.Reorder+t.excess, nalu.MaxReorder)
	}
}

// exceeds reports whether the queue from some frame on is over its limits.
func (t *timeline) exceeds(from, frames int) bool {
	held := t.queue[from:]
	return len(held) > frames || len(held) > 0 && held[len(held)-1].Offset-held[0].Offset > MaxHeldBytes
}

func (t *timeline) endSequence() {
	for len(t.waiting) > 0 {
		t.show()
	}
	t.sequence = sequenceOrder{}
}

func (t *timeline) drain() {
	t.endSequence()
	t.advance()
	t.seeking = false
	t.ready = t.timed
}

// show gives the first waiting picture the next place in output order.
func (t *timeline) show() {
	w := t.waiting[0]
	t.waiting = slices.Delete(t.waiting, 0, 1)
	tick := t.shown + t.delay
	t.shown++
	t.sequence = sequenceOrder{begun: true, last: w.order, consecutive: t.sequence.isNext(w.order)}

	t.tryStamp(&w)
	switch {
	case w.pts != NoTime:
		t.clock = clock{w.pts, tick, w.rate}
	case w.rate != t.clock.rate:
		t.clock = clock{t.clock.at(tick), tick, w.rate}
		fallthrough
	default:
		t.derivePTS(&w, tick)
	}
	t.lastPTS = w.pts
}

func (t *timeline) derivePTS(w *waiter, tick int64) {
	e := t.entryOf(w)
	pts := t.clock.at(tick)
	e.PTS = max(pts, e.DTS, 0)
	e.Duration = t.clock.at(tick+1) - pts
	e.derived = true
	e.clock = t.clock
	w.pts = e.PTS
}

// advance completes the frames, in decoding order, that have their PTS.
func (t *timeline) advance() {
	for t.timed < len(t.queue) && t.queue[t.timed].PTS != NoTime {
		e := &t.queue[t.timed]
		switch {
		case e.DTS != NoTime:
			t.follows = !e.derived
		case e.derived:
			e.DTS = t.deriveDTS(t.queue[t.timed:])
		case t.reorder == 0 && e.PTS > t.lastDTS:
			e.DTS = e.PTS
		}
		if e.DTS != NoTime {
			t.lastDTS = e.DTS
		}
		if e.Duration == NoTime && e.Rate.Num > 0 {
			e.Duration = clock{rate: e.Rate}.step()
		}
		if e.Key && e.derived {
			t.onKey(e)
		}
		t.timed++
		if t.seeking {
			t.continueSeek(e)
		}
		if !t.seeking {
			t.ready = t.timed
		}
	}
}

// deriveDTS times the first of some frames. When the stream comes to reorder
// more than its delay allows, the steps shrink so that none is decoded too late.
func (t *timeline) deriveDTS(frames []entry) time.Duration {
	e := &frames[0]
	step := e.clock.step()
	want := e.clock.at(e.number)
	switch {
	case t.arrivals.kind == arrivalTimes:
		// The frames that would be too late may not have come, so the clock alone is safe.
	case t.follows || want <= t.lastDTS:
		want = t.lastDTS + step
	}
	dts := want
	for i := range frames {
		ahead := time.Duration(i)
		if pts := frames[i].PTS; pts != NoTime && pts < want+ahead*step {
			dts = min(dts, t.lastDTS+(pts-t.lastDTS)/(ahead+1))
		}
	}
	return min(max(dts, t.lastDTS+1), e.PTS)
}

func (t *timeline) oldest() *Frame {
	if t.given == len(t.queue) {
		return nil
	}
	return &t.queue[t.given].Frame
}

func (t *timeline) next() *Frame {
	if t.given == t.ready {
		return nil
	}
	t.given++
	return &t.queue[t.given-1].Frame
}
