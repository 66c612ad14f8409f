package renumber

import (
	"cmp"
	"sort"

	"gortp/internal/rtpstream"
)

// WindowSize is how many packets are remembered. It is two seconds at 20 Mbit/s.
const WindowSize = 4096

// fate is what has become of a packet.
type fate uint8

const (
	missing  fate = iota // it has not come, or was unreadable; a number is kept for it
	held                 // it waits for a verdict
	unmarked             // it passes, and waits for its marker
	sent
	closed // dropped, and the next packet has its number
	filled // dropped after its number was passed, so padding went in its place
)

// entry is what is remembered of one of the sender's sequence numbers.
type entry struct {
	// number is the outgoing sequence number, not wrapped to 16 bits.
	number    uint32
	timestamp uint32
	note      Note
	fate      fate
	// hadMarker is the marker bit as it came, and marker as it was sent.
	hadMarker, marker bool
	// split says that the packet went out as two, and number is the second's.
	split bool
}

// window gives outgoing sequence numbers. Every packet gets the next number when
// it is first known of, even if it is missing. Dropping a packet moves the later
// ones down, which is possible until one of those has been sent.
type window struct {
	// newest is 0 before the first packet.
	oldest, newest rtpstream.Index
	// lastSent is the highest index whose number the receiver may have seen.
	lastSent rtpstream.Index
	// next is the number of the packet after the newest.
	next    uint32
	entries [WindowSize]entry
}

func (w *window) at(index rtpstream.Index) *entry { return &w.entries[index&(WindowSize-1)] }

// Fits reports whether a packet that is not the newest can be of the present run.
// It cannot if its index is out of the window, or has come with another timestamp.
func (w *window) Fits(index rtpstream.Index, timestamp uint32) bool {
	e := w.at(index)
	return index >= w.oldest && (e.fate == missing || e.timestamp == timestamp)
}

// begin makes an index the next one.
func (w *window) begin(index rtpstream.Index, keepOffset bool) {
	number := uint32(uint16(index))
	if keepOffset {
		number += w.next - uint32(w.newest+1)
	}
	// Packets from just before this one may still come.
	w.oldest = index - rtpstream.MaxMisorder
	w.newest = w.oldest - 1
	w.next = number - rtpstream.MaxMisorder
	w.extend(index - 1)
	w.lastSent = w.newest
}

func (w *window) extend(to rtpstream.Index) {
	for w.newest < to {
		w.newest++
		*w.at(w.newest) = entry{number: w.next}
		w.next++
	}
	w.oldest = max(w.oldest, w.newest-WindowSize+1)
}

// CanRenumber reports whether the numbers from an index on are still free to change.
func (w *window) CanRenumber(index rtpstream.Index) bool { return index > w.lastSent }

// KeepsNumber reports whether a packet leaves with the number that it came with.
func (w *window) KeepsNumber(index rtpstream.Index) bool {
	return uint16(w.at(index).number) == uint16(index)
}

// close gives the numbers of some packets of one picture to the packets after them.
func (w *window) close(first, last rtpstream.Index, timestamp uint32) {
	number := w.at(first).number
	for index := first; index <= last; index++ {
		e := w.at(index)
		e.number = number
		e.timestamp = timestamp
		e.fate = closed
	}
	w.shift(last+1, uint32(first-last-1))
}

// makeRoom frees the number just before that of an index.
func (w *window) makeRoom(index rtpstream.Index) {
	w.shift(index, 1)
	w.lastSent = index - 1
}

func (w *window) shift(from rtpstream.Index, by uint32) {
	for index := from; index <= w.newest; index++ {
		w.at(index).number += by
	}
	w.next += by
}

// endsPicture reports whether all that follows a packet up to the sender's marker was dropped.
func (w *window) endsPicture(index rtpstream.Index) bool {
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

// HasGap reports whether a packet that could still come late is missing between
// the first packet and an index.
func (w *window) HasGap(before rtpstream.Index) bool {
	began := false
	for index := max(w.oldest, before-rtpstream.MaxMisorder); index < before; index++ {
		isMissing := w.at(index).fate == missing
		if isMissing && began {
			return true
		}
		began = !isMissing
	}
	return false
}

// NoteOf gives the note of a packet's verdict.
func (w *window) NoteOf(index rtpstream.Index) Note { return w.at(index).note }

// Neighbours are the nearest notes on both sides of a late packet.
type Neighbours struct {
	Before, After Note
	// SamePicture says that one of them was for the packet's own picture. Both are then that one.
	SamePicture bool
}

// Around finds the neighbours of a packet.
func (w *window) Around(in *Packet) Neighbours {
	earlier, later := w.neighbour(in.Index, -1), w.neighbour(in.Index, 1)
	for _, e := range [...]entry{later, earlier} {
		if e.note != 0 && e.timestamp == in.Timestamp {
			return Neighbours{e.note, e.note, true}
		}
	}
	return Neighbours{Before: cmp.Or(earlier.note, later.note), After: later.note}
}

// neighbour finds the nearest packet in a direction, 1 or -1, that has a note.
func (w *window) neighbour(index, direction rtpstream.Index) entry {
	for index += direction; index >= w.oldest && index <= w.newest; index += direction {
		if e := w.at(index); e.note != 0 {
			return *e
		}
	}
	return entry{}
}

// SourceOf maps a sequence number of the output to that of the packet which has it.
func (w *window) SourceOf(sequenceNumber uint16) (source uint16, ok bool) {
	if w.newest == 0 {
		return 0, false
	}
	number := w.next + uint32(int16(sequenceNumber-uint16(w.next)))
	if ahead := int32(number - w.next); ahead >= 0 {
		// A receiver may ask for a packet that is overdue, and has not reached us either.
		return uint16(w.newest + 1 + rtpstream.Index(ahead)), ahead < rtpstream.MaxMisorder
	}
	count := int(w.newest - w.oldest + 1)
	index := w.oldest + rtpstream.Index(sort.Search(count, func(i int) bool { return int32(w.at(w.oldest+rtpstream.Index(i)).number-number) >= 0 }))
	for index <= w.newest && w.at(index).fate == closed {
		index++
	}
	e := w.at(index)
	return uint16(index), index <= w.newest && (e.number == number || e.split && e.number == number+1)
}
