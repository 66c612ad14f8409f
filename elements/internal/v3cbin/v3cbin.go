// Package v3cbin holds what rtpv3csink and rtpv3csrc share: sockets, and statistics.
package v3cbin

import (
	"net/netip"

	"gortp/internal/gst"
)

// MulticastIface is a property of both bins.
var MulticastIface = gst.StringProperty(gst.About{
	Name: "multicast-iface", Nick: "Multicast interface", Blurb: "Name of the network interface for a multicast group (empty = by the routing table)",
}, "").BeforeStart()

// The media types of packets.
const (
	RTP  = "application/x-rtp"
	RTCP = "application/x-rtcp"
)

// Listen adds a udpsrc to a bin, with more properties if there are any.
func Listen(bin *gst.Element, at netip.AddrPort, properties gst.Fields) (gst.Object, error) {
	properties["address"] = gst.String(at.Addr().String())
	properties["port"] = gst.Int(at.Port())
	properties["reuse"] = gst.Bool(at.Addr().IsMulticast())
	addInterface(bin, at.Addr(), properties)
	return bin.Make("udpsrc", properties)
}

// Destination is where a udpsink sends.
type Destination struct {
	Address netip.AddrPort
	// TTL is for a multicast group.
	TTL int
	// From is a started udpsrc whose socket sends to a unicast address, so that
	// answers come back to it (RFC 4961).
	From gst.Object
}

// Send adds a udpsink to a bin. If it is timed, it sends each packet when it is due.
func Send(bin *gst.Element, to Destination, timed bool) (gst.Object, error) {
	address := to.Address.Addr()
	properties := gst.Fields{
		"host": gst.String(address.String()), "port": gst.Int(to.Address.Port()), "ttl-mc": gst.Int(to.TTL),
		"sync": gst.Bool(timed), "async": gst.Bool(false), "auto-multicast": gst.Bool(false),
	}
	addInterface(bin, address, properties)
	shares := to.From != gst.Object{} && !address.IsMulticast()
	properties["close-socket"] = gst.Bool(!shares)
	sink, err := bin.Make("udpsink", properties)
	if err == nil && shares {
		err = to.From.CopyProperty("used-socket", sink, "socket")
	}
	return sink, err
}

func addInterface(bin *gst.Element, address netip.Addr, properties gst.Fields) {
	if name := MulticastIface.Get(bin); name != "" && address.IsMulticast() {
		properties["multicast-iface"] = name
	}
}

// Feed is a sink pad without a peer, to which a bin gives buffers itself. It is
// for one thread at a time.
type Feed struct {
	gst.Pad
	// Caps begin the stream, with the first buffer.
	Caps    gst.Structure
	started bool
}

// Start begins the stream, unless it has begun.
func (f *Feed) Start() {
	if !f.started {
		f.started = true
		f.SendEvent(gst.NewStreamStart(f.Object().Name()))
		f.SendEvent(gst.NewCaps(f.Caps))
		f.SendEvent(gst.NewSegment(0, 0))
	}
}

// SetCaps describes the buffers that follow.
func (f *Feed) SetCaps(caps gst.Structure) {
	f.Caps = caps
	if f.started {
		f.SendEvent(gst.NewCaps(caps))
	}
}

// Push takes a buffer. The error is a gst.Flow.
func (f *Feed) Push(b gst.Buffer) error {
	f.Start()
	return f.Chain(b)
}
