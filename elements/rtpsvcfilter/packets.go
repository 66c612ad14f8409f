package rtpsvcfilter

import (
	"encoding/binary"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/forward"
)

// packets is the state of turning buffers into packets and back.
type packets struct {
	// input is the buffer in hand, or nil, and index its place in the batch.
	input *gst.Input
	index int
	// sent says that a packet has left since it came.
	sent bool

	// discont is set by an input with that flag, and cleared by the next output.
	discont bool
	// deltas has, by the low bits of its sequence number, whether a recent packet
	// was a delta unit. It is for those that come out of the filter later.
	deltas [256]bool
}

// take filters one buffer.
func (e *element) take(index int, in *gst.Input) {
	p := &e.packets
	p.input, p.index, p.sent = in, index, false
	wasDiscont := p.discont
	p.discont = wasDiscont || in.Has(gst.Discont)
	switch e.port.Push(in.Data, payload.Timing(in.Timing())) {
	case forward.Video:
		p.deltas[uint8(numberOf(in))] = in.Has(gst.DeltaUnit)
	case forward.Other:
		p.discont = wasDiscont
		e.base.Pass(index)
	case forward.Side:
		if !p.sent {
			e.Skipped(in.Data[1] &^ markerBit)
		}
	case forward.Invalid:
		e.Dropped(true)
	case forward.Retransmission:
	}
	p.input = nil
}

// send is the port's OnPacket.
func (e *element) send(out *rtp.Packet, at payload.Timing) {
	p := &e.packets
	var flags gst.Flags
	if out.Marker {
		flags |= gst.Marker
	}
	if p.discont {
		flags |= gst.Discont
	}
	p.discont, p.sent = false, true
	if p.input != nil && isMadeOf(out, p.input.Data) {
		e.sendInput(out, flags)
		return
	}

	origin := gst.NoOrigin
	if p.input != nil {
		origin = p.index
	}
	data := e.base.Packet(out.MarshalSize(), origin, gst.Timing(at), flags|e.flagsOf(out))
	clear(data)
	_, _ = out.MarshalTo(data) // it has the size, and a header that Pion has read
}

// flagsOf gives those of a packet that the port has made or held.
func (e *element) flagsOf(out *rtp.Packet) gst.Flags {
	p := &e.packets
	filter := e.port.Filter(out.SSRC)
	if filter == nil {
		return gst.Retransmission | p.input.Flags()&gst.DeltaUnit
	}
	switch source, known := filter.SourceOf(out.SequenceNumber); {
	case known && p.input != nil && source == numberOf(p.input):
		return p.input.Flags() & gst.DeltaUnit
	case known && !p.deltas[uint8(source)]:
		return 0
	}
	return gst.DeltaUnit
}

// sendInput sends the buffer in hand, with the filter's sequence number and marker.
func (e *element) sendInput(out *rtp.Packet, flags gst.Flags) {
	p := &e.packets
	in := p.input
	if out.SequenceNumber == numberOf(in) && out.Marker == (in.Data[1]&markerBit != 0) && in.Flags()&gst.Discont == flags&gst.Discont {
		e.base.Pass(p.index)
		return
	}
	// The buffer may be shared with other branches. A copy in pooled memory costs
	// less than a new header joined to the old payload.
	data := e.base.Packet(len(in.Data), p.index, in.Timing(), flags|in.Flags()&gst.KeptFlags)
	copy(data, in.Data)
	binary.BigEndian.PutUint16(data[2:], out.SequenceNumber)
	if out.Marker {
		data[1] |= markerBit
	}
}

const markerBit = 0x80

func numberOf(in *gst.Input) uint16 { return binary.BigEndian.Uint16(in.Data[2:]) }

// isMadeOf reports whether a packet still has a datagram's own payload, in its place.
func isMadeOf(p *rtp.Packet, data []byte) bool {
	start := len(data) - int(p.Header.PaddingSize) - len(p.Payload)
	return len(p.Payload) > 0 && start > 0 && &p.Payload[0] == &data[start]
}
