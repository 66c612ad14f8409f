// Package rtpv3csink is the bin that sends a whole V3C stream over RTP and UDP,
// and writes its session description.
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3csink

import (
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"

	"gortp/elements/internal/common"
	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/internal/outfile"
)

var (
	host = gst.StringProperty(gst.About{Name: "host", Nick: "Host", Blurb: "Name or address of the receiver or multicast group"},
		"127.0.0.1").BeforeStart()
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "First of a run of UDP port pairs, RTP and RTCP, one pair for each component; with bundle, the only port",
	}, 1, math.MaxUint16-1, 5004).BeforeStart()
	sdpLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File to write the session description to (empty = none)",
	}, "").BeforeStart()
	mtu = gst.UintProperty(gst.About{Name: "mtu", Nick: "MTU", Blurb: "Maximum size of one RTP packet"},
		minMTU, math.MaxUint16, 1400).BeforeStart()
	bundle = gst.BoolProperty(gst.About{
		Name: "bundle", Nick: "Bundle", Blurb: "Send all components, and their RTCP, to one port (BUNDLE, MID and rtcp-mux)",
	}, false).BeforeStart()
	retransmission = gst.BoolProperty(gst.About{
		Name: "do-retransmission", Nick: "Do retransmission", Blurb: "Send lost packets again when a receiver asks, and say so in the SDP (RFC 4588)",
	}, false).BeforeStart()
	ttl = gst.IntProperty(gst.About{Name: "ttl-mc", Nick: "Multicast TTL", Blurb: "Time to live of the packets to a multicast group"},
		0, math.MaxUint8, 1).BeforeStart()
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csink", TypeName: "V3CSink",
	LongName: "V3C RTP sender", Klass: "Sink/Network/RTP",
	Description: "Sends every component of a V3C stream over RTP and UDP, and writes the SDP (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "sink", Direction: gst.Sink, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties: []gst.Property{
		host, port, sdpLocation, mtu, bundle, retransmission, v3cbin.MulticastIface, ttl,
		v3ccaps.Framerate, v3ccaps.MaxSizeBytes, v3cbin.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnBin(construct),
}

type sink struct {
	*gst.Element
	v3cbin.Stats
	ghost   gst.Pad
	sdpFile outfile.Publisher
	*sending
}

// sending is the state of one run. Each start replaces it.
type sending struct {
	address netip.Addr
	bundled bool
	repairs bool
	// timestampOffset is shared, so that a receiver can do without sender reports.
	timestampOffset uint32

	rtpbin gst.Object
	// preroll keeps the pipeline from playing until the components are known.
	preroll gst.Object
	// lingering holds back the end of the first line, and so of all.
	lingering sync.Once

	mu       sync.Mutex
	lines    []*mediaLine
	complete bool // there are no more lines
	written  bool // the SDP
	ended    int  // lines that have said BYE
}

func construct(e *gst.Element) *sink { return &sink{Element: e, ghost: e.AddGhostPad("sink")} }

func (s *sink) Start() error {
	err := s.build()
	if err != nil {
		s.Stop()
	}
	return err
}

func (s *sink) build() error {
	address, err := gst.Resolve(string(host.Get(s.Element)))
	if err != nil {
		return gst.Settings.Errorf("host=%q is not a known name or an address: %w", host.Get(s.Element), err)
	}
	s.sending = &sending{
		address: netip.MustParseAddr(address), timestampOffset: rand.Uint32N(math.MaxUint32),
		bundled: bool(bundle.Get(s.Element)), repairs: bool(retransmission.Get(s.Element)),
	}
	s.WatchStats(s.snapshot)

	// The pipeline clock makes the reports of all components agree exactly.
	properties := gst.Fields{"ntp-time-source": gst.String("clock-time")}
	if s.repairs {
		properties["rtp-profile"] = gst.String("avpf")
	}
	s.rtpbin, err = s.Make("rtpbin", properties)
	if err != nil {
		return err
	}
	// It is not linked to the demuxer yet, so the bin might start that one first.
	s.rtpbin.SetState(gst.Paused)
	s.preroll, err = s.Make("fakesink", nil)
	if err != nil {
		return err
	}
	demux, err := s.Make("v3cdemux", gst.Fields{
		"framerate": v3ccaps.Framerate.Get(s.Element), "max-size-bytes": v3ccaps.MaxSizeBytes.Get(s.Element),
	})
	if err != nil {
		return err
	}
	s.OnPadAdded(demux, func(component gst.Pad) error { return s.unlessStopping(s.addComponent(component)) })
	s.Connect(demux, "no-more-pads", func([]gst.Value) (gst.Value, error) { return nil, s.unlessStopping(s.play()) })
	s.UnlockChildren()
	return s.ghost.SetTarget(demux, "sink")
}

// unlessStopping drops an error of the demuxer's thread that a stop has caused: the
// stop takes the caps from the pads that this thread is still linking.
func (s *sink) unlessStopping(err error) error {
	if s.Stopping() {
		return nil
	}
	return err
}

func (s *sink) Stop() {
	s.FreezeStats()
	s.ghost.ClearTarget()
	s.Empty()
	s.sdpFile.Stop()
}

// play lets the pipeline go on to PLAYING, and returns when it has.
func (s *sink) play() error {
	s.mu.Lock()
	s.complete = true
	s.mu.Unlock()
	if !slices.ContainsFunc(s.lines, func(l *mediaLine) bool { return l.header.Type.IsAtlas() }) {
		// Send nothing. A stock payloader of 1.22 also leaks its first buffer if the error stops it there.
		for _, l := range s.lines {
			s.ProbeBuffers(l.component, func(gst.Input) (keep bool) { return false })
		}
		return errors.New("the V3C stream does not begin with atlas data, which a receiver needs")
	}
	pad, err := s.preroll.Pad("sink")
	if err == nil {
		pad.SendEvent(gst.NewStreamStart("preroll"))
		pad.SendEvent(gst.NewSegment(0, 0))
		pad.SendEvent(gst.NewEOS())
	}
	return err
}
