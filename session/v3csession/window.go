package v3csession

import "time"

const (
	// MaxWaiting is the most packets of one line that wait, with the gaps among them.
	MaxWaiting = 1<<15 - 1
	// maxDropout is the largest step in sequence numbers that is believed at once
	// (RFC 3550 appendix A.1).
	maxDropout = 3000
	// lookBack is how many packets before the first one heard may yet come. No gap
	// shows their loss, so they are asked for on the chance.
	lookBack = 16
)

// slot is the place of one sequence number.
type slot[P any] struct {
	filled    bool
	packet    P
	timestamp uint32
	// While it is empty: when the wait for its packet began, and when to ask next.
	since, askAt time.Duration
}

// window puts one source's packets in sequence. It times each wait from the
// moment that the gap showed. rtpjitterbuffer times it from the RTP timestamps,
// which leaves no wait at all for reordered pictures or a sparse atlas.
type window[P any] struct {
	next  uint16    // the sequence number of the first slot
	slots []slot[P] // from head on; the last is always filled
	head  int
}

// open starts afresh, a little before a sequence number. The window must be empty.
func (w *window[P]) open(sequence uint16) { w.next = sequence - lookBack }

func (w *window[P]) waiting() []slot[P] { return w.slots[w.head:] }

// end is the sequence number after the highest one so far.
func (w *window[P]) end() uint16 { return w.next + uint16(len(w.waiting())) }

// ahead gives the distance of a sequence number from the expected one.
func (w *window[P]) ahead(sequence uint16) int { return int(int16(sequence - w.end())) }

// add takes a packet, unless it is a duplicate or too late.
func (w *window[P]) add(sequence uint16, timestamp uint32, packet P, now time.Duration) bool {
	i := len(w.waiting()) + w.ahead(sequence)
	for len(w.waiting()) <= i {
		w.slots = append(w.slots, slot[P]{since: now, askAt: now})
	}
	if i < 0 || w.waiting()[i].filled {
		return false
	}
	w.waiting()[i] = slot[P]{filled: true, packet: packet, timestamp: timestamp}
	return true
}

// pop removes the first slot.
func (w *window[P]) pop() slot[P] {
	first := w.slots[w.head]
	w.head++
	w.next++
	if 2*w.head >= len(w.slots) { // The memory is used again.
		kept := copy(w.slots, w.waiting())
		clear(w.slots[kept:])
		w.slots = w.slots[:kept]
		w.head = 0
	}
	return first
}
