// Package renumber carries out verdicts on the packets of one RTP stream. It gives
// what remains new sequence numbers and marker bits, so that a dropped packet leaves
// no gap and a lost one does. It knows no codec, and reads no payload.
package renumber

import (
	"slices"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// MaxWait is how many later packets one may wait for, well inside the window.
const MaxWait = WindowSize / 4

// Renumberer takes each packet with Admit, and then its verdicts with Apply. A
// packet that gets no verdict shows as lost. The first call must be Begin.
type Renumberer struct {
	// Send gets each packet that leaves, which is valid until it returns.
	Send func(*rtp.Packet, payload.Timing)
	// Pictures counts the marked packets that have left, without repeats.
	Pictures uint64

	window
	// held is in the order of the indices. Its spare capacity has copies to use again.
	held []*Copy
	// tail is a packet that waits to learn whether it is the last of its picture.
	tail    Copy
	hasTail bool
	// gap counts the missing packets just before the newest that still have numbers.
	gap rtpstream.Index
	// lastDropped is the last packet that was dropped while it was the newest.
	lastDropped droppedPacket
	out         rtp.Packet
}

type droppedPacket struct {
	FramePart
	index     rtpstream.Index
	timestamp uint32
}

// Begin starts a run of sequence numbers at an index. No packet may be held. If the
// source is the same as before, the output jumps as far as the input does.
func (r *Renumberer) Begin(index rtpstream.Index, sameSource bool) {
	r.Flush()
	r.lastDropped = droppedPacket{}
	r.begin(index, sameSource)
}

// Arrival is how a packet relates to those before it.
type Arrival uint8

// The arrivals.
const (
	Newest    Arrival = iota // it follows them all, perhaps after a gap
	Overtaken                // it fills a gap
	Repeated                 // it has been sent before
	Unwanted                 // it has come before and was not sent, so it takes no verdict
)

// Admit takes a packet that is ahead of all others, or that Fits. Packets that are
// held and over MaxWait older must have had their verdicts.
func (r *Renumberer) Admit(in *Packet) Arrival {
	if in.Index > r.newest {
		r.admitNewest(in)
		return Newest
	}
	e := r.at(in.Index)
	e.hadMarker = in.Marker
	switch e.fate {
	case missing:
		e.timestamp = in.Timestamp
		return Overtaken
	case sent:
		return Repeated
	case filled:
		r.fill(in)
	default:
		r.endPicture()
	}
	return Unwanted
}

func (r *Renumberer) admitNewest(in *Packet) {
	if r.hasTail && (r.tail.Timestamp != in.Timestamp || r.tail.Index < in.Index-MaxWait) {
		r.Flush()
	}
	r.gap = in.Index - r.newest - 1
	r.extend(in.Index)
	e := r.at(in.Index)
	e.timestamp = in.Timestamp
	e.hadMarker = in.Marker
	if r.gap == 0 {
		return
	}
	switch previous := &r.lastDropped; {
	case r.gap > MaxWait: // too long for a part of one frame
		*previous = droppedPacket{}
	case previous.HasAfter && previous.index == in.Index-r.gap-1:
		previous.index++
		previous.HasAfter = false
		r.close(previous.index, previous.index, previous.timestamp)
		r.gap--
	}
}

// Apply carries out a verdict on the packet that was admitted last, or on a Held one.
func (r *Renumberer) Apply(v *Verdict) {
	in := v.Packet
	e := r.at(in.Index)
	data := in.Payload
	switch v.Action {
	case Hold:
		r.hold(in)
		return
	case Insert:
		r.insert(in, v.Payload, v.Split)
		return
	case Replace:
		data = v.Payload
	case Pass, Drop:
	}
	if e.fate == sent {
		if v.Action != Drop {
			r.Send(r.prepare(in, data), in.At)
		}
		return
	}
	if e.fate == held {
		r.unhold(in.Index)
	}
	e.note = v.Note
	if v.Action == Drop {
		r.drop(in, v.Part)
	} else {
		r.pass(in, data, v.Ending)
	}
}

// Held gives the packets that wait for a final verdict, in their order. Each stays
// valid until the next Hold after its own verdict.
func (r *Renumberer) Held() []*Copy { return r.held }

func (r *Renumberer) hold(in *Packet) {
	count := len(r.held)
	r.held = slices.Grow(r.held, 1)[:count+1]
	if r.held[count] == nil {
		r.held[count] = &Copy{}
	}
	r.held[count].Set(in, in.Payload)
	r.at(in.Index).fate = held
	for i := count; i > 0 && r.held[i].Index < r.held[i-1].Index; i-- {
		r.held[i], r.held[i-1] = r.held[i-1], r.held[i]
	}
}

func (r *Renumberer) unhold(index rtpstream.Index) {
	i := slices.IndexFunc(r.held, func(c *Copy) bool { return c.Index == index })
	spare := r.held[i]
	last := len(r.held) - 1
	copy(r.held[i:], r.held[i+1:])
	r.held[last] = spare
	r.held = r.held[:last]
}

// pass sends a packet with the given payload, once it knows the marker.
func (r *Renumberer) pass(in *Packet, data []byte, end Ending) {
	r.flushBefore(in)
	e := r.at(in.Index)
	e.marker = in.Marker || end == Last || end == MaybeLast && r.endsPicture(in.Index)
	if !e.marker && end == MaybeLast && !r.hasTail && r.CanRenumber(in.Index) {
		r.tail.Set(in, data)
		r.hasTail = true
		e.fate = unmarked
		return
	}
	r.sendFirst(in, data)
}

// insert sends a packet that the sender did not, in the picture of another. Once a
// later packet has left there is no number for it.
func (r *Renumberer) insert(in *Packet, data []byte, split bool) {
	e := r.at(in.Index)
	switch {
	case r.CanRenumber(in.Index):
		r.flushBefore(in)
		r.makeRoom(in.Index)
		e.split = split
	case !e.split:
		return
	}
	out := r.prepare(in, data)
	out.SequenceNumber--
	out.Marker = false
	// Extensions such as a transport sequence number speak of one packet only.
	out.Extension = false
	out.Extensions = nil
	r.Send(out, in.At)
}

func (r *Renumberer) drop(in *Packet, part FramePart) {
	if !r.CanRenumber(in.Index) {
		r.at(in.Index).fate = filled
		r.fill(in)
		r.endPicture()
		return
	}
	first := in.Index
	if in.Index == r.newest {
		first -= r.lostOfFrame(in, part)
		r.lastDropped = droppedPacket{part, in.Index, in.Timestamp}
	}
	r.close(first, in.Index, in.Timestamp)
	if in.Marker || in.Index < r.newest {
		r.endPicture()
	}
}

// lostOfFrame counts the missing packets just before a dropped one that are sure to be of its frame.
func (r *Renumberer) lostOfFrame(in *Packet, part FramePart) rtpstream.Index {
	previous := &r.lastDropped
	switch {
	case r.gap == 0 || !part.HasBefore:
		return 0
	case part.Frame != 0 && previous.Frame == part.Frame && previous.timestamp == in.Timestamp && previous.index == in.Index-r.gap-1:
		return r.gap
	}
	return 1
}

// Flush sends the packet that waits for its marker, with what is known by now.
func (r *Renumberer) Flush() {
	if r.hasTail {
		r.hasTail = false
		r.at(r.tail.Index).marker = r.endsPicture(r.tail.Index)
		r.sendFirst(&r.tail.Packet, r.tail.Payload)
	}
}

func (r *Renumberer) flushBefore(in *Packet) {
	if r.hasTail && r.tail.Index < in.Index {
		r.Flush()
	}
}

// endPicture sends the tail if it has proved to be the last of its picture.
func (r *Renumberer) endPicture() {
	if r.hasTail && r.endsPicture(r.tail.Index) {
		r.Flush()
	}
}

// fill sends padding in place of a packet that is not wanted, but whose number the receiver is waiting for.
func (r *Renumberer) fill(in *Packet) {
	out := r.prepare(in, nil)
	out.Padding = true
	out.Header.PaddingSize = 4
	r.Send(out, in.At)
}

func (r *Renumberer) sendFirst(in *Packet, data []byte) {
	e := r.at(in.Index)
	e.fate = sent
	r.lastSent = max(r.lastSent, in.Index)
	if e.marker {
		r.Pictures++
	}
	r.Send(r.prepare(in, data), in.At)
}

// prepare gives a packet the number and the marker that the window has for it.
func (r *Renumberer) prepare(in *Packet, data []byte) *rtp.Packet {
	e := r.at(in.Index)
	r.out = *in.Packet
	r.out.SequenceNumber = uint16(e.number)
	r.out.Marker = e.marker
	r.out.Payload = data
	return &r.out
}
