package capture

import (
	"cmp"
	"slices"

	"gortp/internal/rtpstream"
)

const (
	// Window is how many packets wait for one that is missing before it counts
	// as lost. A stream's first packets wait likewise.
	Window = 1024
	// history is how far back a duplicate is recognised.
	history = 2 * Window
)

// order puts a sender's packets in sequence, one run after the other.
type order struct {
	sequence rtpstream.Sequence
	// restarted says that the run is not the stream's first.
	restarted bool
	// held are the packets that wait, by sequence number.
	held []*Packet
	// flowing says that a packet has gone out, and next is the index after it.
	flowing bool
	next    rtpstream.Index

	seen [history]fingerprint
}

// fingerprint is enough of a packet to recognise its duplicate.
type fingerprint struct {
	index     uint32 // never 0, as that of an empty slot is
	timestamp uint32
}

func (o *order) fingerprintOf(p *Packet) fingerprint {
	return fingerprint{uint32(o.sequence.Extend(p.SequenceNumber)), p.Timestamp}
}

func (o *order) slot(p *Packet) *fingerprint { return &o.seen[p.SequenceNumber%history] }

func (o *order) isDuplicate(p *Packet) bool {
	return o.sequence.Highest() > 0 && *o.slot(p) == o.fingerprintOf(p)
}

// place judges a packet that is no duplicate. One whose number the run has had is not of the run.
func (o *order) place(p *Packet) rtpstream.Place {
	if o.sequence.Highest() > 0 && o.slot(p).index == o.fingerprintOf(p).index {
		return o.sequence.Jump(&p.Header)
	}
	return o.sequence.Next(&p.Header)
}

// remember notes a packet that is to be used.
func (o *order) remember(p *Packet) { *o.slot(p) = o.fingerprintOf(p) }

// restart begins a new run, once all of the old one has gone out.
func (o *order) restart() { *o = order{sequence: o.sequence, restarted: true} }

// isLate reports whether a packet belongs in a gap that has been given up.
func (o *order) isLate(p *Packet) bool { return o.flowing && p.index < o.next }

// lacks reports whether a number lies in a gap that has not been given up.
func (o *order) lacks(number uint16) bool {
	index := o.sequence.Extend(number)
	if len(o.held) == 0 || index >= o.sequence.Highest() || o.seen[number%history].index == uint32(index) {
		return false
	}
	return index > o.held[0].index || o.flowing && index >= o.next
}

// awaits reports whether a retransmission is of use: it fills a gap or, if its timestamp
// fits, extends the run. One of a packet from before the capture began would only open a gap.
func (o *order) awaits(number uint16, timestamp uint32, fits bool) bool {
	index := o.sequence.Extend(number)
	switch {
	case index > o.sequence.Highest():
		return fits && index-o.sequence.Highest() <= rtpstream.MaxMisorder
	case !o.flowing && len(o.held) > 0 && index < o.held[0].index:
		return fits && (index+1 == o.held[0].index || timestamp == o.held[0].Timestamp)
	}
	return o.lacks(number)
}

// isNext reports whether a packet need not wait.
func (o *order) isNext(p *Packet) bool { return o.flowing && p.index == o.next }

func (o *order) hold(p *Packet) {
	at := len(o.held)
	if p.index < o.sequence.Highest() {
		at, _ = slices.BinarySearchFunc(o.held, p.index, func(q *Packet, index rtpstream.Index) int { return cmp.Compare(q.index, index) })
	}
	o.held = slices.Insert(o.held, at, p)
}

// isDue reports whether the first of the held packets is to go out.
func (o *order) isDue() bool {
	return len(o.held) > Window || len(o.held) > 0 && o.isNext(o.held[0])
}

// take removes the first of the held packets.
func (o *order) take() *Packet {
	p := o.held[0]
	o.held[0] = nil
	o.held = o.held[1:]
	return p
}

// pass notes that a packet goes out, and gives up those before it.
func (o *order) pass(p *Packet) {
	if o.flowing {
		p.Lost = int(p.index - o.next)
	}
	p.Restart = o.restarted && !o.flowing
	o.flowing = true
	o.next = p.index + 1
}
