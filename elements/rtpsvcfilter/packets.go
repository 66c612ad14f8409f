package rtpsvcfilter

import (
	"encoding/binary"
	"fmt"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/forward"
)

// originalNumberSize is that of the field before a retransmitted payload (RFC 4588 section 4).
const originalNumberSize = 2

// packets is the state of turning buffers into packets and back.
type packets struct {
	// input is the buffer in hand, or nil, and index its place in the batch.
	input  *gst.Input
	index  int
	parsed rtp.Packet
	// wrapped is the retransmission packet that parsed was taken out of, if unwrapped says so.
	wrapped   rtp.Header
	unwrapped bool
	scratch   []byte

	// discont is set by an input with that flag, and cleared by the next output.
	discont bool
	// deltas has, by the low bits of its sequence number, whether a recent packet
	// was a delta unit. It is for those that come out of the filter later.
	deltas [256]bool
}

// take filters one buffer, and reports whether it is a packet of the video itself.
func (e *element) take(index int, in *gst.Input) (isVideo bool) {
	p := &e.packets
	packet := &p.parsed
	if err := packet.Unmarshal(in.Data); err != nil || packet.Version != 2 {
		e.Dropped(true)
		e.notices.warnings = append(e.notices.warnings, fmt.Errorf("dropped %d bytes that are no RTP packet", len(in.Data)))
		return false
	}
	p.input = in
	p.index = index
	p.unwrapped = false
	at := payload.Timing(in.Timing())
	switch {
	case int(packet.PayloadType) == e.caps.retransmissionType && e.source.known && len(packet.Payload) > originalNumberSize:
		e.unwrap()
		e.filter.Push(packet, at)
	case int(packet.PayloadType) != e.caps.retransmissionType && e.source.isVideo(&packet.Header, e.caps.payloadType):
		p.discont = p.discont || in.Has(gst.Discont)
		p.deltas[uint8(packet.SequenceNumber)] = in.Has(gst.DeltaUnit)
		isVideo = true
		e.filter.Push(packet, at)
	case packet.SSRC == e.source.ssrc:
		e.Skipped(packet.PayloadType)
		e.filter.Skip(packet, at)
	default:
		e.base.Pass(index)
	}
	p.input = nil
	return isVideo
}

// expectRun leaves the packets in the middle of a frame to C, since a call into Go
// costs more than all else that is done with one.
func (e *element) expectRun(last *gst.Input) {
	if run, ok := e.filter.Run(); ok {
		e.base.ExpectRun(last.Data, run.Prefix, forward.MaxRun, run.Dropped, run.Offset)
	}
}

// unwrap turns the retransmission in hand into the packet that it repeats.
func (e *element) unwrap() {
	p := &e.packets
	p.wrapped = p.parsed.Header
	p.unwrapped = true
	p.parsed.SSRC = e.source.ssrc
	p.parsed.PayloadType = e.source.payloadType
	p.parsed.SequenceNumber = binary.BigEndian.Uint16(p.parsed.Payload)
	p.parsed.Payload = p.parsed.Payload[originalNumberSize:]
}

// wrap makes a retransmission again of what the filter gives for one.
func (p *packets) wrap(out *rtp.Packet) {
	p.scratch = append(binary.BigEndian.AppendUint16(p.scratch[:0], out.SequenceNumber), out.Payload...)
	out.Payload = p.scratch
	out.SSRC = p.wrapped.SSRC
	out.PayloadType = p.wrapped.PayloadType
	out.SequenceNumber = p.wrapped.SequenceNumber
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
		p.wrap(out)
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
