package renumber

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// Packet is a sender's packet with its place in the stream.
type Packet struct {
	*rtp.Packet
	At    payload.Timing
	Index rtpstream.Index
	// Gap counts the packets that were missing just before it, if it came after all others.
	Gap int
}

// Action is what to do with a packet.
type Action uint8

// The actions. Pass, Replace and Drop are final.
const (
	// Pass sends the packet.
	Pass Action = iota
	// Replace sends it with the verdict's Payload.
	Replace
	// Drop removes it so that the receiver sees no gap.
	Drop
	// Hold keeps a copy among the Held packets, until that has a final verdict.
	Hold
	// Insert sends a new packet with the verdict's Payload before it. A final verdict follows.
	Insert
)

// Verdict says what becomes of one packet. A packet that has been sent can have
// verdicts again when it is repeated, and then leaves with the same numbers.
type Verdict struct {
	Packet *Packet
	Action Action
	// Ending is for Pass and Replace.
	Ending Ending
	// Split says that an Insert has the first part of the packet's own data. A request
	// for either part is then a request for the packet.
	Split bool
	// Note is remembered with a final verdict.
	Note Note
	// Part is for Drop.
	Part FramePart
	// Payload is for Replace and Insert.
	Payload []byte
}

// Note is the judge's own record of why it gave a verdict. Zero is none.
type Note uint32

// Ending says whether a packet is the last that is sent of its picture, and so gets the marker bit.
type Ending uint8

// The endings.
const (
	NotLast   Ending = iota // it is not, unless it has the sender's marker
	MaybeLast               // it is if all that follows is dropped, and waits to learn that
	Last
)

// FramePart places a dropped packet in a frame or slice that is dropped whole. The
// lost packets of that frame need no numbers. The zero value says nothing.
type FramePart struct {
	// HasBefore and HasAfter say that the packets next to this one belong to the frame too.
	HasBefore, HasAfter bool
	// Frame tells it from others with the same timestamp, or is 0 if nothing does.
	Frame uint32
}
