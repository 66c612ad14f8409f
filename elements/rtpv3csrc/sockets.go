package rtpv3csrc

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"gortp/internal/gst"
	"gortp/sdp"
)

// endpoint is where a line's packets arrive.
type endpoint struct {
	host string
	port int
}

// endpointOf gives bundled lines the transport of the first of them (RFC 9143 section 7).
func (p *plan) endpointOf(m *sdp.Media) endpoint {
	if bundle := p.session.GroupOf(sdp.GroupBundle, m); bundle != nil {
		for _, mid := range bundle.MIDs {
			if first := p.session.MediaOf(mid); first != nil && first.Port != 0 {
				m = first
				break
			}
		}
	}
	connection, port := p.session.Transport(m)
	return endpoint{connection.Host, port}
}

// local is the address to listen on. The SDP's own is a group, loopback, or else
// how the sender reaches this machine, which need not be an address that it has.
func (e endpoint) local() netip.Addr {
	switch address, _ := netip.ParseAddr(e.host); {
	case e.host == "localhost":
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case address.IsMulticast() || address.IsLoopback():
		return address
	case address.Is6():
		return netip.IPv6Unspecified()
	}
	return netip.IPv4Unspecified()
}

// controlPort follows a=rtcp (RFC 3605). It is 0 if RTCP has no port of its own.
func controlPort(m *sdp.Media, rtpPort int) int {
	port := rtpPort + 1
	for _, a := range m.Attributes {
		text, _, _ := strings.Cut(a.Value, " ")
		if n, err := strconv.ParseUint(text, 10, 16); a.Key == "rtcp" && err == nil {
			port = int(n)
		} else if a.Key == "rtcp-mux" {
			return 0
		}
	}
	if port == rtpPort || port > math.MaxUint16 {
		return 0
	}
	return port
}

// socketBuffer holds a key frame's burst of packets. udpsrc warns of a size that the system refuses.
func socketBuffer() int {
	const wanted = 8 << 20
	text, _ := os.ReadFile("/proc/sys/net/core/rmem_max")
	if allowed, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
		return min(wanted, allowed)
	}
	return wanted
}

// open makes a udpsrc.
func (s *src) open(at endpoint, mediaType string) (gst.Object, error) {
	return s.Make("udpsrc", gst.Fields{
		"address": gst.String(at.local().String()), "port": gst.Int(at.port), "reuse": gst.Bool(at.local().IsMulticast()),
		"buffer-size": gst.Int(socketBuffer()), "caps": gst.Caps{{Name: mediaType}}, "retrieve-sender-address": gst.Bool(false),
	})
}

// listen feeds each line of one port to an RTP session of its own.
func (s *src) listen(at endpoint, lines []*line) error {
	socket, socketErr := s.open(at, "application/x-rtp")
	media, err := s.Make("tee", nil)
	if err = cmp.Or(socketErr, err); err == nil {
		err = socket.Link("src", media, "sink")
	}
	if err != nil {
		return err
	}
	s.sockets = append(s.sockets, socket)
	for _, l := range lines {
		l.shared = lines
		branch, branchErr := media.Pad("src_%u")
		input, err := s.rtpbin.Pad(fmt.Sprint("recv_rtp_sink_", l.session))
		if err = cmp.Or(branchErr, err); err != nil {
			return err
		}
		s.ProbeBuffers(branch, l.admit)
		s.ProbeEvents(branch, l.endUnheard)
		session, _ := s.rtpbin.Part("get-session", l.session)
		// A static atlas may be one packet, which probation would hold for ever.
		if err := cmp.Or(session.Set("probation", gst.Uint(0)), branch.Link(input)); err != nil {
			return err
		}
	}

	if at.port = controlPort(lines[0].media, at.port); at.port == 0 {
		return nil
	}
	control, err := s.open(at, "application/x-rtcp")
	if err != nil {
		return err
	}
	reports, err := control.Pad("src")
	if err == nil {
		s.ProbeBuffers(reports, s.control)
	}
	return err
}
