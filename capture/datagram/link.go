package datagram

import (
	"encoding/binary"
	"errors"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

var errShort = errors.New("the packet ends inside a header")

// layer is the part of gopacket.DecodingLayer that the decoder needs.
type layer interface {
	DecodeFromBytes([]byte, gopacket.DecodeFeedback) error
	LayerPayload() []byte
	NextLayerType() gopacket.LayerType
}

// fixedHeader is what a layer of a fixed size leads to.
type fixedHeader struct {
	payload []byte
	next    gopacket.LayerType
}

func (h *fixedHeader) LayerPayload() []byte              { return h.payload }
func (h *fixedHeader) NextLayerType() gopacket.LayerType { return h.next }

// cookedHeader is that of tcpdump -i any. gopacket's own layers refuse the long
// addresses of tunnels and InfiniBand, and expect Ethernet on a GRE interface.
type cookedHeader struct {
	fixedHeader
	size, protocolAt int
}

func (h *cookedHeader) DecodeFromBytes(data []byte, _ gopacket.DecodeFeedback) error {
	if len(data) < h.size {
		return errShort
	}
	h.fixedHeader = fixedHeader{data[h.size:], layers.EthernetType(binary.BigEndian.Uint16(data[h.protocolAt:])).LayerType()}
	return nil
}

// pppoeHeader is that of RFC 2516 with PPP's protocol field, for which gopacket has no reusable layer.
type pppoeHeader struct{ fixedHeader }

func (h *pppoeHeader) DecodeFromBytes(data []byte, _ gopacket.DecodeFeedback) error {
	const size = 8
	h.fixedHeader = fixedHeader{}
	switch {
	case len(data) > 1 && layers.PPPoECode(data[1]) != layers.PPPoECodeSession:
		return nil
	case len(data) < size:
		return errShort
	}
	switch layers.PPPType(binary.BigEndian.Uint16(data[6:])) {
	case layers.PPPTypeIPv4:
		h.fixedHeader = fixedHeader{data[size:], layers.LayerTypeIPv4}
	case layers.PPPTypeIPv6:
		h.fixedHeader = fixedHeader{data[size:], layers.LayerTypeIPv6}
	}
	return nil
}
