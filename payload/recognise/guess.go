package recognise

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/payload"
)

// The tests here only give the likely reason why a stream is none of gortp's formats.

var retransmissions = Verdict{Reason: "the payloads look like retransmissions of another stream (RFC 4588)"}

func otherCodec(name string) Verdict {
	return Verdict{Reason: "the payloads look like " + name + ", another codec", ClockRate: payload.ClockRate, Foreign: true}
}

func (s sample) guess() Verdict {
	var reason string
	switch {
	case len(s) == 0:
		return Verdict{Reason: "its packets have no payload, as when a sender probes the bandwidth", NoVideo: true}
	case s.hasH265Headers():
		reason = "the payloads could be H.265 or a V3C atlas; an SDP would tell"
	case s.isRetransmission():
		return retransmissions
	case s.isH264():
		return otherCodec("H.264")
	case s.isVP8():
		return otherCodec("VP8")
	case s.isAV1():
		return otherCodec("AV1")
	case s.isRandom():
		return Verdict{Reason: "the payloads look random, so it is probably encrypted with SRTP", Random: true}
	case most(len(s.frameStarts()), len(s)) && !s.mostly(func(p *rtp.Packet) bool { return p.Marker }):
		return Verdict{Reason: "each packet has its own timestamp and few have the marker, so it is probably audio", NoVideo: true}
	default:
		reason = "the payloads are not VVC, EVC, VP9 or V3C, so it is probably another codec"
	}
	return Verdict{Reason: reason}
}

// isH265 wants a parameter set, a run of fragments or an aggregation packet of RFC 7798.
func (s sample) isH265() bool {
	const vps, pps, aggregation, fragment = 32, 34, 48, 49
	const startBit, typeBits = 0x80, 0x3f
	if !s.hasH265Headers() {
		return false
	}
	for i, p := range s {
		data := p.Payload
		switch kind := data[0] >> 1; {
		case kind >= vps && kind <= pps:
			return true
		case kind == aggregation && len(data) >= 6:
			if size := int(binary.BigEndian.Uint16(data[2:])); size < len(data) && hasH265Header(nalu.HeaderOf(data[4:])) {
				return true
			}
		case kind == fragment && i > 0 && len(data) > 2 && len(s[i-1].Payload) > 2:
			before := s[i-1].Payload
			if before[0] == data[0] && before[2]&^typeBits == startBit && data[2]&(startBit|typeBits) == before[2]&typeBits {
				return true
			}
		}
	}
	return false
}

// isH264 goes by the common unit and packet types of RFC 6184.
func (s sample) isH264() bool {
	const typeBits, aggregation, fragment = 0x1f, 24, 28
	common := []byte{1, 5, 6, 7, 8, 9}
	hasSlice := slices.ContainsFunc(s, func(p *rtp.Packet) bool { return slices.Contains([]byte{1, 5, fragment}, p.Payload[0]&typeBits) })
	return hasSlice && s.mostly(func(p *rtp.Packet) bool {
		kind := p.Payload[0] &^ 0x60
		if kind == fragment {
			kind = p.Payload[1] & typeBits
		}
		return kind == aggregation && p.Payload[1] < 6 || slices.Contains(common, kind)
	})
}

// isVP8 goes by the descriptor of RFC 7741, whose S bit starts each frame.
func (s sample) isVP8() bool {
	const reservedBits, start, partition = 0x48, 0x10, 0x07
	return s.mostly(func(p *rtp.Packet) bool { return p.Payload[0]&reservedBits == 0 }) && !s.mostly(s.isLikeFirst) &&
		s.frameStarts().mostly(func(p *rtp.Packet) bool { return p.Payload[0]&(start|partition) == start }) ||
		slices.ContainsFunc(s, func(p *rtp.Packet) bool {
			return p.Payload[0]&(reservedBits|start) == start && bytes.Contains(p.Payload[:min(len(p.Payload), 12)], []byte{0x9d, 0x01, 0x2a})
		})
}

// isAV1 goes by the aggregation header: a packet continues an OBU if the one before it said so.
func (s sample) isAV1() bool {
	const continues, goesOn, reservedBits = 0x80, 0x40, 0x07
	matches := 1
	for i := 1; i < len(s); i++ {
		if (s[i].Payload[0]&continues != 0) == (s[i-1].Payload[0]&goesOn != 0) {
			matches++
		}
	}
	return most(matches, len(s)) && s.mostly(func(p *rtp.Packet) bool { return p.Payload[0]&reservedBits == 0 }) &&
		slices.ContainsFunc(s, func(p *rtp.Packet) bool { return p.Payload[0]&continues != 0 }) && !s.mostly(s.isLikeFirst)
}

func (s sample) isLikeFirst(p *rtp.Packet) bool { return p.Payload[0] == s[0].Payload[0] }

// isRetransmission goes by the original sequence number at the start of each payload.
func (s sample) isRetransmission() bool {
	const furthest = 1024
	near := 0
	for i := 1; i < len(s); i++ {
		this, _ := rtpstream.OriginalNumber(s[i].Payload)
		last, _ := rtpstream.OriginalNumber(s[i-1].Payload)
		if step := int16(this - last); step > 0 && step < furthest {
			near++
		}
	}
	return most(near, len(s)-1)
}

// isProbing finds retransmissions that probe a link, which repeat a few packets many times.
func (s sample) isProbing() bool {
	const least = 64 // bytes; smaller packets may be alike by chance
	repeats := 0
	for i := 1; i < len(s); i++ {
		if len(s[i].Payload) >= least && s[i].Timestamp == s[i-1].Timestamp && bytes.Equal(s[i].Payload, s[i-1].Payload) &&
			!isFilling(s[i].Payload[least/2:least]) {
			repeats++
		}
	}
	return 2*repeats > len(s)
}

// isFilling reports whether all bytes are the same, as in the fragments of a padded frame.
func isFilling(data []byte) bool { return bytes.Count(data, data[:1]) == len(data) }

// isRandom goes by the first byte, which has few values in any payload format.
func (s sample) isRandom() bool {
	values := map[byte]bool{}
	for _, p := range s {
		values[p.Payload[0]] = true
	}
	return len(s) >= 8 && most(len(values), min(len(s), 100))
}
