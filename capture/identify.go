package capture

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/recognise"
	"gortp/sdp"
)

// The encodings that wrap others.
const (
	redEncoding = "RED"
	rtxEncoding = "RTX"
)

// declaration is the part of the SDP that has a stream's payload type. Its zero value is none.
type declaration struct {
	media  *sdp.Media
	format *sdp.Format
	// atPort is false where the port differs, as it does behind a NAT or with RTSP.
	atPort bool
	// named says that the line has the stream's MID or SSRC.
	named bool
}

// isCertain reports whether the line is the stream's, and not just one with its payload type.
// A browser's lines have port 9 until ICE has found the real one (RFC 8840 section 4.1.1).
func (d declaration) isCertain() bool {
	const placeholderPort = 9
	return d.atPort || d.named || d.media != nil && d.media.Port == placeholderPort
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
		d.named = names(m, p)
		rank := 1
		if d.atPort {
			rank += 2
		}
		if d.named {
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
	if d := s.declarationOf(key, p); d.isCertain() && d.format.ClockRate > 0 {
		return d.format.ClockRate
	}
	return cmp.Or(recognise.StaticClockRate(p.PayloadType), payload.ClockRate)
}

// identify names a stream's payload type, format and labels from its first packets.
func (s *scanner) identify(stream *Stream) {
	packets := stream.order.held
	first := firstOfBusiestType(packets)
	d := s.declarationOf(stream.Key, first)
	stream.PayloadType = first.PayloadType
	stream.Labels = labelsOf(packets, d)
	if stream.Repairs != nil {
		return
	}
	declaredRED := d.format != nil && d.format.Encoding == redEncoding
	seen := examine(packets, first)
	if seen.RED && (declaredRED || !d.isCertain()) || declaredRED && d.isCertain() && !seen.Random {
		stream.RED = first.PayloadType
		packets = primaries(packets, stream.RED)
		first = firstOfBusiestType(packets)
		stream.PayloadType = first.PayloadType
		d, seen = s.declarationOf(stream.Key, first), examine(packets, first)
	}
	stream.Format = s.reconcile(d, seen, stream.SSRC)
}

// primaries gives copies of packets, with those of RED unwrapped.
func primaries(packets []*Packet, red uint8) []*Packet {
	copies := make([]*Packet, len(packets))
	for i, p := range packets {
		copies[i] = new(*p)
		if p.PayloadType == red {
			rtpstream.UnwrapRED(&copies[i].Packet)
		}
	}
	return copies
}

// reconcile gives the format from what the SDP says and what the payloads show.
func (s *scanner) reconcile(d declaration, seen recognise.Verdict, ssrc uint32) Format {
	if d.format == nil || d.format.Encoding == "" {
		return formatOf(seen)
	}
	declared := s.declared(d, ssrc)
	differs := seen.Format != nil && seen.Format != declared.Codec || seen.Foreign && declared.Codec != nil
	switch {
	case differs && !d.isCertain(): // another stream, which has the same payload type
		return formatOf(seen)
	case d.format.Encoding == redEncoding && seen.Random:
		declared.Reason = seen.Reason
	case declared.Codec == nil:
	case seen.Format == nil && strings.Contains(d.media.Protocol, "SAVP"):
		declared.Reason = fmt.Sprintf("it is encrypted: the SDP says %s over SRTP", declared.Codec.Title)
		declared.Codec = nil
	case seen.Random:
		declared.Reason = fmt.Sprintf("the SDP says %s, but %s", declared.Codec.Title, seen.Reason)
		declared.Codec = nil
	case differs && seen.Format != nil:
		declared.Conflict = fmt.Sprintf("the SDP says %s, but the payloads look like %s", declared.Codec.Title, seen.Format.Title)
	case differs:
		declared.Conflict = fmt.Sprintf("the SDP says %s, but %s", declared.Codec.Title, seen.Reason)
	case seen.Proven && (seen.MaxDONDiff > 0) != (declared.MaxDONDiff > 0):
		declared.Conflict = "the SDP's sprop-max-don-diff and the payloads disagree on whether there are decoding order numbers"
	}
	return declared
}

// examine judges the packets that have the payload type of the first.
func examine(packets []*Packet, first *Packet) recognise.Verdict {
	var sample []*rtp.Packet
	readable := false
	for _, p := range packets {
		if p.PayloadType == first.PayloadType {
			sample = append(sample, &p.Packet)
			readable = readable || len(p.Payload) >= nalu.HeaderSize
		}
	}
	if !readable && first.Missing > 0 && first.PayloadType >= rtpstream.FirstDynamicType {
		return recognise.Verdict{Reason: "the capture kept too little of each packet"}
	}
	return recognise.Format(sample)
}

func formatOf(v recognise.Verdict) Format {
	return Format{Codec: v.Format, Reason: v.Reason, ClockRate: v.ClockRate, NoVideo: v.NoVideo, Session: v.Session}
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
	if d.format.Encoding == rtxEncoding {
		return Format{RTX: true, Reason: "the SDP says that it has retransmissions (RFC 4588)"}
	}
	if codec == nil {
		f := Format{Reason: fmt.Sprintf("the SDP says %.40q, which is another codec", d.format.Encoding)}
		if d.isCertain() {
			f.ClockRate = d.format.ClockRate
			f.NoVideo = d.media.Type == "audio"
		}
		return f
	}
	parameters := d.format.DeclaredFor(ssrc)
	if codec == formats.V3C {
		maps.Copy(parameters, s.Session.V3CParameters(d.media))
	}
	return Declare(codec, parameters)
}
