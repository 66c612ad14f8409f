// Package rtpv3csink is the bin that sends a whole V3C stream over RTP and UDP,
// and writes its session description.
package rtpv3csink

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"gortp/elements/internal/rtcp"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
)

var (
	host = gst.StringProperty(gst.About{Name: "host", Nick: "Host", Blurb: "Name or address of the receiver or multicast group"},
		"127.0.0.1").BeforeStart()
	port = gst.IntProperty(gst.About{
		Name: "port", Nick: "Port", Blurb: "First of a run of UDP port pairs, RTP and RTCP, one pair for each component",
	}, 1, math.MaxUint16-1, 5004).BeforeStart()
	sdpLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File to write the session description to (empty = none)",
	}, "").BeforeStart()
	mtu = gst.UintProperty(gst.About{Name: "mtu", Nick: "MTU", Blurb: "Maximum size of one RTP packet"},
		28, math.MaxUint16, 1400).BeforeStart()
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csink", TypeName: "V3CSink",
	LongName: "V3C RTP sender", Klass: "Sink/Network/RTP",
	Description: "Sends every component of a V3C stream over RTP and UDP, and writes the SDP (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "sink", Direction: gst.Sink, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties:  []gst.Property{host, port, sdpLocation, mtu, v3ccaps.Framerate, v3ccaps.MaxSizeBytes},
	Base:        gst.OnBin(construct),
}

// A receiver that joins waits for sender reports, so they come more often than
// RFC 3550's five seconds. The bandwidth keeps a thin atlas stream from spacing them out.
const (
	reportInterval   = 500 * time.Millisecond
	sessionBandwidth = "1000000"
)

type sink struct {
	*gst.Element
	ghost  gst.Pad
	rtpbin gst.Object
	// preroll keeps the pipeline from playing until the components are known.
	preroll gst.Object
	address string
	// timestampOffset is shared, so that a receiver can do without sender reports.
	timestampOffset uint32
	// components are the demuxer's linked pads, for its own thread.
	components []gst.Pad

	mu       sync.Mutex
	lines    []line
	complete bool // there are no more lines
	written  bool
}

func construct(e *gst.Element) *sink { return &sink{Element: e, ghost: e.AddGhostPad("sink")} }

func (s *sink) Start() (err error) {
	defer func() {
		if err != nil {
			s.Stop()
		}
	}()
	if s.address, err = gst.Resolve(string(host.Get(s.Element))); err != nil {
		return gst.Settings.Errorf("host=%q is not a known name or an address: %w", host.Get(s.Element), err)
	}
	s.timestampOffset, s.lines, s.complete, s.written = rand.Uint32N(math.MaxUint32), nil, false, false

	// The pipeline clock makes the reports of all components agree exactly.
	if s.rtpbin, err = s.Make("rtpbin", gst.Fields{"ntp-time-source": gst.String("clock-time")}); err != nil {
		return err
	}
	if s.preroll, err = s.Make("fakesink", nil); err != nil {
		return err
	}
	demux, err := s.Make("v3cdemux", gst.Fields{
		"framerate": v3ccaps.Framerate.Get(s.Element), "max-size-bytes": v3ccaps.MaxSizeBytes.Get(s.Element),
	})
	if err != nil {
		return err
	}
	s.OnPadAdded(demux, s.addComponent)
	s.Connect(demux, "no-more-pads", func([]gst.Value) (gst.Value, error) { return nil, s.play() })
	return s.ghost.SetTarget(demux, "sink")
}

func (s *sink) Stop() {
	s.components = nil
	s.ghost.ClearTarget()
	s.Empty()
}

// play lets the pipeline go on to PLAYING, and returns when it has.
func (s *sink) play() error {
	s.mu.Lock()
	s.complete = true
	hasAtlas := slices.ContainsFunc(s.lines, func(l line) bool { return l.header.Type.IsAtlas() })
	s.mu.Unlock()
	if !hasAtlas {
		// Send nothing. A stock payloader of 1.22 also leaks its first buffer if the error stops it there.
		for _, component := range s.components {
			s.ProbeBuffers(component, func(gst.Input) (time.Duration, bool) { return 0, false })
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

// addComponent gives a component an RTP session. The demuxer pushes in order of
// time, so one thread serves them all.
func (s *sink) addComponent(component gst.Pad) error {
	header, _, err := v3ccaps.Read(component.Caps())
	if err != nil {
		return err
	}
	s.mu.Lock()
	index, late := len(s.lines), s.complete
	if !late {
		s.lines = append(s.lines, line{header: header})
	}
	s.mu.Unlock()
	if late {
		return fmt.Errorf("%s begins in mid-stream, and the components are fixed for a session; split the stream there", component.Object().Name())
	}
	if s.portOf(index) >= math.MaxUint16 {
		return gst.Settings.Errorf("port=%d leaves no pair of ports for %s; choose a lower one", s.portOf(0), component.Object().Name())
	}

	const firstDynamicType, dynamicTypes = 96, 32
	pay, err := s.Make(v3ccaps.Codings[v3ccaps.CodecOf(component.Caps())].Payloader, gst.Fields{
		"pt": gst.Uint(firstDynamicType + index%dynamicTypes), "timestamp-offset": gst.Uint(s.timestampOffset), "mtu": mtu.Get(s.Element),
	})
	if err != nil {
		return err
	}
	in, inErr := pay.Pad("sink")
	out, outErr := pay.Pad("src")
	if err := cmp.Or(inErr, outErr, pay.Link("src", s.rtpbin, fmt.Sprint("send_rtp_sink_", index)), s.addSockets(index, out)); err != nil {
		return err
	}
	s.OnFirstData(out, func() error { return s.describe(index, out.Caps()) })
	pay.FollowParent()
	s.components = append(s.components, component)
	return component.Link(in)
}

func (s *sink) portOf(index int) int { return int(port.Get(s.Element)) + 2*index }

func (s *sink) addSockets(index int, packets gst.Pad) error {
	if session, ok := s.rtpbin.Part("get-session", index); ok {
		if err := cmp.Or(session.Set("rtcp-min-interval", gst.Uint64(reportInterval)), session.Set("bandwidth", gst.String(sessionBandwidth))); err != nil {
			return err
		}
	}
	if _, _, err := s.addSocket(fmt.Sprint("send_rtp_src_", index), s.portOf(index), true); err != nil {
		return err
	}
	reports, socket, err := s.addSocket(fmt.Sprint("send_rtcp_src_", index), s.portOf(index)+1, false)
	if err == nil {
		s.endAfterBye(packets, reports, socket)
	}
	return err
}

// addSocket sends what comes out of a pad of rtpbin, and gives that pad and its peer.
func (s *sink) addSocket(name string, port int, timed gst.Bool) (from, to gst.Pad, err error) {
	socket, err := s.Make("udpsink", gst.Fields{
		"host": gst.String(s.address), "port": gst.Int(port),
		"sync": timed, "async": gst.Bool(false), "auto-multicast": gst.Bool(false),
	})
	if err != nil {
		return from, to, err
	}
	if !socket.FollowParent() {
		return from, to, gst.Failed
	}
	from, fromErr := s.rtpbin.Pad(name)
	to, toErr := socket.Pad("sink")
	if err = cmp.Or(fromErr, toErr); err == nil {
		err = from.Link(to)
	}
	return from, to, err
}

// endAfterBye ends a session's RTCP once its BYE is out. rtpsession does so only
// if its RTCP thread loses a race, and the pipeline would otherwise never end.
func (s *sink) endAfterBye(packets, reports, socket gst.Pad) {
	var ended atomic.Bool
	s.ProbeEvents(packets, func(e gst.Event) { ended.Store(e.Type() == gst.EventEOS) })
	s.ProbeBuffers(reports, func(packet gst.Input) (time.Duration, bool) {
		last := false
		rtcp.Read(packet.Data, func(uint32, rtcp.Report) {}, func(uint32) { last = ended.Load() })
		if last && socket.Chain(packet.Ref()) == nil {
			socket.SendEvent(gst.NewEOS())
		}
		return packet.Timing().PTS, !last
	})
}
