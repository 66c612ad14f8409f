package rtpstream

import (
	"encoding/binary"

	"github.com/pion/rtp"
)

// REDOverhead is what RED adds to a payload that it does not repeat: the header
// of the primary block (RFC 2198 section 3).
const REDOverhead = 1

// ReadRED gives the primary block of a RED payload, and that block's payload type.
// It skips the redundant blocks, and reports false if they do not fit.
func ReadRED(payload []byte) (payloadType uint8, primary []byte, ok bool) {
	const follows, headerSize, lengthBits = 0x80, 4, 0x3ff
	redundant := 0
	for len(payload) >= headerSize && payload[0]&follows != 0 {
		redundant += int(binary.BigEndian.Uint32(payload) & lengthBits)
		payload = payload[headerSize:]
	}
	if len(payload) < REDOverhead+redundant || payload[0]&follows != 0 {
		return 0, nil, false
	}
	return payload[0], payload[REDOverhead+redundant:], true
}

// LooksLikeRED reports whether a packet reads as RED around another dynamic payload
// type. So do some packets of most formats: the primary block has to bear it out.
func LooksLikeRED(p *rtp.Packet) bool {
	payloadType, primary, ok := ReadRED(p.Payload)
	return ok && len(primary) > 0 && payloadType >= FirstDynamicType && payloadType != p.PayloadType
}

// UnwrapRED turns a RED packet into that of its primary block. It leaves a
// packet that has none, and reports false.
func UnwrapRED(p *rtp.Packet) bool {
	payloadType, primary, ok := ReadRED(p.Payload)
	if ok {
		p.PayloadType, p.Payload = payloadType, primary
	}
	return ok
}

// WrapRED turns a packet into a RED packet of the given payload type, whose only
// block it is. The new payload reuses the memory of room, which the old must not share.
func WrapRED(p *rtp.Packet, payloadType uint8, room []byte) {
	p.Payload = append(append(room[:0], p.PayloadType), p.Payload...)
	p.PayloadType = payloadType
}
