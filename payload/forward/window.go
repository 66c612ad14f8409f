package forward

import (
	"sort"

	"github.com/pion/rtp"

	"gortp/payload"
)

const (
	// windowSize is how many packets are remembered. It is two seconds at 20 Mbit/s.
	windowSize = 4096
	// maxDropout is the longest gap that is taken for loss (RFC 3550 appendix A.1).
	maxDropout = 3000
)

// arrival is how a packet relates to those before it.
type arrival uint8

const (
	inOrder   arrival = iota // it follows them all, perhaps after a gap
	overtaken                // it fills a gap
	repeated                 // it has come before
	jumped                   // the same source has started again elsewhere
	newSource
)

// fate is what has become of a packet.
type fate uint8

const (
	missing fate = iota // it has not come, or was unreadable; a number is kept for it
	held
	sent
	closed // dropped, and the next packet has its number
	filled // dropped after its number was passed, so padding went in its place
)

// entry is what is remembered of one of the sender's sequence numbers.
type entry struct {
	// number is the outgoing sequence number, not wrapped to 16 bits.
	number    uint32
	timestamp uint32
	// decision names the format's record of what was passing, or is 0.
	decision decisionID
	fate     fate
	// hadMarker is the marker bit as it came, and marker as it was sent.
	hadMarker, marker bool
	// split says that the packet went out as two, and number is the second's.
	split bool
}

// window gives outgoing sequence numbers. Every packet gets the next number when
// it is first known of, even if it is missing. Dropping a packet moves the later
// ones down, which is possible until one of those has been sent.
//
// An index is a sender's sequence number that does not wrap.
type window struct {
	started        bool
	ssrc           uint32
	oldest, newest int64
	// lastSent is the highest index whose number the receiver may have seen.
	lastSent int64
	// next is the number of the packet after the newest.
	next    uint32
	entries [windowSize]entry
}

func (w *window) at(index int64) *entry { return &w.entries[index&(windowSize-1)] }

func (w *window) indexOf(sequenceNumber uint16) int64 {
	return w.newest + int64(int16(sequenceNumber-uint16(w.newest)))
}

func (w *window) classify(h *rtp.Header) arrival {
	index := w.indexOf(h.SequenceNumber)
	switch {
	case !w.started || h.SSRC != w.ssrc:
		return newSource
	case index > w.newest+maxDropout || index < w.oldest:
		return jumped
	case index > w.newest:
		return inOrder
	case w.at(index).fate == missing:
		return overtaken
	case w.at(index).timestamp != h.Timestamp:
		return jumped
	}
	return repeated
}

// restart makes the packet the next one. A jump stays a jump of the same size, so
// that one stray packet leaves the numbers of the others as they were.
func (w *window) restart(h *rtp.Header, cause arrival) {
	number := uint32(h.SequenceNumber)
	if cause == jumped {
		number += w.next - uint32(w.newest+1)
	}
	w.started = true
	w.ssrc = h.SSRC
	// Packets from just before this one may still come.
	w.oldest = 1<<16 + int64(h.SequenceNumber) - payload.DefaultMaxReorder
	w.newest = w.oldest - 1
	w.next = number - payload.DefaultMaxReorder
	w.extend(w.oldest + payload.DefaultMaxReorder - 1)
	w.lastSent = w.newest
}

// place gives the index of a packet, and the size of the gap that it opens.
func (w *window) place(h *rtp.Header) (index, gap int64) {
	index = w.indexOf(h.SequenceNumber)
	gap = max(index-w.newest-1, 0)
	w.extend(index)
	e := w.at(index)
	e.timestamp = h.Timestamp
	e.hadMarker = h.Marker
	return index, gap
}

func (w *window) extend(to int64) {
	for w.newest < to {
		w.newest++
		*w.at(w.newest) = entry{number: w.next}
		w.next++
	}
	w.oldest = max(w.oldest, w.newest-windowSize+1)
}

// repeatNewest adds packets that share the fate of the newest, which was sent or closed.
func (w *window) repeatNewest(count int) {
	last := *w.at(w.newest)
	for range count {
		w.newest++
		last.number = w.next
		*w.at(w.newest) = last
		if last.fate == sent {
			w.next++
			w.lastSent = w.newest
		}
	}
	w.oldest = max(w.oldest, w.newest-windowSize+1)
}

// canRenumber reports whether the numbers from an index on are still free to change.
func (w *window) canRenumber(index int64) bool { return index > w.lastSent }

// close gives the numbers of some packets of one picture to the packets after them.
func (w *window) close(first, last int64, timestamp uint32) {
	number := w.at(first).number
	for index := first; index <= last; index++ {
		e := w.at(index)
		e.number = number
		e.timestamp = timestamp
		e.fate = closed
	}
	w.shift(last+1, uint32(first-last-1))
}

// insert makes room for packets before an index, and gives the first of their numbers.
func (w *window) insert(index int64, count int) (number uint32) {
	number = w.at(index).number
	w.shift(index, uint32(count))
	w.lastSent = index - 1
	return number
}

func (w *window) shift(from int64, by uint32) {
	for index := from; index <= w.newest; index++ {
		w.at(index).number += by
	}
	w.next += by
}

// endsPicture reports whether all that follows a packet up to the sender's marker was dropped.
func (w *window) endsPicture(index int64) bool {
	timestamp := w.at(index).timestamp
	for index++; index <= w.newest; index++ {
		e := w.at(index)
		if e.fate != closed && e.fate != filled || e.timestamp != timestamp {
			return false
		}
		if e.hadMarker {
			return true
		}
	}
	return false
}

// hasGap reports whether a packet that could still come late is missing between
// the first packet and an index.
func (w *window) hasGap(before int64) bool {
	began := false
	for index := max(w.oldest, before-payload.DefaultMaxReorder); index < before; index++ {
		isMissing := w.at(index).fate == missing
		if isMissing && began {
			return true
		}
		began = !isMissing
	}
	return false
}

// neighbour finds the nearest packet in a direction, 1 or -1, that has a decision.
func (w *window) neighbour(index, direction int64) *entry {
	for index += direction; index >= w.oldest && index <= w.newest; index += direction {
		if e := w.at(index); e.decision != 0 {
			return e
		}
	}
	return nil
}

func (w *window) sourceOf(sequenceNumber uint16) (source uint16, ok bool) {
	if !w.started {
		return 0, false
	}
	number := w.next + uint32(int16(sequenceNumber-uint16(w.next)))
	if ahead := int32(number - w.next); ahead >= 0 {
		// A receiver may ask for a packet that is overdue, and has not reached us either.
		return uint16(w.newest + 1 + int64(ahead)), ahead < payload.DefaultMaxReorder
	}
	count := int(w.newest - w.oldest + 1)
	index := w.oldest + int64(sort.Search(count, func(i int) bool { return int32(w.at(w.oldest+int64(i)).number-number) >= 0 }))
	for index <= w.newest && w.at(index).fate == closed {
		index++
	}
	e := w.at(index)
	return uint16(index), index <= w.newest && (e.number == number || e.split && e.number == number+1)
}
