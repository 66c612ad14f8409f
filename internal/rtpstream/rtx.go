package rtpstream

import (
	"encoding/binary"

	"github.com/pion/rtp"
)

// RTXOverhead is what a retransmission adds to a payload: the original's
// sequence number, at its start (RFC 4588 section 4).
const RTXOverhead = 2

// Label is what a retransmission's header has in place of the original's.
type Label struct {
	SSRC           uint32
	PayloadType    uint8
	SequenceNumber uint16
}

// LabelOf gives a header's label.
func LabelOf(h *rtp.Header) Label { return Label{h.SSRC, h.PayloadType, h.SequenceNumber} }

func (l Label) applyTo(h *rtp.Header) {
	h.SSRC = l.SSRC
	h.PayloadType = l.PayloadType
	h.SequenceNumber = l.SequenceNumber
}

// OriginalNumber gives the sequence number that a retransmission's payload repeats.
// A packet of padding, with which senders probe the link, repeats none.
func OriginalNumber(payload []byte) (number uint16, ok bool) {
	if len(payload) < RTXOverhead {
		return 0, false
	}
	return binary.BigEndian.Uint16(payload), true
}

// UnwrapRTX turns a retransmission into the packet that it repeats, whose source
// and payload type are given. It leaves a packet that repeats none, and reports false.
func UnwrapRTX(p *rtp.Packet, ssrc uint32, payloadType uint8) bool {
	number, ok := OriginalNumber(p.Payload)
	if ok {
		Label{ssrc, payloadType, number}.applyTo(&p.Header)
		p.Payload = p.Payload[RTXOverhead:]
	}
	return ok
}

// WrapRTX turns a packet into its retransmission. The new payload reuses the memory of room.
func WrapRTX(p *rtp.Packet, as Label, room []byte) {
	p.Payload = append(binary.BigEndian.AppendUint16(room[:0], p.SequenceNumber), p.Payload...)
	as.applyTo(&p.Header)
}
