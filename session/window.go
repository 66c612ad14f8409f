package session

import (
	"slices"
	"time"

	"gortp/internal/rtpstream"
)

const (
	// MaxWaiting is the most packets of one stream that wait, with the gaps among them.
	MaxWaiting = 1<<15 - 1
	// maxWaitingBytes bounds their sizes, which over UDP may be 64 KiB each.
	maxWaitingBytes = 128 << 20
	// lookBack is how many packets before the first one heard may yet come. No gap
	// shows their loss, so they are asked for on the chance.
	lookBack = 16
	// maxSpareBytes is how much memory is kept for reuse.
	maxSpareBytes = 4 << 20
)

// slot is the place of one sequence number.
type slot struct {
	data []byte // nil while the packet is missing
	// since is when the packet came, or the wait for it began.
	since time.Duration
	// requests counts those for a missing packet, and the times are the first one's and the last one's.
	requests              int
	firstAsked, lastAsked time.Duration
}

// window puts one source's packets in sequence. It times each wait from the
// moment that the gap showed. rtpjitterbuffer times it from the RTP timestamps,
// which leaves no wait at all for reordered pictures or a sparse atlas.
type window struct {
	next  rtpstream.Index // of the first slot
	slots []slot          // from head on; the last always has its packet
	head  int
	gaps  int // slots without a packet

	bytes, maxBytes int // of the packets' memory
	spare           [][]byte
	spareBytes      int
}

func (w *window) waiting() []slot { return w.slots[w.head:] }

func (w *window) isFull() bool { return len(w.waiting()) >= MaxWaiting || w.bytes > w.maxBytes }

// end is the index after the highest one so far.
func (w *window) end() rtpstream.Index { return w.next + rtpstream.Index(len(w.waiting())) }

// gapAt gives the slot of a missing packet, or nil.
func (w *window) gapAt(index rtpstream.Index) *slot {
	if index < w.next || index >= w.end() || w.waiting()[index-w.next].data != nil {
		return nil
	}
	return &w.waiting()[index-w.next]
}

// keep copies a packet that is missing or beyond the end.
func (w *window) keep(index rtpstream.Index, p *Packet, now time.Duration) {
	for w.end() <= index {
		w.slots = append(w.slots, slot{since: now})
		w.gaps++
	}
	var memory []byte
	if last := len(w.spare) - 1; last >= 0 {
		memory, w.spare[last], w.spare = w.spare[last], nil, w.spare[:last]
		w.spareBytes -= cap(memory)
	}
	memory = append(memory[:0], p.Data...)
	w.waiting()[index-w.next] = slot{data: memory, since: p.arrival}
	w.bytes += cap(memory)
	w.gaps--
}

// awaitFrom adds gaps in front, if the window begins after an index.
func (w *window) awaitFrom(index rtpstream.Index, now time.Duration) {
	if count := int(w.next - index); count > 0 {
		w.slots = slices.Insert(w.slots, w.head, slices.Repeat([]slot{{since: now}}, count)...)
		w.next = index
		w.gaps += count
	}
}

// pop removes the first slot. Its packet, if it has one, is valid until the next keep.
func (w *window) pop() slot {
	first := w.slots[w.head]
	w.slots[w.head].data = nil
	w.head++
	w.next++
	if 2*w.head >= len(w.slots) { // The memory is used again.
		kept := copy(w.slots, w.waiting())
		clear(w.slots[kept:])
		w.slots = w.slots[:kept]
		w.head = 0
	}
	w.bytes -= cap(first.data)
	switch {
	case first.data == nil:
		w.gaps--
	case w.spareBytes < maxSpareBytes:
		w.spare = append(w.spare, first.data)
		w.spareBytes += cap(first.data)
	}
	return first
}
