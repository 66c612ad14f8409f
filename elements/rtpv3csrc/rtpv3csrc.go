// Package rtpv3csrc is the bin that receives the V3C session of an SDP file and
// rebuilds its sample stream.
package rtpv3csrc

import (
	"cmp"
	"fmt"
	"math"
	"sync"
	"time"

	"gortp/elements/internal/rtcp"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/sdp"
)

var (
	sdpLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File with the session description",
	}, "").BeforeStart()
	latency = gst.UintProperty(gst.About{
		Name: "latency", Nick: "Latency", Blurb: "Milliseconds to wait for a packet that is out of order",
	}, 0, math.MaxUint32, 200).BeforeStart()
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csrc", TypeName: "V3CSrc",
	LongName: "V3C RTP receiver", Klass: "Source/Network/RTP",
	Description: "Receives the V3C session of an SDP file over RTP and UDP, and rebuilds its sample stream (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "src", Direction: gst.Src, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties:  []gst.Property{sdpLocation, latency, v3ccaps.MaxSizeBytes},
	Base:        gst.OnBin(construct),
}

// tick is how often a wait looks at what it waits for.
const tick = 20 * time.Millisecond

// src has, for each line: udpsrc ! tee ! rtpbin ! depayloader ! v3cmux. Bundled
// lines share the udpsrc and the tee.
type src struct {
	*gst.Element
	ghost gst.Pad
	*reception
}

// reception is the state from one start to its stop.
type reception struct {
	plan        *plan
	rtpbin, mux gst.Object
	lines       []*line
	// sockets are those of the media. One of RTCP gets no EOS: the pipeline ends
	// without it, and a source that has been stopped leaks the event.
	sockets  []gst.Object
	announce func() error
	stop     chan struct{}
	watcher  sync.WaitGroup

	mu       sync.Mutex
	timeline timeline
	reports  map[uint32]*rtcp.Report
	heard    time.Time // the last packet of any line, or BYE
	ending   bool
}

func construct(e *gst.Element) *src { return &src{Element: e, ghost: e.AddGhostPad("src")} }

func (s *src) Start() error {
	path := string(sdpLocation.Get(s.Element))
	if path == "" {
		return gst.Settings.Errorf("set sdp-location to the SDP file that the sender wrote")
	}
	session, err := sdp.ReadFile(path)
	if err != nil {
		return gst.Reading.Errorf("the SDP at sdp-location cannot be read: %w", err)
	}
	for _, warning := range session.Warnings {
		s.Warn("%s: %v", path, warning)
	}
	plan, err := newPlan(session)
	if err != nil {
		return gst.Settings.Errorf("%s cannot be received: %w", path, err)
	}
	s.reception = &reception{plan: plan, stop: make(chan struct{}), reports: map[uint32]*rtcp.Report{}, announce: sync.OnceValue(s.announceAtlases)}
	if err := s.build(); err != nil {
		s.Stop()
		return err
	}
	s.watcher.Go(s.watch)
	return nil
}

func (s *src) Stop() {
	if s.reception == nil {
		return
	}
	close(s.stop)
	s.watcher.Wait()
	s.ghost.ClearTarget()
	s.Empty()
	s.reception = nil
}

func (s *src) build() (err error) {
	// Times come from stamp, so the jitter buffers need not follow the sender's clock.
	s.rtpbin, err = s.Make("rtpbin", gst.Fields{"latency": latency.Get(s.Element), "buffer-mode": gst.String("none")})
	if err != nil {
		return err
	}
	if s.mux, err = s.Make("v3cmux", gst.Fields{"max-size-bytes": v3ccaps.MaxSizeBytes.Get(s.Element)}); err != nil {
		return err
	}
	ports := map[endpoint][]*line{}
	for _, c := range s.plan.components {
		input, err := s.mux.Pad(c.name.String())
		if err != nil {
			return err
		}
		if c.media != nil {
			l, at := &line{component: c, bin: s, input: input, session: len(s.lines), latest: -plausible}, s.plan.endpointOf(c.media)
			s.lines, ports[at] = append(s.lines, l), append(ports[at], l)
		}
	}
	for at, lines := range ports {
		if err := s.listen(at, lines); err != nil {
			return err
		}
	}
	s.Connect(s.rtpbin, "request-pt-map", func(args []gst.Value) (gst.Value, error) {
		if f, ok := s.lines[args[0].(gst.Uint)].formats[uint8(args[1].(gst.Uint))]; ok {
			return gst.Caps{f.caps}, nil
		}
		return nil, nil
	})
	s.OnPadAdded(s.rtpbin, func(pad gst.Pad) error {
		var session, ssrc uint32
		var payloadType uint8
		if n, _ := fmt.Sscanf(pad.Object().Name(), "recv_rtp_src_%d_%d_%d", &session, &ssrc, &payloadType); n < 3 {
			return nil
		}
		return s.lines[session].attach(pad, ssrc, payloadType)
	})
	return s.ghost.SetTarget(s.mux, "src")
}

// announceAtlases tells the muxer what the SDP has of each atlas, for it may be
// long before a packet comes, or never.
func (s *src) announceAtlases() error {
	for _, c := range s.plan.components {
		if !c.header.Type.IsAtlas() {
			continue
		}
		input, padErr := s.mux.Pad(c.name.String())
		caps, err := s.plan.atlasCaps(c)
		if err = cmp.Or(padErr, err); err != nil {
			return err
		}
		input.SendEvent(gst.NewStreamStart(c.name.String()))
		input.SendEvent(gst.NewCaps(caps))
		if input.SendEvent(gst.NewSegment(0, 0)); c.media == nil {
			input.SendEvent(gst.NewEOS())
		}
	}
	return nil
}

// watch ends the stream once the sender has left.
func (s *src) watch() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for !s.over() {
		select {
		case <-s.stop:
			return
		case <-ticker.C:
		}
	}
	for _, socket := range s.sockets {
		socket.SendEvent(gst.NewEOS())
	}
}
