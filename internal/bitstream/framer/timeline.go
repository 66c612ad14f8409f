package framer

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
)

var defaultRate = nalu.Ratio{Num: 25, Den: 1}

// clock gives evenly spaced times, without building up rounding errors.
type clock struct {
	base time.Duration // the time of tick zero
	zero int64
	rate nalu.Ratio
}

func (c clock) at(tick int64) time.Duration {
	const farthest = math.MaxInt64 / 4
	n := tick - c.zero
	span := uint64(farthest)
	if hi, lo := bits.Mul64(uint64(max(n, -n)), uint64(c.rate.Den)*uint64(time.Second)); hi < uint64(c.rate.Num) {
		span, _ = bits.Div64(hi, lo, uint64(c.rate.Num))
	}
	if span = min(span, farthest); n < 0 {
		return c.base - time.Duration(span)
	}
	return c.base + time.Duration(span)
}

func (c clock) step() time.Duration { return c.at(c.zero+1) - c.base }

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
	pts    time.Duration // from the input
	rate   nalu.Ratio
}

// timeline holds frames in decoding order until their timestamps are known.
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
	lastOrder      int32
	hasOrder       bool // lastOrder is of the current sequence
	reorder        int
	excess         int // by how much the stream has understated its reordering

	clock   clock
	delay   int64
	lastDTS time.Duration
	follows bool // the input has given both timestamps, so its delay counts

	seeking bool
	target  time.Duration
	onKey   func(*entry)
}

func (t *timeline) reset(start time.Duration, onKey func(*entry)) {
	clear(t.queue)
	*t = timeline{queue: t.queue[:0], waiting: t.waiting[:0], clock: clock{base: start}, lastDTS: NoTime, onKey: onKey}
}

// prepare gives the entry to fill in for add.
func (t *timeline) prepare() *entry {
	if t.given > 0 && t.given >= len(t.queue)/2 {
		t.queue = slices.Delete(t.queue, 0, t.given)
		t.given, t.ready, t.timed = 0, t.ready-t.given, t.timed-t.given
	}
	t.queue = append(t.queue, entry{number: t.decoded})
	t.decoded++
	return &t.queue[len(t.queue)-1]
}

func (t *timeline) add(e *entry, picture nalu.Picture, intra bool) {
	w := waiter{number: e.number, order: picture.Order, pts: e.PTS, rate: e.Rate}
	if w.rate.Num == 0 {
		w.rate = defaultRate
	}
	late := t.hasOrder && w.order <= t.lastOrder
	if late && !e.Key && !picture.Restart && picture.Format != nil {
		t.excess = min(t.excess+1, nalu.MaxReorder)
	}
	// An IRAP picture is shown after all before it, so a lower count is a splice.
	spliced := intra && len(t.waiting) > 0 && w.order <= t.waiting[len(t.waiting)-1].order
	if picture.Restart || late || spliced || picture.Format == nil {
		t.endSequence()
	}
	if picture.Format != nil {
		t.reorder = min(picture.Format.Reorder+t.excess, nalu.MaxReorder)
	}
	if t.clock.rate.Num == 0 {
		t.clock.rate, t.delay = w.rate, int64(t.reorder)
	}
	if e.DTS != NoTime && e.PTS == NoTime {
		t.clock.base, t.clock.zero = e.DTS, e.number
	}

	i := len(t.waiting)
	for i > 0 && t.waiting[i-1].order > w.order {
		i--
	}
	if t.waiting = slices.Insert(t.waiting, i, w); picture.Format == nil {
		t.endSequence()
	}
	// No picture can come between two consecutive counts.
	for len(t.waiting) > t.reorder || len(t.waiting) > 0 && t.hasOrder && t.waiting[0].order == t.lastOrder+1 {
		t.show()
	}
	for t.advance(); t.exceeds(t.timed, MaxLookAhead); t.advance() {
		t.show()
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
	t.hasOrder = false
}

func (t *timeline) drain() {
	t.endSequence()
	t.advance()
	t.seeking, t.ready = false, t.timed
}

// show gives the first waiting picture the next place in output order.
func (t *timeline) show() {
	w, tick := t.waiting[0], t.shown+t.delay
	t.waiting = slices.Delete(t.waiting, 0, 1)
	t.shown++
	t.lastOrder, t.hasOrder = w.order, true
	if w.pts != NoTime {
		t.clock = clock{w.pts, tick, w.rate}
		return
	}
	if w.rate != t.clock.rate {
		t.clock = clock{t.clock.at(tick), tick, w.rate}
	}
	e := &t.queue[w.number-t.queue[0].number]
	pts := t.clock.at(tick)
	e.PTS, e.Duration = max(pts, e.DTS, 0), t.clock.at(tick+1)-pts
	e.derived, e.clock = true, t.clock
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
		if t.timed++; !t.seeking || t.endsSeek(e) {
			t.seeking, t.ready = false, t.timed
		}
	}
}

// deriveDTS times the first of some frames. When the stream comes to reorder
// more than its delay allows, the steps shrink so that none is decoded too late.
func (t *timeline) deriveDTS(frames []entry) time.Duration {
	e := &frames[0]
	step, want := e.clock.step(), e.clock.at(e.number)
	if t.follows || want <= t.lastDTS {
		want = t.lastDTS + step
	}
	dts := want
	for i := range frames {
		if pts, n := frames[i].PTS, time.Duration(i); pts != NoTime && pts < want+n*step {
			dts = min(dts, t.lastDTS+(pts-t.lastDTS)/(n+1))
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
