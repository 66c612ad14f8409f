package depack

import (
	"fmt"
	"math"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/reuse"
	"gortp/payload/internal/wire"
)

// maxPostponed bounds the changes of out-of-band units that wait in the buffer.
const maxPostponed = 256

// reorderer is the stage that restores decoding order: the de-packetization buffer of section 6.
type reorderer struct {
	// MaxDONDiff is the session's sprop-max-don-diff, and Capacity bounds the buffer's bytes.
	MaxDONDiff, Capacity int
	// Cautious takes the first gaps in a stream's numbers for units that were sent before it was joined.
	Cautious bool

	codec  *nalu.Codec
	report *Report
	next   unitSink

	// waits is never reset.
	waits    waits
	arriving waitingUnit
	work     []byte
	head     head
	shelf    reuse.Shelf
	ordering
}

// ordering is the state that a reset clears. Its numbers are values of AbsDon (section 4.4).
type ordering struct {
	queue     queue
	postponed []announcement
	arrivals  uint64
	// previous is the number of the last unit in, greatest the greatest in the
	// buffer, and released that of the last unit out.
	previous, greatest, released int64
	// Up to horizon, a skipped number may be that of a lost unit. Elsewhere it
	// is the sender's right. lost says that the next unit moves the horizon.
	horizon int64
	lost    bool
	// full says that the last unit overflowed the buffer, which has been told.
	full bool
}

// announcement is out-of-band units that apply to the units above an AbsDon.
type announcement struct {
	units []nalu.Unit
	after int64
}

// Delay is how long units have lately waited for their turn.
func (r *reorderer) Delay() time.Duration {
	if r.MaxDONDiff == 0 {
		return 0
	}
	return r.waits.usual
}

func (r *reorderer) reset() {
	r.announceUpTo(math.MaxInt64)
	r.ordering = ordering{released: math.MaxInt64 - 1, horizon: math.MinInt64}
}

// announce keeps new out-of-band units from the older units in the buffer.
func (r *reorderer) announce(units []nalu.Unit) {
	if len(r.queue.units) == 0 {
		r.next.announce(units)
		return
	}
	if len(r.postponed) == maxPostponed {
		r.announceUpTo(r.postponed[0].after + 1)
	}
	r.postponed = append(r.postponed, announcement{units, r.greatest})
}

func (r *reorderer) announceUpTo(don int64) {
	for len(r.postponed) > 0 && r.postponed[0].after < don {
		r.next.announce(r.postponed[0].units)
		r.postponed = r.postponed[1:]
	}
}

// begin derives AbsDon (section 4.4).
func (r *reorderer) begin(h *head) {
	step := int64(int16(h.don - uint16(r.previous)))
	if step == math.MinInt16 && h.don < uint16(r.previous) {
		step = -step
	}
	if len(r.queue.units) > 0 && r.greatest-(r.previous+step) > 2*int64(r.MaxDONDiff) {
		r.restart()
	}
	r.previous += step
	if r.lost || r.arrivals == 0 && r.Cautious {
		r.horizon = max(r.horizon, r.previous+int64(r.MaxDONDiff))
		r.lost = false
	}
	r.arrivals++
	r.arriving = waitingUnit{at: h.at, don: r.previous, arrival: r.arrivals}
	r.work = append(h.header.Append(reuse.Emptied(r.work)), h.body...)
}

// restart follows numbers that have gone back by twice what the session allows.
// That is a sender which has begun anew, and whose sequence numbers did not show it.
func (r *reorderer) restart() {
	previous := r.previous
	r.drain()
	r.reset()
	r.previous = previous
}

func (r *reorderer) write(data []byte) { r.work = append(r.work, data...) }

func (r *reorderer) end(flags nalu.Header) {
	(nalu.HeaderOf(r.work) | flags).Put(r.work)
	u := r.arriving
	u.data = r.shelf.Copy(r.work)
	if len(r.queue.units) == 0 || u.don > r.greatest {
		r.greatest = u.don
	}
	r.queue.push(u)
	for len(r.queue.units) > 0 && r.greatest-r.queue.first().don >= int64(r.MaxDONDiff) {
		r.waits.add(rtpstream.Video.Duration(rtpstream.Between(r.queue.first().at.timestamp, u.at.timestamp)), r.MaxDONDiff)
		r.release()
	}
	wasFull := r.full
	if r.full = r.overflows(); r.full && !wasFull {
		r.report.OnWarning(payload.TooLarge, fmt.Errorf("interleaved units pass the %d bytes of depack-buf-cap, or number over %d, and leave early",
			r.Capacity, wire.MaxUnits))
	}
	for r.overflows() {
		r.release()
	}
}

func (r *reorderer) overflows() bool {
	return r.queue.size > r.Capacity || len(r.queue.units) > wire.MaxUnits
}

func (r *reorderer) lose() { r.lost = true }

// Markers and the timestamps of lost units are in transmission order, and so say nothing here.
func (r *reorderer) mark(uint32)         {}
func (r *reorderer) expect(*head)        {}
func (r *reorderer) abort()              {}
func (r *reorderer) frame() *frameBuffer { return nil }

func (r *reorderer) release() {
	u := r.queue.pop()
	if u.don > r.released+1 && r.released < r.horizon {
		r.next.lose()
	}
	r.released = u.don
	r.announceUpTo(u.don)
	r.head = headOf(r.codec, u.data, u.at)
	r.next.begin(&r.head)
	r.next.end(0)
	r.shelf.Release(u.data)

	// The unit that follows shows where an access unit ends, as the marker would.
	if len(r.queue.units) > 0 && r.queue.first().don == u.don+1 {
		r.head = headOf(r.codec, r.queue.first().data, r.queue.first().at)
		r.next.expect(&r.head)
	}
}

func (r *reorderer) drain() {
	for len(r.queue.units) > 0 {
		r.release()
	}
	if r.lost {
		r.next.lose()
	}
	r.announceUpTo(math.MaxInt64)
	r.work, r.shelf = nil, reuse.Shelf{} // the stream may have ended
}
