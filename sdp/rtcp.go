package sdp

import (
	"math"
	"slices"
	"strings"
)

var (
	rtcpMux     = Attribute{Key: "rtcp-mux"}      // RFC 5761
	rtcpMuxOnly = Attribute{Key: "rtcp-mux-only"} // RFC 8858
)

func (m *Media) has(flag Attribute) bool { return slices.Contains(m.Attributes, flag) }

func (m *Media) multiplexesRTCP() bool { return m.has(rtcpMux) || m.has(rtcpMuxOnly) }

func (e *Endpoint) multiplexesRTCP() bool { return e.RTCPMux || e.Bundle != NoBundle }

// separateRTCP gives the address and port of RTCP that does not share the line's port:
// those of a=rtcp (RFC 3605), or else the next port. The port is 0 if there is no next.
func (m *Media) separateRTCP() (Connection, int) {
	if a := find(m.Attributes, func(a Attribute) bool { return a.Key == "rtcp" }); a != nil {
		portText, address := cutWord(a.Value)
		if port, err := number("the port", portText, 1, math.MaxUint16); err == nil {
			c := m.Connection
			if fields := strings.Fields(strings.ToLower(address)); len(fields) == 3 { // IN IP4 <host>
				if host, _, _ := strings.Cut(fields[2], "/"); isHost(host) {
					c.Host = host
				}
			}
			return c, int(port)
		}
	}
	return m.Connection, (m.Port + 1) & math.MaxUint16
}
