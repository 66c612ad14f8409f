package sending

import (
	"math"
	"net/netip"
	"strconv"

	"gortp/internal/gst"
)

// Layout is how a session's streams are laid out on ports and payload types.
type Layout uint8

const (
	// Multiplexed gives a stream one port for RTP and RTCP, and an even payload type.
	Multiplexed Layout = iota
	// Paired gives a stream the next port for its RTCP. Its retransmissions take the upper half of the
	// payload types, so that an SDP from a session without them still describes its media. Its packets
	// stay as the payloaders wrote them until a receiver answers.
	Paired
)

// The payload types that streams are given.
const (
	firstType    = 96
	dynamicTypes = 32
)

// place is what a stream's number decides.
type place struct {
	media, control          netip.AddrPort
	payloadType, repairType uint8
	mid                     string
}

// placeOf places the stream with a number from 0. The name is for errors.
func (s *settings) placeOf(number int, name string) (place, error) {
	// There is room for so many streams, whose payload types are step apart, with those for repair further on.
	room, step, repair := dynamicTypes/2, 2, 1
	if s.layout == Paired {
		step, repair = 1, dynamicTypes/2
	}
	if s.layout == Paired && !s.repairs {
		room = dynamicTypes
	}
	media := s.port
	if !s.bundled {
		media += 2 * number
	}
	control := media
	if s.layout == Paired && !s.bundled {
		control++
	}
	switch {
	case media >= math.MaxUint16:
		return place{}, gst.Settings.Errorf("port=%d leaves no pair of ports for %s; choose a lower one", s.port, name)
	case s.bundled && number >= room:
		return place{}, gst.Settings.Errorf("one port has no payload type left for %s; set bundle=false", name)
	}
	payloadType := uint8(firstType + number%room*step)
	return place{
		media: netip.AddrPortFrom(s.address, uint16(media)), control: netip.AddrPortFrom(s.address, uint16(control)),
		payloadType: payloadType, repairType: payloadType + uint8(repair), mid: strconv.Itoa(number + 1),
	}, nil
}

// localFor gives the address that a stream is sent from, on which its feedback comes. That is the
// group's own, or else one for all streams: a unicast receiver answers to where the packets come from.
func (s *settings) localFor(p place) netip.AddrPort {
	switch {
	case s.address.IsMulticast():
		return p.control
	case s.address.IsLoopback():
		return netip.AddrPortFrom(s.address, s.bindPort)
	case s.address.Is6():
		return netip.AddrPortFrom(netip.IPv6Unspecified(), s.bindPort)
	}
	return netip.AddrPortFrom(netip.IPv4Unspecified(), s.bindPort)
}
