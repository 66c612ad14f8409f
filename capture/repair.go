package capture

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"gortp/internal/rtpstream"
	"gortp/sdp"
)

// maxRelatives bounds the streams with which a packet is compared.
const maxRelatives = 64

// flow is a Key without its SSRC.
type flow struct{ source, destination netip.AddrPort }

func (k Key) flow() flow { return flow{k.Source, k.Destination} }

// findRelative looks among the streams that a stream may retransmit: those between
// the same ports, and those with its SSRC between the same hosts (RFC 4588 section 5).
func (s *scanner) findRelative(key Key, test func(*Stream) bool) *Stream {
	for _, streams := range [...][]*Stream{s.byFlow[key.flow()], s.bySSRC[key.SSRC]} {
		for _, other := range streams[max(len(streams)-maxRelatives, 0):] {
			sameHosts := other.Source.Addr() == key.Source.Addr() && other.Destination.Addr() == key.Destination.Addr()
			if other.Key != key && sameHosts && !other.RTX && test(other) {
				return other
			}
		}
	}
	return nil
}

// originalOf gives the stream of which a packet is a retransmission, or nil.
func (s *scanner) originalOf(key Key, p *Packet) *Stream {
	original := s.findRelative(key, func(other *Stream) bool {
		match, _ := other.history.Match(&p.Packet)
		number, _ := rtpstream.OriginalNumber(p.Payload)
		return match == rtpstream.Certain || match == rtpstream.Likely && other.order.lacks(number)
	})
	if original == nil {
		return nil
	}
	if d := s.declarationOf(key, p); d.isCertain() && d.format.Encoding != rtxEncoding {
		return nil
	}
	return original
}

// relay offers a packet to the stream that it repairs, if there is one.
func (s *Stream) relay(p *Packet) error {
	if s.Repairs == nil && s.Codec == nil && s.tried < Window && len(p.Payload) > 0 {
		s.tried++
		if original := s.scanner.originalOf(s.Key, p); original != nil {
			s.tie(original)
			if err := s.relayHeld(); err != nil {
				return err
			}
		}
	}
	if s.Repairs == nil {
		return nil
	}
	return s.Repairs.repair(p)
}

func (s *Stream) tie(original *Stream) {
	s.Repairs = original
	s.Format = Format{RTX: true, Reason: fmt.Sprintf("it has the retransmissions of SSRC %d (RFC 4588)", original.SSRC)}
}

func (s *Stream) relayHeld() error {
	for _, p := range s.order.held {
		if err := s.Repairs.repair(p); err != nil {
			return err
		}
	}
	return nil
}

// tieAtLast is for a stream whose packets came before their originals, or never
// showed what they repeat. All streams have been opened.
func (s *Stream) tieAtLast() error {
	if s.Repairs != nil || s.Codec != nil {
		return nil
	}
	var original *Stream
	for _, p := range s.order.held {
		if original == nil {
			original = s.scanner.originalOf(s.Key, p)
		}
	}
	if original == nil && s.RTX {
		original = s.scanner.findRelative(s.Key, s.isDeclaredToRepair)
	}
	if original == nil {
		return nil
	}
	s.tie(original)
	if original.Codec == nil { // it may be encrypted, and then so are the numbers
		return nil
	}
	return s.relayHeld()
}

// isDeclaredToRepair goes by a=ssrc-group (RFC 5576 section 4.2), or by MID and rid (RFC 8852 section 3).
func (s *Stream) isDeclaredToRepair(other *Stream) bool {
	group := fmt.Sprintf("FID %d %d", other.SSRC, s.SSRC)
	isGroup := func(a sdp.Attribute) bool { return a.Key == "ssrc-group" && strings.TrimSpace(a.Value) == group }
	return s.RID != "" && s.Labels == other.Labels ||
		slices.ContainsFunc(s.scanner.Session.Media, func(m sdp.Media) bool { return slices.ContainsFunc(m.Attributes, isGroup) })
}

// repair takes a retransmission. Most repeat a packet that came, to probe the link, and are of no use.
func (s *Stream) repair(p *Packet) error {
	match, payloadType := s.history.Match(&p.Packet)
	number, ok := rtpstream.OriginalNumber(p.Payload)
	if !ok || s.suspect != nil || !s.order.awaits(number, p.Timestamp, match == rtpstream.Likely) {
		return nil
	}
	if match == rtpstream.Unrelated { // as in a long gap
		payloadType = s.latestType
	}
	original := *p
	original.Repaired = true
	rtpstream.UnwrapRTX(&original.Packet, s.SSRC, payloadType)
	s.Repaired.Add(p.Number)
	if original.index = s.order.sequence.Extend(number); original.index > s.order.sequence.Highest() {
		return s.place(&original)
	}
	return s.accept(&original)
}
