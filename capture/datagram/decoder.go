package datagram

import (
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

const (
	udpHeaderSize      = 8
	fragmentHeaderSize = 8
)

// Raw IP had these numbers before it had layers.LinkTypeRaw.
const (
	linkTypeOldRaw     layers.LinkType = 12
	linkTypeOpenBSDRaw layers.LinkType = 14
)

// decoder finds the UDP datagram in a packet. It reuses its layers, and so allocates nothing.
type decoder struct {
	ethernet  layers.Ethernet
	vlan      layers.Dot1Q
	cooked    layers.LinuxSLL
	cooked2   layers.LinuxSLL2
	loopback  layers.Loopback
	ip4       layers.IPv4
	ip6       layers.IPv6
	extension layers.IPv6ExtensionSkipper
	udp       layers.UDP
	fragments reassembler

	// unsupported counts the packets of link types that are not read, and unsupportedLink is the latest.
	unsupported     int
	unsupportedLink layers.LinkType
}

// decode fills in a datagram, if the record has or completes one.
func (c *decoder) decode(r *record, d *Datagram) bool {
	var source, destination netip.Addr
	data := r.data
	kind := c.firstLayer(r)
	for layer := c.layer(kind); layer != nil; layer = c.layer(kind) {
		if layer.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return false
		}
		switch kind {
		case layers.LayerTypeIPv4:
			source = address(c.ip4.SrcIP)
			destination = address(c.ip4.DstIP)
		case layers.LayerTypeIPv6:
			source = address(c.ip6.SrcIP)
			destination = address(c.ip6.DstIP)
		}
		data = layer.LayerPayload()
		kind = layer.NextLayerType()
	}
	switch {
	case !source.IsValid():
		return false
	case kind == gopacket.LayerTypeFragment:
		data = c.fragments.add(source, destination, ip4Fragment(&c.ip4), r.missing > 0)
	case kind == layers.LayerTypeIPv6Fragment && len(data) >= fragmentHeaderSize:
		data = c.fragments.add(source, destination, ip6Fragment(data), r.missing > 0)
	case kind != layers.LayerTypeUDP:
		return false
	}
	if c.udp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
		return false
	}
	d.Source = netip.AddrPortFrom(source, uint16(c.udp.SrcPort))
	d.Destination = netip.AddrPortFrom(destination, uint16(c.udp.DstPort))
	d.Data = c.udp.Payload
	d.Missing = max(int(c.udp.Length)-udpHeaderSize-len(d.Data), 0)
	return true
}

func (c *decoder) firstLayer(r *record) gopacket.LayerType {
	switch r.link {
	case layers.LinkTypeEthernet:
		return layers.LayerTypeEthernet
	case layers.LinkTypeLinuxSLL:
		return layers.LayerTypeLinuxSLL
	case layers.LinkTypeLinuxSLL2:
		return layers.LayerTypeLinuxSLL2
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		return layers.LayerTypeLoopback
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, linkTypeOldRaw, linkTypeOpenBSDRaw:
		if len(r.data) > 0 && r.data[0]>>4 == 6 {
			return layers.LayerTypeIPv6
		}
		return layers.LayerTypeIPv4
	}
	c.unsupported++
	c.unsupportedLink = r.link
	return gopacket.LayerTypeZero
}

// layer gives nil for UDP, and for a layer that does not lead to it.
func (c *decoder) layer(kind gopacket.LayerType) gopacket.DecodingLayer {
	switch kind {
	case layers.LayerTypeEthernet:
		return &c.ethernet
	case layers.LayerTypeIPv4:
		return &c.ip4
	case layers.LayerTypeIPv6:
		return &c.ip6
	case layers.LayerTypeDot1Q:
		return &c.vlan
	case layers.LayerTypeLinuxSLL:
		return &c.cooked
	case layers.LayerTypeLinuxSLL2:
		return &c.cooked2
	case layers.LayerTypeLoopback:
		return &c.loopback
	case layers.LayerTypeIPv6Routing, layers.LayerTypeIPv6Destination:
		return &c.extension
	}
	return nil
}

func address(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	return addr
}

func ip4Fragment(ip *layers.IPv4) fragment {
	return fragment{
		id: uint32(ip.Id), protocol: ip.Protocol,
		offset: 8 * int(ip.FragOffset), last: ip.Flags&layers.IPv4MoreFragments == 0, data: ip.Payload,
	}
}

// ip6Fragment reads the header of RFC 8200 section 4.5, for which gopacket has no reusable layer.
func ip6Fragment(data []byte) fragment {
	place := binary.BigEndian.Uint16(data[2:])
	return fragment{
		id: binary.BigEndian.Uint32(data[4:]), protocol: layers.IPProtocol(data[0]),
		offset: int(place &^ 7), last: place&1 == 0, data: data[fragmentHeaderSize:],
	}
}
