package nal

import (
	"fmt"
	"math"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// maxPostponed bounds the changes of out-of-band units that wait in the buffer.
const maxPostponed = 256

// reorderer is the de-packetization buffer of section 6.
type reorderer struct {
	d    *Depacketizer
	next unitSink

	arriving waiting
	work     []byte
	// heap has the smallest AbsDon first.
	heap  []waiting
	size  int
	shelf shelf

	started bool
	// previous, greatest and released are the AbsDon of the last unit in, the
	// greatest in the buffer, and the last unit out.
	previous, greatest, released int64
	arrivals                     uint64
	// Up to horizon, a skipped number may be that of a lost unit. Elsewhere it
	// is the sender's right. lost says that the next unit moves the horizon.
	horizon int64
	lost    bool

	postponed   []announcement
	longestWait int32
}

type waiting struct {
	data    []byte
	at      stamp
	don     int64
	arrival uint64
}

// announcement is out-of-band units that apply to the units above an AbsDon.
type announcement struct {
	units []unit
	after int64
}

func (r *reorderer) reset(d *Depacketizer) {
	for _, a := range r.postponed {
		d.assembler.announce(a.units)
	}
	*r = reorderer{d: d, next: r.next, longestWait: r.longestWait}
}

// postpone keeps new out-of-band units from the older units in the buffer, if there are any.
func (r *reorderer) postpone(units []unit) bool {
	if len(r.heap) == 0 {
		return false
	}
	if len(r.postponed) == maxPostponed {
		r.announceUpTo(r.postponed[0].after + 1)
	}
	r.postponed = append(r.postponed, announcement{units, r.greatest})
	return true
}

func (r *reorderer) announceUpTo(don int64) {
	for ; len(r.postponed) > 0 && r.postponed[0].after < don; r.postponed = r.postponed[1:] {
		r.d.assembler.announce(r.postponed[0].units)
	}
}

// begin derives AbsDon (section 4.4).
func (r *reorderer) begin(at stamp, don uint16) {
	step := int64(int16(don - uint16(r.previous)))
	if step == math.MinInt16 && don < uint16(r.previous) {
		step = -step
	}
	r.previous += step
	if !r.started {
		r.started, r.released, r.horizon = true, math.MaxInt64-1, math.MinInt64
		// Whoever joins a stream has missed some of its first units.
		r.lost = r.lost || r.d.WaitForKeyframe
	}
	if r.lost {
		r.lost, r.horizon = false, max(r.horizon, r.previous+int64(r.d.MaxDONDiff))
	}
	r.arrivals++
	r.arriving, r.work = waiting{at: at, don: r.previous, arrival: r.arrivals}, reusable(r.work)
}

func (r *reorderer) write(data []byte) { r.work = append(r.work, data...) }

func (r *reorderer) abort() {}

func (r *reorderer) lose() { r.lost = true }

func (r *reorderer) end(flags nalu.Header) {
	r.work[0] |= byte(flags >> 8)
	u := r.arriving
	u.data = r.shelf.copyOf(r.work)
	if len(r.heap) == 0 || u.don > r.greatest {
		r.greatest = u.don
	}
	r.push(u)
	for len(r.heap) > 0 && r.greatest-r.heap[0].don >= int64(r.d.MaxDONDiff) {
		r.longestWait = max(r.longestWait, int32(u.at.timestamp-r.heap[0].at.timestamp))
		r.release()
	}
	for len(r.heap) > 0 && (r.size > r.d.DepackBufCap || len(r.heap) > maxUnits) {
		r.d.warn(payload.TooLarge, fmt.Errorf("interleaved units pass the %d bytes of depack-buf-cap, or number over %d, and leave early",
			r.d.DepackBufCap, maxUnits))
		r.release()
	}
}

func (r *reorderer) release() {
	u := r.pop()
	if u.don > r.released+1 && r.released < r.horizon {
		r.next.lose()
	}
	r.released = u.don
	r.announceUpTo(u.don)
	r.next.begin(u.at, 0)
	r.next.write(u.data)
	r.next.end(0)
	r.shelf.release(u.data)

	// Markers are in transmission order, but the next unit shows the end as well.
	if a := &r.d.assembler; r.next == a && len(r.heap) > 0 && r.heap[0].don == u.don+1 &&
		r.heap[0].at.timestamp != u.at.timestamp && a.kinds.HasSlice() {
		a.finish()
	}
}

func (r *reorderer) drain() {
	for len(r.heap) > 0 {
		r.release()
	}
	if r.started && r.lost {
		r.next.lose()
	}
	r.announceUpTo(math.MaxInt64)
}

func (a *waiting) before(b *waiting) bool {
	return a.don < b.don || a.don == b.don && a.arrival < b.arrival
}

// push and pop are those of container/heap, which would allocate for each unit.
func (r *reorderer) push(u waiting) {
	r.heap, r.size = append(r.heap, u), r.size+len(u.data)
	h := r.heap
	for i := len(h) - 1; i > 0 && h[i].before(&h[(i-1)/2]); i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (r *reorderer) pop() waiting {
	top, last := r.heap[0], len(r.heap)-1
	r.heap[0], r.heap[last] = r.heap[last], waiting{}
	r.heap, r.size = r.heap[:last], r.size-len(top.data)
	h := r.heap
	for i, child := 0, 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&h[i]) {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	return top
}
