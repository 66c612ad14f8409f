package rtpsvcfilter

import (
	"encoding/binary"
	"fmt"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/payload"
)

// packets is the state of turning buffers into packets and back.
type packets struct {
	// input is the buffer in hand, or nil, and index its place in the batch.
	input  *gst.Input
	index  int
	parsed rtp.Packet
	// wrapped labels the retransmission that parsed was taken out of, if unwrapped says so.
	wrapped   rtpstream.Label
	unwrapped bool
	scratch   []byte

	// discont is set by an input with that flag, and cleared by the next output.
	discont bool
	// deltas has, by the low bits of its sequence number, whether a recent packet
	// was a delta unit. It is for those that come out of the filter later.
	deltas [256]bool
}

// take filters one buffer.
func (e *element) take(index int, in *gst.Input) {
	p := &e.packets
	packet := &p.parsed
	if err := packet.Unmarshal(in.Data); err != nil || packet.Version != 2 {
		e.Dropped(true)
		e.notices.warnings = append(e.notices.warnings, fmt.Errorf("dropped %d bytes that are no RTP packet", len(in.Data)))
		return
	}
	p.input = in
	p.index = index
	p.unwrapped = false
	at := payload.Timing(in.Timing())
	switch {
	case int(packet.PayloadType) == e.caps.retransmissionType && e.unwrap():
		e.filter.Push(packet, at)
	case int(packet.PayloadType) != e.caps.retransmissionType && e.source.isVideo(packet, e.caps.payloadType):
		p.discont = p.discont || in.Has(gst.Discont)
		p.deltas[uint8(packet.SequenceNumber)] = in.Has(gst.DeltaUnit)
		e.filter.Push(packet, at)
	case packet.SSRC == e.source.ssrc:
		e.Skipped(packet.PayloadType)
		e.filter.Skip(packet, at)
	default:
		e.base.Pass(index)
	}
	p.input = nil
}

// unwrap turns the retransmission in hand into the packet that it repeats, if that has a payload.
func (e *element) unwrap() bool {
	p := &e.packets
	p.wrapped = rtpstream.LabelOf(&p.parsed.Header)
	p.unwrapped = e.source.known && len(p.parsed.Payload) > rtpstream.RTXOverhead &&
		rtpstream.UnwrapRTX(&p.parsed, e.source.ssrc, e.source.payloadType)
	return p.unwrapped
}

// send is the filter's OnPacket.
func (e *element) send(out *rtp.Packet, at payload.Timing) {
	p := &e.packets
	var flags gst.Flags
	if out.Marker {
		flags |= gst.Marker
	}
	if p.discont {
		flags |= gst.Discont
	}
	p.discont = false
	if p.input != nil && !p.unwrapped && sameBytes(out.Payload, p.parsed.Payload) {
		e.sendInput(out, flags)
		return
	}

	origin := gst.NoOrigin
	if p.input != nil {
		origin = p.index
	}
	source, known := e.filter.SourceOf(out.SequenceNumber)
	if !known || p.deltas[uint8(source)] {
		flags |= gst.DeltaUnit
	}
	// The stream of retransmissions has one number for this input. Any second packet goes as itself.
	if p.input != nil && p.unwrapped && known && source == p.parsed.SequenceNumber {
		p.unwrapped = false
		p.parsed.Payload = nil
		rtpstream.WrapRTX(out, p.wrapped, p.scratch)
		p.scratch = out.Payload
		flags |= gst.Retransmission
	}
	data := e.base.Packet(out.MarshalSize(), origin, gst.Timing(at), flags)
	clear(data)
	_, _ = out.MarshalTo(data) // it has the size, and a header that Pion has read
}

// sendInput sends the buffer in hand, with the filter's sequence number and marker.
func (e *element) sendInput(out *rtp.Packet, flags gst.Flags) {
	p := &e.packets
	in := p.input
	if out.SequenceNumber == p.parsed.SequenceNumber && out.Marker == p.parsed.Marker && in.Flags()&gst.Discont == flags&gst.Discont {
		e.base.Pass(p.index)
		return
	}
	// The buffer may be shared with other branches. A copy in pooled memory costs
	// less than a new header joined to the old payload.
	data := e.base.Packet(len(in.Data), p.index, in.Timing(), flags|in.Flags()&gst.KeptFlags)
	copy(data, in.Data)
	binary.BigEndian.PutUint16(data[2:], out.SequenceNumber)
	if out.Marker {
		data[1] |= 0x80
	}
}

func sameBytes(a, b []byte) bool {
	return len(a) > 0 && len(a) == len(b) && &a[0] == &b[0]
}
