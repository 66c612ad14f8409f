package session

import (
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"gortp/internal/rtpstream"
	"gortp/sdp"
)

// Transport is an address and a port, with the lines whose packets arrive there.
type Transport struct {
	// Address is the one to listen on: a group, one of the machine's, or unspecified for all.
	Address netip.Addr
	Port    int
	// TTL is that of the description's IPv4 group.
	TTL uint8
	// ControlPort is 0 if RTCP has no port of its own. Any port may bring some.
	ControlPort int
	Streams     []*Incoming

	// declaredPort is that of a=rtcp, which may be open for another transport already.
	declaredPort int
	// withoutRTCP says that the description leaves no room for it.
	withoutRTCP bool
	// muxed says that the sender takes RTCP at the port that it sends from (RFC 5761).
	muxed bool
}

// isControl tells RTCP from RTP on one of the transport's ports. Without rtcp-mux, a line
// may have a payload type from 64 to 95, whose marked packets look like RTCP.
func (t *Transport) isControl(port int, data []byte) bool {
	hasType := func(in *Incoming) bool { return in.Media != nil && in.Format(data[1]&0x7f) != nil }
	return rtpstream.IsRTCP(data) && (port != t.Port || !slices.ContainsFunc(t.Streams, hasType))
}

// Host is what a Plan knows of the machine that receives. With the zero value,
// only loopback addresses count as its own.
type Host struct {
	// Listen, if valid, takes the place of the description's addresses.
	Listen netip.Addr
	// Addresses are those of its interfaces.
	Addresses []netip.Addr
}

// listenFor gives the address to listen on. That of a description is how the sender
// reaches the machine, and behind a NAT it is none of the machine's own.
func (h Host) listenFor(c sdp.Connection) netip.Addr {
	address, _ := netip.ParseAddr(c.Host)
	// A link-local IPv6 address cannot be bound without its interface, which SDP does not name.
	needsZone := address.Is6() && address.IsLinkLocalUnicast()
	switch {
	case h.Listen.IsValid():
		return h.Listen
	case c.Host == "localhost":
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case address.IsMulticast() || address.IsLoopback() || slices.Contains(h.Addresses, address) && !needsZone:
		return address
	case address.Is6():
		return netip.IPv6Unspecified()
	}
	return netip.IPv4Unspecified()
}

// endpoint identifies a socket.
type endpoint struct {
	address netip.Addr
	port    int
}

func (t *Transport) at(port int) endpoint { return endpoint{t.Address, port} }

func (p *Plan) addTransports(description *sdp.Session, host Host) {
	media := map[endpoint]bool{} // of every line, also one that is no component
	for i := range description.Media {
		t := host.transportOf(description, &description.Media[i])
		media[t.at(t.Port)] = true
	}
	opened := map[endpoint]*Transport{}
	for _, in := range p.Streams {
		t := host.transportOf(description, in.Media)
		if opened[t.at(t.Port)] == nil {
			t.chooseControlPort(tagged(description, in.Media), media)
			if opened[t.at(t.ControlPort)] != nil { // another transport's a=rtcp
				t.ControlPort = 0
			}
			opened[t.at(t.Port)] = t
			if t.ControlPort != 0 {
				opened[t.at(t.ControlPort)] = t
			}
			p.Transports = append(p.Transports, t)
		}
		in.Transport = opened[t.at(t.Port)]
		in.Transport.Streams = append(in.Transport.Streams, in)
	}
}

func (h Host) transportOf(description *sdp.Session, m *sdp.Media) *Transport {
	m = tagged(description, m)
	return &Transport{Address: h.listenFor(m.Connection), Port: m.Port, TTL: m.Connection.TTL}
}

// tagged gives the line whose transport a line uses: the first of its bundle that
// has a port, or else itself (RFC 9143 section 7).
func tagged(description *sdp.Session, m *sdp.Media) *sdp.Media {
	if bundle := description.GroupOf(sdp.GroupBundle, m); bundle != nil {
		for _, mid := range bundle.MIDs {
			if first := description.MediaOf(mid); first != nil && first.Port != 0 {
				return first
			}
		}
	}
	return m
}

// chooseControlPort follows a=rtcp-mux (RFC 5761) and a=rtcp (RFC 3605), and never
// takes a port that has media.
func (t *Transport) chooseControlPort(m *sdp.Media, media map[endpoint]bool) {
	for _, a := range m.Attributes {
		if a.Key == "rtcp-mux" {
			t.muxed = true
			return
		}
		if port, ok := leadingNumber(a.Value, math.MaxUint16); ok && a.Key == "rtcp" {
			t.declaredPort = int(port)
		}
	}
	switch {
	case t.declaredPort != 0:
		if !media[t.at(t.declaredPort)] {
			t.ControlPort = t.declaredPort
		}
	case media[t.at(t.Port+1)] || media[t.at(t.Port-1)]: // a run of single ports, as uvgV3CRTP has
		t.withoutRTCP = true
	case t.Port < math.MaxUint16:
		t.ControlPort = t.Port + 1
	}
}

// declaredSources reads a=ssrc (RFC 5576 section 4.1).
func declaredSources(m *sdp.Media) (ssrcs []uint32) {
	for _, a := range m.Attributes {
		if ssrc, ok := leadingNumber(a.Value, math.MaxUint32); ok && a.Key == "ssrc" {
			ssrcs = append(ssrcs, uint32(ssrc))
		}
	}
	for _, f := range m.Formats {
		for ssrc := range f.Sources {
			ssrcs = append(ssrcs, ssrc)
		}
	}
	slices.Sort(ssrcs)
	return slices.Compact(ssrcs)
}

func leadingNumber(text string, limit uint64) (uint64, bool) {
	word, _, _ := strings.Cut(text, " ")
	n, err := strconv.ParseUint(word, 10, 64)
	return n, err == nil && n <= limit
}
