package capture

import (
	"cmp"
	"slices"
	"time"

	"gortp/payload"
)

const (
	// Window is how many packets wait for one that is missing before it counts
	// as lost. A stream's first packets wait likewise.
	Window = 1024
	// history is how far back a duplicate is recognised.
	history = 2 * Window
	// maxDropout and maxMisorder are those of RFC 3550 appendix A.1.
	maxDropout  = 3000
	maxMisorder = 100
	// slack is how far the timestamps of one run of a sender may stray from the capture's clock.
	slack = 10 * time.Second
)

// arrival is how a packet relates to those that came before it.
type arrival uint8

const (
	inOrder   arrival = iota // after all of them, perhaps with a gap
	reordered                // in a gap that is still open
	duplicate
	late  // in a gap that has been given up
	stray // unrelated, as when the sender has started again
)

// order puts one run of a sender's packets in sequence. A restart gets a new one.
type order struct {
	// held are the packets that wait, by sequence number.
	held []*Packet
	// flowing says that a packet has gone out, and next is the index after it.
	flowing bool
	next    int64

	// These describe the packet with the highest index.
	highest   int64
	timestamp uint32
	arrival   time.Duration

	seen [history]sighting
}

// sighting is enough of a packet to recognise its duplicate.
type sighting struct {
	index     uint32
	timestamp uint32
}

// start begins a run, whose first packet is yet to be placed.
func (o *order) start(p *Packet) {
	// No index is zero, as that of an empty sighting is.
	first := 1<<16 + int64(p.SequenceNumber)
	*o = order{highest: first - 1, timestamp: p.Timestamp, arrival: p.Arrival}
}

// place gives a packet its index, and remembers one that is to be used.
func (o *order) place(p *Packet) arrival {
	ahead := int(int16(p.SequenceNumber - uint16(o.highest)))
	p.index = o.highest + int64(ahead)
	this := sighting{uint32(p.index), p.Timestamp}
	seen := &o.seen[this.index%history]
	switch {
	case *seen == this:
		return duplicate
	case seen.index == this.index || !o.explains(ahead, p):
		return stray
	case o.flowing && p.index < o.next:
		return late
	}
	*seen = this
	if ahead < 0 {
		return reordered
	}
	o.highest = p.index
	o.timestamp = p.Timestamp
	o.arrival = p.Arrival
	return inOrder
}

// explains reports whether loss or delay accounts for a jump in the sequence
// numbers, by whether the timestamps have moved to match.
func (o *order) explains(ahead int, p *Packet) bool {
	step := Duration(int64(int32(p.Timestamp - o.timestamp)))
	longest := slack + max(p.Arrival-o.arrival, 0)
	switch {
	case ahead <= -history:
		return false
	case ahead < -maxMisorder:
		return step.Abs() < slack
	case ahead <= maxMisorder:
		return true
	case ahead <= maxDropout:
		return step > -slack && step < longest
	}
	return step > time.Second/2 && step < longest
}

// isNext reports whether a packet need not wait.
func (o *order) isNext(p *Packet) bool { return o.flowing && p.index == o.next }

func (o *order) hold(p *Packet) {
	at := len(o.held)
	if p.index < o.highest {
		at, _ = slices.BinarySearchFunc(o.held, p.index, func(q *Packet, index int64) int { return cmp.Compare(q.index, index) })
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
	o.flowing = true
	o.next = p.index + 1
}

// Duration converts ticks of the 90 kHz clock.
func Duration(ticks int64) time.Duration {
	return time.Duration(ticks/payload.ClockRate)*time.Second + time.Duration(ticks%payload.ClockRate)*time.Second/payload.ClockRate
}
