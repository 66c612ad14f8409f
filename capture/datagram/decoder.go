package datagram

import (
	"cmp"
	"encoding/binary"
	"fmt"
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

// decoder finds the UDP datagram in a packet. It reuses its layers, and so allocates nothing for one.
type decoder struct {
	ethernet  layers.Ethernet
	vlan      layers.Dot1Q
	cooked    cookedHeader
	cooked2   cookedHeader
	pppoe     pppoeHeader
	gre       layers.GRE
	loopback  layers.Loopback
	ip4       layers.IPv4
	ip6       layers.IPv6
	extension layers.IPv6ExtensionSkipper
	udp       layers.UDP
	tcp       layers.TCP
	fragments reassembler
	rtsp      rtspReader

	// unsupported counts the packets of link types that are not read, and unsupportedLink is the latest.
	unsupported     int
	unsupportedLink layers.LinkType
	// undecodable counts the packets with a header that cannot be read, and firstUndecodable numbers the first.
	undecodable, firstUndecodable int
}

func newDecoder() *decoder {
	return &decoder{cooked: cookedHeader{size: 16, protocolAt: 14}, cooked2: cookedHeader{size: 20, protocolAt: 0}}
}

// decode fills in a datagram, if the record has or completes one.
func (c *decoder) decode(r *record, d *Datagram) bool {
	var source, destination netip.Addr
	data := r.data
	kind := c.firstLayer(r)
	for layer := c.layer(kind); layer != nil; layer = c.layer(kind) {
		if layer.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return c.giveUp(r, d)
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
	case kind == layers.LayerTypeMPLS || kind == layers.LayerTypeIPSecESP:
		return c.giveUp(r, d)
	case !source.IsValid():
		return false
	case kind == layers.LayerTypeTCP:
		if c.tcp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return c.giveUp(r, d)
		}
		way := direction{netip.AddrPortFrom(source, uint16(c.tcp.SrcPort)), netip.AddrPortFrom(destination, uint16(c.tcp.DstPort))}
		c.rtsp.add(way, &c.tcp)
		return false
	case kind == gopacket.LayerTypeFragment:
		data = c.fragments.add(source, destination, ip4Fragment(&c.ip4), r.truncated)
	case kind == layers.LayerTypeIPv6Fragment && len(data) >= fragmentHeaderSize:
		data = c.fragments.add(source, destination, ip6Fragment(data), r.truncated)
	case kind != layers.LayerTypeUDP:
		return false
	}
	if data == nil && kind != layers.LayerTypeUDP { // more fragments are to come
		return false
	}
	if c.udp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
		return c.giveUp(r, d)
	}
	d.Source = netip.AddrPortFrom(source, uint16(c.udp.SrcPort))
	d.Destination = netip.AddrPortFrom(destination, uint16(c.udp.DstPort))
	d.Data = c.udp.Payload
	d.Missing = max(int(c.udp.Length)-udpHeaderSize-len(d.Data), 0)
	unwrapTURN(d)
	return true
}

// giveUp counts a packet that cannot be decoded. One that the capture truncated has its own warning.
func (c *decoder) giveUp(r *record, d *Datagram) bool {
	if !r.truncated {
		c.undecodable++
		c.firstUndecodable = cmp.Or(c.firstUndecodable, d.Number)
	}
	return false
}

func (c *decoder) warnings() (warnings []string) {
	if c.unsupported > 0 {
		warnings = append(warnings,
			fmt.Sprintf("link type %d is not supported, so %d of the packets are not read", c.unsupportedLink, c.unsupported))
	}
	if c.undecodable > 0 {
		warnings = append(warnings,
			fmt.Sprintf("%d of the packets cannot be decoded, first packet %d: they are damaged, or in MPLS or IPsec",
				c.undecodable, c.firstUndecodable))
	}
	if c.fragments.incomplete > 0 {
		warnings = append(warnings,
			fmt.Sprintf("IP fragments are missing from %d of the datagrams, which are not read", c.fragments.incomplete))
	}
	return warnings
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

// layer gives nil for UDP and TCP, and for a layer that does not lead to them.
func (c *decoder) layer(kind gopacket.LayerType) layer {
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
	case layers.LayerTypePPPoE:
		return &c.pppoe
	case layers.LayerTypeGRE:
		return &c.gre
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
