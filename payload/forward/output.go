package forward

import (
	"slices"

	"github.com/pion/rtp"

	"gortp/payload"
)

// output is the state of numbering and marking that all formats share.
type output struct {
	// tail is a packet that waits to learn whether it is the last of its picture.
	tail    heldPacket
	hasTail bool
	// gap is the number of packets missing just before the newest.
	gap int64
	// lastDiscarded is about the last packet that was dropped while it was the newest.
	lastDiscarded framePart
	out           rtp.Packet
}

// ending says whether a packet is the last that is forwarded of its picture.
type ending uint8

const (
	notLast   ending = iota // it is not, unless it has the sender's marker
	maybeLast               // it is if all that follows is dropped
	last
)

// framePart places a dropped packet in a frame or slice that is dropped whole. The
// packets of that which are lost need no numbers. The zero value says nothing.
type framePart struct {
	// hasBefore and hasAfter say that the packets next to this one belong to it too.
	hasBefore, hasAfter bool
	// frame tells it from others with the same timestamp, or is 0 if nothing does.
	frame uint32

	index     int64
	timestamp uint32
}

// maxWait is how many later packets a held one waits for. With the longest gap after
// them, it is still in the window.
const maxWait = windowSize - maxDropout - 2*MaxRun

// noteNext handles a packet that follows all others, before its fate is known.
func (f *Filter) noteNext(in *packet, gap int64) {
	o := &f.output
	o.gap = gap
	f.format.expire(in.index - maxWait)
	if o.hasTail && (o.tail.Timestamp != in.Timestamp || o.tail.index < in.index-maxWait) {
		f.releaseTail()
	}
	if previous := &o.lastDiscarded; gap > 0 && previous.hasAfter && previous.index == in.index-gap-1 {
		f.window.close(previous.index+1, previous.index+1, previous.timestamp)
		previous.index++
		previous.hasAfter = false
		o.gap--
	}
}

// forward sends a packet with the given payload, once it knows the marker.
func (f *Filter) forward(in *packet, data []byte, end ending) {
	o := &f.output
	if o.hasTail && o.tail.index < in.index {
		f.releaseTail()
	}
	e := f.window.at(in.index)
	e.marker = in.Marker || end == last || end == maybeLast && f.window.endsPicture(in.index)
	if !e.marker && end == maybeLast && !o.hasTail && f.window.canRenumber(in.index) && o.tail.copy(in, data) {
		e.fate = held
		o.hasTail = true
		return
	}
	f.emitFirst(in, data)
}

// releaseTail sends the packet that waits for its marker, with what is known by now.
func (f *Filter) releaseTail() {
	o := &f.output
	if !o.hasTail {
		return
	}
	o.hasTail = false
	f.window.at(o.tail.index).marker = f.window.endsPicture(o.tail.index)
	f.emitFirst(&o.tail.packet, o.tail.Payload)
}

// endPicture releases the tail if it has proved to be the last of its picture.
func (f *Filter) endPicture() {
	if f.output.hasTail && f.window.endsPicture(f.output.tail.index) {
		f.releaseTail()
	}
}

// discard drops a packet of a layer that is not wanted.
func (f *Filter) discard(in *packet, part framePart) {
	f.stats.Dropped[payload.Layer]++
	f.remove(in, part)
}

// remove drops a packet so that the receiver sees no gap.
func (f *Filter) remove(in *packet, part framePart) {
	w := &f.window
	if !w.canRenumber(in.index) {
		w.at(in.index).fate = filled
		f.fill(in)
		f.endPicture()
		return
	}
	first := in.index
	if in.index == w.newest {
		first -= f.lostOfFrame(in, part)
		part.index = in.index
		part.timestamp = in.Timestamp
		f.output.lastDiscarded = part
	}
	w.close(first, in.index, in.Timestamp)
	if in.Marker || in.index < w.newest {
		f.endPicture()
	}
}

// lostOfFrame counts the missing packets just before a dropped one that are sure
// to be of its frame.
func (f *Filter) lostOfFrame(in *packet, part framePart) int64 {
	gap := f.output.gap
	previous := &f.output.lastDiscarded
	switch {
	case gap == 0 || !part.hasBefore:
		return 0
	case part.frame != 0 && previous.frame == part.frame && previous.timestamp == in.Timestamp && previous.index == in.index-gap-1:
		return gap
	}
	return 1
}

// fill sends padding in place of a packet that is not wanted, but whose number the
// receiver is waiting for.
func (f *Filter) fill(in *packet) {
	out := f.prepare(in, nil)
	out.Padding = true
	out.Header.PaddingSize = 4
	f.deliver(out, in.at)
}

func (f *Filter) emitFirst(in *packet, data []byte) {
	e := f.window.at(in.index)
	e.fate = sent
	f.window.lastSent = max(f.window.lastSent, in.index)
	if e.marker {
		f.stats.Frames++
	}
	f.emit(in, data)
}

// emit sends a packet with the number and the marker that the window has for it.
func (f *Filter) emit(in *packet, data []byte) { f.deliver(f.prepare(in, data), in.at) }

// emitAdded sends a packet that the sender did not, in the picture of another.
func (f *Filter) emitAdded(in *packet, data []byte, number uint32) {
	out := f.prepare(in, data)
	out.SequenceNumber = uint16(number)
	out.Marker = false
	// Extensions such as a transport sequence number speak of one packet only.
	out.Extension = false
	out.Extensions = nil
	f.deliver(out, in.at)
}

func (f *Filter) prepare(in *packet, data []byte) *rtp.Packet {
	e := f.window.at(in.index)
	out := &f.output.out
	*out = *in.Packet
	out.SequenceNumber = uint16(e.number)
	out.Marker = e.marker
	out.Payload = data
	return out
}

func (f *Filter) deliver(out *rtp.Packet, at payload.Timing) {
	if f.OnPacket != nil {
		f.OnPacket(out, at)
	}
}

// heldPacket is a copy of a packet, in memory that is used again.
type heldPacket struct {
	packet
	own    rtp.Packet
	memory []byte
}

// copy takes a packet with the given payload. It fails for a header that Pion cannot write.
func (h *heldPacket) copy(in *packet, data []byte) bool {
	size := in.Header.MarshalSize()
	h.memory = slices.Grow(h.memory[:0], size+len(data))[:size]
	if _, err := in.Header.MarshalTo(h.memory); err != nil {
		return false
	}
	if _, err := h.own.Header.Unmarshal(h.memory); err != nil {
		return false
	}
	h.memory = append(h.memory, data...)
	h.own.Padding = false
	h.own.Payload = h.memory[size:]
	h.packet = packet{Packet: &h.own, at: in.at, index: in.index}
	return true
}
