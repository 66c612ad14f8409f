package sending

import (
	"math"
	"math/rand/v2"
	"net/netip"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/internal/udp"
	"gortp/session"
)

// minMTU is the least that a payloader takes.
const minMTU = 28

var (
	host = gst.StringProperty(gst.About{Name: "host", Nick: "Host", Blurb: "Name or address of the receiver or multicast group"},
		"127.0.0.1").BeforeStart()
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "UDP port of the first stream. Each further one is two higher, unless they are bundled",
	}, 1, math.MaxUint16-1, 5004).BeforeStart()
	bindPort = gst.IntProperty(gst.About{
		Name: "bind-port", Nick: "Bind port", Blurb: "Port to send from, to which a unicast receiver answers (0 = any)",
	}, 0, math.MaxUint16, 0).BeforeStart()
	sdpLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File to write the session description to (empty = none)",
	}, "").BeforeStart()
	mtu = gst.UintProperty(gst.About{Name: "mtu", Nick: "MTU", Blurb: "Maximum size of one RTP packet"},
		minMTU, math.MaxUint16, 1400).BeforeStart()
	bundle = gst.BoolProperty(gst.About{
		Name: "bundle", Nick: "Bundle", Blurb: "Send all streams, and their RTCP, to one port (BUNDLE, MID and rtcp-mux)",
	}, false).BeforeStart()
	ttl = gst.IntProperty(gst.About{Name: "ttl-mc", Nick: "Multicast TTL", Blurb: "Time to live of the packets to a multicast group"},
		0, math.MaxUint8, 1).BeforeStart()
	retransmission = gst.BoolProperty(gst.About{
		Name: "do-retransmission", Nick: "Do retransmission", Blurb: "Send lost packets again when a receiver asks, and say so in the SDP (RFC 4588)",
	}, true).BeforeStart()
	congestionControl = gst.BoolProperty(gst.About{
		Name: "congestion-control", Nick: "Congestion control",
		Blurb: "Estimate the link's rate from the receiver's feedback, and leave out the layers that do not fit",
	}, true).BeforeStart()
	maxBitrate = gst.UintProperty(gst.About{
		Name: "max-bitrate", Nick: "Maximum bit rate", Blurb: "Most bits a second for the whole session (0 = no limit)",
	}, 0, math.MaxUint32, 0)
	// Its range is that of an encoder's property, to which it may be bound.
	targetBitrate = gst.UintProperty(gst.About{
		Name: "target-bitrate", Nick: "Target bit rate", Blurb: "Bits a second that the video encoders together should make (0 = not known)",
	}, 0, math.MaxInt32, 0).Computed(func(i gst.Implementation) gst.Uint {
		return gst.Uint(min(runOf(i).target.Load(), math.MaxInt32))
	})
	payloadStats = gst.StructureProperty(gst.About{
		Name: "payload-stats", Nick: "Payload statistics",
		Blurb: "Counts of sent, lost, retransmitted and thinned packets for each stream, and what is known of the link",
	}, func(i gst.Implementation) gst.Structure { return runOf(i).stats() })
)

// Properties are those of an element that embeds a Bin.
var Properties = []gst.Property{
	host, port, bindPort, sdpLocation, mtu, bundle, common.MulticastIface, ttl,
	retransmission, congestionControl, maxBitrate, targetBitrate, payloadStats, common.StatsInterval,
}

// settings are the properties that hold for a run.
type settings struct {
	address     netip.Addr
	port        int
	bindPort    uint16
	multicast   udp.Multicast
	sdpLocation string
	// payloaderMTU leaves room for what the session adds to a packet.
	payloaderMTU gst.Uint
	// timestampOffset is shared by the payloaders, so that a receiver can do without sender reports.
	timestampOffset uint32

	bundled, repairs, adapts bool
	layout                   Layout
}

func readSettings(e *gst.Element, layout Layout) (settings, error) {
	address, err := udp.Resolve(string(host.Get(e)))
	if err != nil {
		return settings{}, gst.Settings.Errorf("host=%q is not a known name or an address: %w", host.Get(e), err)
	}
	s := settings{
		address: address, port: int(port.Get(e)), bindPort: uint16(bindPort.Get(e)), sdpLocation: string(sdpLocation.Get(e)),
		multicast: udp.Multicast{Interfaces: string(common.MulticastIface.Get(e)), TTL: int(ttl.Get(e))},
		bundled:   bool(bundle.Get(e)), repairs: bool(retransmission.Get(e)), adapts: bool(congestionControl.Get(e)),
		layout: layout, timestampOffset: rand.Uint32N(math.MaxUint32),
	}
	overhead := gst.Uint(session.SendOverhead)
	if s.bundled {
		overhead += session.MIDOverhead
	}
	if mtu.Get(e) < minMTU+overhead {
		return s, gst.Settings.Errorf("header extensions and retransmissions need an mtu of %d or more", minMTU+overhead)
	}
	const maxDatagram = 65507
	s.payloaderMTU = min(mtu.Get(e), maxDatagram) - overhead
	return s, nil
}
