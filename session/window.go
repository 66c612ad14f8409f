package session

import (
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

const (
	// MaxWaiting is the most packets of one line that wait, with the gaps among them.
	MaxWaiting = 1<<15 - 1
	// maxWaitingBytes bounds their payloads, which over UDP may have 64 KiB each.
	maxWaitingBytes = 128 << 20
	// lookBack is how many packets before the first one heard may yet come. No gap
	// shows their loss, so they are asked for on the chance.
	lookBack = 16
	// maxSpare is how many packets' memory is kept for reuse.
	maxSpare = 256
)

// slot is the place of one sequence number.
type slot struct {
	packet *rtp.Packet // nil while it is missing
	// Until then: when the wait for the packet began, and when to ask next.
	since, askAt time.Duration
}

// window puts one source's packets in sequence. It times each wait from the
// moment that the gap showed. rtpjitterbuffer times it from the RTP timestamps,
// which leaves no wait at all for reordered pictures or a sparse atlas.
type window struct {
	next  rtpstream.Index // of the first slot
	slots []slot          // from head on; the last always has its packet
	head  int
	bytes int // of the payloads' memory
	spare []*rtp.Packet
}

func (w *window) waiting() []slot { return w.slots[w.head:] }

func (w *window) isFull() bool { return len(w.waiting()) >= MaxWaiting || w.bytes > maxWaitingBytes }

// end is the index after the highest one so far.
func (w *window) end() rtpstream.Index { return w.next + rtpstream.Index(len(w.waiting())) }

// add copies a packet, unless it is a duplicate or too late.
func (w *window) add(index rtpstream.Index, p *rtp.Packet, now time.Duration) bool {
	for w.end() <= index {
		w.slots = append(w.slots, slot{since: now, askAt: now})
	}
	if index < w.next || w.waiting()[index-w.next].packet != nil {
		return false
	}
	var kept *rtp.Packet
	if last := len(w.spare) - 1; last >= 0 {
		kept, w.spare = w.spare[last], w.spare[:last]
	} else {
		kept = new(rtp.Packet)
	}
	copyPacket(kept, p)
	w.waiting()[index-w.next].packet = kept
	w.bytes += cap(kept.Payload)
	return true
}

// pop removes the first slot. Its packet, if it has one, is valid until the next add.
func (w *window) pop() *rtp.Packet {
	first := w.slots[w.head].packet
	w.head++
	w.next++
	if 2*w.head >= len(w.slots) { // The memory is used again.
		kept := copy(w.slots, w.waiting())
		clear(w.slots[kept:])
		w.slots = w.slots[:kept]
		w.head = 0
	}
	if first != nil {
		w.bytes -= cap(first.Payload)
		if len(w.spare) < maxSpare {
			w.spare = append(w.spare, first)
		}
	}
	return first
}

// copyPacket uses the memory of the copy again. It leaves out what no depacketizer
// reads: contributing sources and header extensions.
func copyPacket(to, from *rtp.Packet) {
	to.Header = from.Header
	to.CSRC, to.Extension, to.Extensions = nil, false, nil
	to.Payload = append(to.Payload[:0], from.Payload...)
}
