package forward

import (
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// repairStream is a source's state as a stream of retransmissions (RFC 4588).
type repairStream struct {
	// evidence adds up its matches, and original is the SSRC of the last.
	evidence rtpstream.Match
	original uint32
	// Its packets keep their numbers until one is dropped or added. From then on they count on from next.
	started, renumbered bool
	next                uint16

	// label and number are the packet in hand's own and its original's, and sent says that it has left.
	label  rtpstream.Label
	number uint16
	sent   bool
	room   []byte
}

// repair takes a packet that is no video, and reports whether it was a retransmission.
func (p *Port) repair(s *source, in *rtp.Packet, at payload.Timing) bool {
	r := &s.repairs
	v, payloadType := p.findOriginal(s, in)
	if v == nil && p.roles[in.PayloadType] != rtxRole {
		return false
	}
	r.label, r.sent = rtpstream.LabelOf(&in.Header), false
	if !r.renumbered && (!r.started || int16(in.SequenceNumber-r.next) > 0) {
		r.started, r.next = true, in.SequenceNumber
	}
	switch {
	case v != nil && rtpstream.UnwrapRTX(in, v.ssrc, payloadType):
		if v.filter.canRepair(&in.Header) {
			r.number, v.repeated = in.SequenceNumber, r
			v.push(in, at)
			v.repeated = nil
		} else {
			v.filter.stats.Dropped[payload.Late]++
		}
	case v != nil && v.filter.Limit == Limit{}, v == nil && p.limit == Limit{}:
		// It is padding, or its video is not known. Either is of use only where nothing is thinned.
		in.SequenceNumber = r.take()
		if p.OnPacket != nil {
			p.OnPacket(in, at)
		}
	}
	r.renumbered = r.renumbered || !r.sent
	return true
}

// findOriginal gives the video that a packet repeats, or nil, and the payload type that it had there.
func (p *Port) findOriginal(s *source, in *rtp.Packet) (original *video, payloadType uint8) {
	r := &s.repairs
	best := rtpstream.Unrelated
	if r.evidence < rtpstream.Certain && p.roles[in.PayloadType] != rtxRole && (s.trial.isSound() || p.readsAsVideo(in)) {
		best = rtpstream.Likely // which any stream can be by chance
	}
	var usual *video
	for _, v := range p.sources.videos {
		isUsual := r.evidence >= rtpstream.Certain && v.ssrc == r.original
		if match, itsType := v.history.Match(in); match > best || match > rtpstream.Unrelated && match == best && isUsual {
			best, original, payloadType = match, v, itsType
		}
		if isUsual {
			usual = v
		}
	}
	if usual != nil && usual != original && best != rtpstream.Certain {
		return usual, usual.payloadType
	}
	if original == nil {
		return nil, 0
	}
	r.evidence, r.original = min(r.evidence+best, rtpstream.Certain), original.ssrc
	if r.evidence == rtpstream.Certain {
		p.roles[in.PayloadType] = rtxRole
	}
	return original, payloadType
}

// readsAsVideo reports whether a payload makes more sense as it is than as a retransmission.
func (p *Port) readsAsVideo(in *rtp.Packet) bool {
	format := p.example.format
	return len(in.Payload) >= rtpstream.RTXOverhead && format.glance(in.Payload) > format.glance(in.Payload[rtpstream.RTXOverhead:])
}

// wrap makes a retransmission of a packet that leaves, if it is the one in hand or a part of that.
func (r *repairStream) wrap(out *rtp.Packet, f *Filter) {
	if number, ok := f.SourceOf(out.SequenceNumber); ok && number == r.number {
		label := r.label
		label.SequenceNumber = r.take()
		rtpstream.WrapRTX(out, label, r.room)
		r.room = out.Payload
	}
}

// take gives the sequence number for a packet that leaves.
func (r *repairStream) take() uint16 {
	r.renumbered = r.renumbered || r.sent
	r.sent = true
	number := r.label.SequenceNumber
	if r.renumbered {
		number = r.next
	}
	if number == r.next {
		r.next++
	}
	return number
}
