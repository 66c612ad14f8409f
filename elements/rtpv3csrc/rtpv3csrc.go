// Package rtpv3csrc is the bin that receives the V3C session of an SDP description and rebuilds its
// sample stream. Package receiving brings the packets, and each component's frames go to one muxer:
//
//	receiving.Run → v3csession.Depacketizer → queue ! v3cmux
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3csrc

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/receiving"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/session"
	"gortp/session/v3csession"
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csrc", TypeName: "V3CSrc",
	LongName: "V3C RTP receiver", Klass: "Source/Network/RTP",
	Description: "Receives the V3C session of an SDP description over RTP and UDP, and rebuilds its sample stream (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "src", Direction: gst.Src, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties: []gst.Property{
		receiving.SDPLocation, receiving.SDP, receiving.Address, receiving.Latency, common.MulticastIface, v3ccaps.MaxSizeBytes,
		receiving.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnLiveSource(construct),
}

type source struct {
	receiving.Source
	ghost gst.Pad
}

func construct(e *gst.Element) *source {
	s := &source{Source: receiving.Source{Element: e}, ghost: e.AddGhostPad("src")}
	e.ProbeEvents(s.ghost, func(event gst.Event) {
		if event.Type() == gst.EventEOS {
			e.Report()
		}
	})
	return s
}

func (s *source) Start() error {
	description, name, err := s.Description()
	if err != nil {
		return err
	}
	host, err := s.Host()
	if err != nil {
		return err
	}
	plan, err := v3csession.NewPlan(description, host)
	if err == nil {
		err = plan.CheckProtocols()
	}
	if err != nil {
		return gst.Settings.Errorf("%s cannot be received: %w", name, err)
	}
	return s.Launch(func(run *receiving.Run) error {
		r, err := newReception(run, plan)
		if err != nil {
			return err
		}
		run.Handler = r
		run.CountGroups(r.droppedGroups)
		run.KeepInTime(s.ghost)
		if err := run.Listen(plan.Plan, session.ReceiverConfig{EndAtBye: true, ReportExtra: r.reportDrops}); err != nil {
			return err
		}
		return s.ghost.SetTarget(r.mux, "src")
	})
}

func (s *source) Stop() {
	s.ghost.ClearTarget()
	s.Source.Stop()
}
