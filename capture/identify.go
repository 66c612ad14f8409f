package capture

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/sdp"
)

// firstDynamicType is the lowest payload type in use without a fixed meaning (RFC 3551 section 3).
const firstDynamicType = 35

// staticTypes are the common ones of RFC 3551 section 6.
var staticTypes = map[uint8]struct {
	name      string
	clockRate int
}{
	0: {"PCMU audio", 8000}, 3: {"GSM audio", 8000}, 4: {"G.723 audio", 8000}, 8: {"PCMA audio", 8000},
	9: {"G.722 audio", 8000}, 10: {"L16 audio", 44100}, 11: {"L16 audio", 44100}, 13: {"comfort noise", 8000},
	14: {"MPEG audio", 90000}, 18: {"G.729 audio", 8000}, 26: {"JPEG", 90000}, 31: {"H.261", 90000},
	32: {"MPEG video", 90000}, 33: {"an MPEG transport stream", 90000}, 34: {"H.263", 90000},
}

// declaration is the part of the SDP that has a stream's payload type. Its zero value is none.
type declaration struct {
	media  *sdp.Media
	format *sdp.Format
	// atPort is false where the port differs, as it does behind a NAT or with RTSP.
	atPort bool
}

// declarationOf prefers an m= line at the stream's port, and among those one that names it.
func (s *scanner) declarationOf(key Key, p *Packet) (best declaration) {
	if s.Session == nil {
		return declaration{}
	}
	bestRank := 0
	for i := range s.Session.Media {
		m := &s.Session.Media[i]
		f := slices.IndexFunc(m.Formats, func(f sdp.Format) bool { return f.PayloadType == p.PayloadType })
		if f < 0 {
			continue
		}
		_, port := s.Session.Transport(m)
		d := declaration{media: m, format: &m.Formats[f], atPort: port != 0 && port == int(key.Destination.Port())}
		rank := 1
		if d.atPort {
			rank += 2
		}
		if names(m, p) {
			rank++
		}
		if rank > bestRank {
			best = d
			bestRank = rank
		}
	}
	return best
}

// names reports whether a line has a packet's MID or SSRC (RFC 9143 section 9.2).
func names(m *sdp.Media, p *Packet) bool {
	if e := m.Extension(sdp.MIDExtension); e != nil && m.MID != "" && string(p.GetExtension(uint8(e.ID))) == m.MID {
		return true
	}
	prefix := strconv.FormatUint(uint64(p.SSRC), 10) + " "
	return slices.ContainsFunc(m.Attributes, func(a sdp.Attribute) bool { return a.Key == "ssrc" && strings.HasPrefix(a.Value, prefix) })
}

// clockRate is for the jitter, which is measured before the format is known.
func (s *scanner) clockRate(key Key, p *Packet) int {
	if d := s.declarationOf(key, p); d.atPort && d.format.ClockRate > 0 {
		return d.format.ClockRate
	}
	return cmp.Or(staticTypes[p.PayloadType].clockRate, payload.ClockRate)
}

// identify names the payload type and the format of a stream's first packets.
func (s *scanner) identify(key Key, packets []*Packet) (uint8, Format) {
	first := firstOfBusiestType(packets)
	seen := recognise(slices.DeleteFunc(slices.Clone(packets), func(p *Packet) bool { return p.PayloadType != first.PayloadType }))
	d := s.declarationOf(key, first)
	if d.format == nil || d.format.Encoding == "" {
		return first.PayloadType, seen.Format
	}
	declared := s.declared(d, key.SSRC)
	differs := seen.Codec != nil && seen.Codec != declared.Codec || seen.foreign && declared.Codec != nil
	switch {
	case differs && !d.atPort: // another stream, which has the same payload type
		return first.PayloadType, seen.Format
	case declared.Codec == nil:
	case seen.Codec == nil && strings.Contains(d.media.Protocol, "SAVP"):
		declared.Reason = fmt.Sprintf("it is encrypted: the SDP says %s over SRTP", declared.Codec.Title)
		declared.Codec = nil
	case seen.random:
		declared.Reason = fmt.Sprintf("the SDP says %s, but %s", declared.Codec.Title, seen.Reason)
		declared.Codec = nil
	case differs && seen.Codec != nil:
		declared.Conflict = fmt.Sprintf("the SDP says %s, but the payloads look like %s", declared.Codec.Title, seen.Codec.Title)
	case differs:
		declared.Conflict = fmt.Sprintf("the SDP says %s, but %s", declared.Codec.Title, seen.Reason)
	case seen.proven && (seen.MaxDONDiff > 0) != (declared.MaxDONDiff > 0):
		declared.Conflict = "the SDP's sprop-max-don-diff and the payloads disagree on whether there are decoding order numbers"
	}
	return first.PayloadType, declared
}

// firstOfBusiestType gives the first packet of the payload type that has the most bytes.
func firstOfBusiestType(packets []*Packet) *Packet {
	var tally rtpstream.TypeTally
	for _, p := range packets {
		tally.Add(p.PayloadType, len(p.Payload)+p.Missing)
	}
	return packets[slices.IndexFunc(packets, func(p *Packet) bool { return p.PayloadType == tally.Busiest() })]
}

func (s *scanner) declared(d declaration, ssrc uint32) Format {
	codec := formats.Find(d.format.Encoding)
	if codec == nil {
		f := Format{Reason: fmt.Sprintf("the SDP says %.40q, which is another codec", d.format.Encoding)}
		if d.atPort {
			f.ClockRate = d.format.ClockRate
		}
		return f
	}
	parameters := d.format.DeclaredFor(ssrc)
	if codec == formats.V3C {
		maps.Copy(parameters, s.Session.V3CParameters(d.media))
	}
	return Declare(codec, parameters)
}
