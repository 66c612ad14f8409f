// Package sdp reads, writes and answers session descriptions (RFC 8866) for
// VVC, EVC, VP9 and V3C, and carries other RTP formats through. It needs no cgo.
package sdp

import (
	"maps"
	"net/netip"
	"slices"
	"strings"

	pion "github.com/pion/sdp/v3"

	"gortp/payload"
)

// MIDExtension names the header extension that tells bundled streams apart (RFC 9143).
const MIDExtension = pion.SDESMidURI

// The semantics of the groups that this package acts on.
const (
	GroupV3C    = "V3C"
	GroupBundle = "BUNDLE"
)

// Session is a session description.
type Session struct {
	// ID, Version and Origin, a host, are from the o= line.
	ID, Version uint64
	Origin      string
	Name        string
	// Start and Stop are from the t= line. Zero is no bound.
	Start, Stop uint64
	Groups      []Group
	// Bandwidth is for all the media together.
	Bandwidth Bandwidth
	// V3C is the session's a=v3cfmtp. See V3CParameters.
	V3C payload.Parameters
	// Attributes are those that no other field holds.
	Attributes []Attribute
	Media      []Media
	// Warnings are the lines and values that Parse could not use, or the reasons why
	// Answer left a format out. They are not written.
	Warnings []error
}

// Attribute is an a= line. Value is empty for a flag.
type Attribute struct {
	Key, Value string
}

// Group is an a=group line (RFC 5888).
type Group struct {
	Semantics string
	MIDs      []string
}

// Media is an m= line and what follows it. What the session states for all its
// media (address, direction, extensions) is repeated in each.
type Media struct {
	Type string
	// Port is 0 for a line that is rejected or BundleOnly.
	Port int
	// Protocol is RTP/AVP if empty.
	Protocol   string
	Connection Connection
	Bandwidth  Bandwidth
	Direction  Direction
	MID        string
	BundleOnly bool
	Formats    []Format
	// Tokens are the formats of a protocol other than RTP.
	Tokens     []string
	Extensions []Extension
	// V3C is the line's own a=v3cfmtp. See Session.V3CParameters.
	V3C payload.Parameters
	// Attributes are those that no other field holds.
	Attributes []Attribute
}

// Connection is a c= line.
type Connection struct {
	Host string
	// TTL is for IPv4 multicast only.
	TTL uint8
}

// IsMulticast reports whether the host is a multicast address.
func (c Connection) IsMulticast() bool {
	addr, err := netip.ParseAddr(c.Host)
	return err == nil && addr.IsMulticast()
}

// Direction says which ways media flows, as the description's author sees it.
type Direction uint8

// The directions.
const (
	SendRecv Direction = iota
	SendOnly
	RecvOnly
	Inactive
)

var directionNames = []string{"sendrecv", "sendonly", "recvonly", "inactive"}

func (d Direction) String() string { return directionNames[d&Inactive] }

// sends reports whether the author sends media.
func (d Direction) sends() bool { return d&RecvOnly == 0 }

// receives reports whether the author receives media.
func (d Direction) receives() bool { return d&SendOnly == 0 }

// reverse is the direction as the other side sees it.
func (d Direction) reverse() Direction { return (d<<1 | d>>1) & Inactive }

// Format is one payload type.
type Format struct {
	PayloadType uint8
	// Encoding is in upper case. It is empty for a static type with no a=rtpmap.
	Encoding  string
	ClockRate int
	// EncodingParams is the third part of a=rtpmap: for audio, the channels.
	EncodingParams string
	// Parameters are from a=fmtp.
	Parameters payload.Parameters
	// Sources has, by SSRC, the parameters of the fmtp source attribute (RFC 5576 section 6.3).
	Sources map[uint32]payload.Parameters
	// Feedback has the values of a=rtcp-fb, such as "nack pli".
	Feedback []string
}

// Extension is an a=extmap line (RFC 8285).
type Extension struct {
	ID         int
	Direction  Direction
	URI        string
	Attributes string
}

// Rejected reports whether the line is out of use.
func (m *Media) Rejected() bool { return m.Port == 0 && !m.BundleOnly }

// format finds a payload type, or gives nil.
func (m *Media) format(payloadType uint8) *Format {
	return find(m.Formats, func(f Format) bool { return f.PayloadType == payloadType })
}

// Extension finds a header extension, or gives nil.
func (m *Media) Extension(uri string) *Extension {
	return find(m.Extensions, func(e Extension) bool { return e.URI == uri })
}

// MediaOf finds the line that has an identification tag, or gives nil.
func (s *Session) MediaOf(mid string) *Media {
	return find(s.Media, func(m Media) bool { return mid != "" && m.MID == mid })
}

// GroupOf finds the group of the given semantics that has a line, or gives nil.
func (s *Session) GroupOf(semantics string, m *Media) *Group {
	return find(s.Groups, func(g Group) bool {
		return strings.EqualFold(g.Semantics, semantics) && slices.Contains(g.MIDs, m.MID)
	})
}

// Transport gives the address and port of a line's packets. For a BundleOnly
// line they are those of the first line of its bundle that has a port.
func (s *Session) Transport(m *Media) (Connection, int) {
	m = s.transportLine(m)
	return m.Connection, m.Port
}

// transportLine gives the line that has a line's address, port and RTCP attributes.
func (s *Session) transportLine(m *Media) *Media {
	if group := s.GroupOf(GroupBundle, m); group != nil && m.Port == 0 && m.BundleOnly {
		for _, mid := range group.MIDs {
			if tagged := s.MediaOf(mid); tagged != nil && tagged.Port != 0 {
				return tagged
			}
		}
	}
	return m
}

const v3cParameterSet = "sprop-v3c-parameter-set"

// V3CParameters gives the a=v3cfmtp parameters that hold for a line: its own
// and the session's, which win a conflict, as the attribute's registration
// says. A parameter set on any line of a V3C group holds for all of them. The
// result is nil for a line that is no V3C component.
func (s *Session) V3CParameters(m *Media) payload.Parameters {
	group := s.GroupOf(GroupV3C, m)
	if group == nil && m.V3C == nil && !m.isAtlas() {
		return nil
	}
	p := merge(m.V3C, s.V3C)
	for i := 0; group != nil && i < len(s.Media) && p[v3cParameterSet] == ""; i++ {
		if other := &s.Media[i]; other.V3C[v3cParameterSet] != "" && slices.Contains(group.MIDs, other.MID) {
			p[v3cParameterSet] = other.V3C[v3cParameterSet]
		}
	}
	return p
}

// merge gives a new map, in which later values replace earlier ones.
func merge(layers ...payload.Parameters) payload.Parameters {
	merged := payload.Parameters{}
	for _, layer := range layers {
		maps.Copy(merged, layer)
	}
	return merged
}

func find[T any](items []T, match func(T) bool) *T {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return &items[i]
	}
	return nil
}
