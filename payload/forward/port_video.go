package forward

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// video is a source of video on a port. It takes packets out of RED for its Filter, and wraps what comes out as it came.
type video struct {
	port    *Port
	ssrc    uint32
	filter  *Filter
	history rtpstream.History
	// payloadType is that of its last packet of video on the wire.
	payloadType uint8

	// inRED says that the last packet came in RED. While that is in hand, red is its payload and primary its block.
	inRED        bool
	redType      uint8
	red, primary []byte
	// repeated is the stream of the retransmission in hand, or nil.
	repeated *repairStream
	room     []byte
}

func (p *Port) newVideo(ssrc uint32) *video {
	f := p.newFilter()
	v := &video{port: p, ssrc: ssrc, filter: f}
	f.Limit = p.limit
	f.passesSkipped = true
	f.numbers.Send = v.send
	f.OnWarning = p.warn
	f.OnKeyframeNeeded = func() {
		if p.OnKeyframeNeeded != nil {
			p.OnKeyframeNeeded(ssrc)
		}
	}
	f.OnChange = func() {
		p.changed = f
		if p.OnChange != nil {
			p.OnChange()
		}
	}
	return v
}

// push takes a packet as its source sent it, and may change it.
func (v *video) push(in *rtp.Packet, at payload.Timing) Kind {
	p := v.port
	v.history.Note(in)
	outer := in.PayloadType
	v.inRED = false
	if p.roles[outer] != videoRole && !v.unwrap(in) {
		v.filter.Skip(in, at)
		return Side
	}
	if int(in.PayloadType) == p.announced {
		p.settled = true
	}
	v.payloadType = outer
	v.filter.Push(in, at)
	return Video
}

// unwrap takes a packet that has no known payload type of video out of RED, and reports whether it is video or padding.
func (v *video) unwrap(in *rtp.Packet) bool {
	p := v.port
	if p.roles[in.PayloadType] == redRole || p.holdsVideo(in) {
		p.roles[in.PayloadType] = redRole
		v.redType, v.red = in.PayloadType, in.Payload
		v.inRED = rtpstream.UnwrapRED(in)
		v.primary = in.Payload
	}
	if p.roles[in.PayloadType] == unknownRole && !p.settled && p.example.format.glance(in.Payload) == beginsStream {
		p.roles[in.PayloadType] = videoRole // the sender has changed its number
	}
	return p.roles[in.PayloadType] == videoRole || len(in.Payload) == 0
}

func (v *video) send(out *rtp.Packet, at payload.Timing) {
	if v.inRED {
		v.wrapInRED(out)
	}
	if v.repeated != nil {
		v.repeated.wrap(out, v.filter)
	}
	if v.port.OnPacket != nil {
		v.port.OnPacket(out, at)
	}
}

// wrapInRED leaves out the redundant blocks of a thinned stream, since they may be of dropped packets.
func (v *video) wrapInRED(out *rtp.Packet) {
	isPrimary := len(out.Payload) > 0 && len(out.Payload) == len(v.primary) && &out.Payload[0] == &v.primary[0]
	switch {
	case isPrimary && (len(v.red) == rtpstream.REDOverhead+len(v.primary) || v.filter.leavesAlone(v.filter.in.Index)):
		out.PayloadType, out.Payload = v.redType, v.red
	case len(out.Payload) == 0:
		out.PayloadType = v.redType
	default:
		rtpstream.WrapRED(out, v.redType, v.room)
		v.room = out.Payload
	}
}
