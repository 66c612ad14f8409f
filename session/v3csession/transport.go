package v3csession

import (
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"gortp/sdp"
)

// Transport is an address and a port, with the lines whose packets arrive there.
type Transport struct {
	sdp.Connection
	Port int
	// ControlPort is 0 if RTCP has no port of its own. Any port may bring some.
	ControlPort int
	Lines       []*Line

	// declaredPort is that of a=rtcp, which may be open for another transport already.
	declaredPort int
	// withoutRTCP says that the description leaves no room for it.
	withoutRTCP bool
}

// Local is the address to listen on. The description's own is a group, loopback,
// or else how the sender reaches this machine, which need not be an address that it has.
func (t *Transport) Local() netip.Addr {
	address, _ := netip.ParseAddr(t.Host)
	switch {
	case t.Host == "localhost":
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case address.IsMulticast() || address.IsLoopback():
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

func (t *Transport) at(port int) endpoint { return endpoint{t.Local(), port} }

func (p *Plan) addTransports(session *sdp.Session) {
	media := map[endpoint]bool{} // of every line, also one that is no component
	for i := range session.Media {
		t := transportOf(session, &session.Media[i])
		media[t.at(t.Port)] = true
	}
	opened := map[endpoint]*Transport{}
	for _, l := range p.Lines {
		t := transportOf(session, l.Media)
		if opened[t.at(t.Port)] == nil {
			t.chooseControlPort(tagged(session, l.Media), media)
			if opened[t.at(t.ControlPort)] != nil { // another transport's a=rtcp
				t.ControlPort = 0
			}
			opened[t.at(t.Port)] = t
			if t.ControlPort != 0 {
				opened[t.at(t.ControlPort)] = t
			}
			p.Transports = append(p.Transports, t)
		}
		l.Transport = opened[t.at(t.Port)]
		l.Transport.Lines = append(l.Transport.Lines, l)
	}
}

func transportOf(session *sdp.Session, m *sdp.Media) *Transport {
	m = tagged(session, m)
	return &Transport{Connection: m.Connection, Port: m.Port}
}

// tagged gives the line whose transport a line uses: the first of its bundle that
// has a port, or else itself (RFC 9143 section 7).
func tagged(session *sdp.Session, m *sdp.Media) *sdp.Media {
	if bundle := session.GroupOf(sdp.GroupBundle, m); bundle != nil {
		for _, mid := range bundle.MIDs {
			if first := session.MediaOf(mid); first != nil && first.Port != 0 {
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
