// Package rtpv3csrc is the bin that receives the V3C session of an SDP description
// and rebuilds its sample stream. Packages session and v3csession make the decisions, and
// this one carries the packets:
//
//	udpsrc → Receiver → Depacketizer → queue ! v3cmux
//	                  → udpsink
//
// An arrow is a call from a probe, and "!" is a link. Bundled lines share the udpsrc.
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3csrc

import (
	"math"

	"gortp/elements/internal/common"
	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/session/v3csession"
)

var (
	sdpLocation = gst.StringProperty(gst.About{
		Name: "sdp-location", Nick: "SDP location", Blurb: "File with the session description",
	}, "").BeforeStart()
	sdpText = gst.StringProperty(gst.About{
		Name: "sdp", Nick: "SDP", Blurb: "The session description itself, in place of sdp-location",
	}, "").BeforeStart()
	address = gst.StringProperty(gst.About{
		Name: "address", Nick: "Address",
		Blurb: "Address to receive packets for (empty = the SDP's if it is a group or this machine's, and else all)",
	}, "").BeforeStart()
	latency = gst.UintProperty(gst.About{
		Name: "latency", Nick: "Latency", Blurb: "Milliseconds to wait for a packet that is out of order or is being sent again",
	}, 0, math.MaxUint32, 200).BeforeStart()
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csrc", TypeName: "V3CSrc",
	LongName: "V3C RTP receiver", Klass: "Source/Network/RTP",
	Description: "Receives the V3C session of an SDP description over RTP and UDP, and rebuilds its sample stream (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "src", Direction: gst.Src, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties: []gst.Property{
		sdpLocation, sdpText, address, latency, v3cbin.MulticastIface, v3ccaps.MaxSizeBytes, v3cbin.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnBin(construct),
}

type src struct {
	*gst.Element
	v3cbin.Stats
	ghost     gst.Pad
	reception *reception // nil while stopped
}

func construct(e *gst.Element) *src {
	s := &src{Element: e, ghost: e.AddGhostPad("src")}
	e.ProbeEvents(s.ghost, func(event gst.Event) {
		if event.Type() == gst.EventEOS {
			e.Report()
		}
	})
	return s
}

func (s *src) Start() error {
	session, name, err := s.description()
	if err != nil {
		return err
	}
	for _, warning := range session.Warnings {
		s.Warn("%s: %v", name, warning)
	}
	host, err := thisHost(s.Element)
	if err != nil {
		return err
	}
	plan, err := v3csession.NewPlan(session, host)
	if err == nil {
		err = plan.CheckProtocols()
	}
	if err != nil {
		return gst.Settings.Errorf("%s cannot be received: %w", name, err)
	}
	s.reception = newReception(s.Element, plan)
	err = s.reception.build()
	if err == nil {
		err = s.ghost.SetTarget(s.reception.mux, "src")
	}
	if err != nil {
		s.Stop()
		return err
	}
	s.UnlockChildren()
	s.WatchStats(s.reception.snapshot)
	return nil
}

// description reads the session description, and gives what messages call it.
func (s *src) description() (session *sdp.Session, name string, err error) {
	path := string(sdpLocation.Get(s.Element))
	text := string(sdpText.Get(s.Element))
	switch {
	case path == "" && text == "":
		return nil, "", gst.Settings.Errorf("set sdp-location to the SDP file that the sender wrote, or sdp to its text")
	case path != "" && text != "":
		return nil, "", gst.Settings.Errorf("sdp and sdp-location are both set; set only one")
	case text != "":
		session, err = sdp.Parse([]byte(text))
		if err != nil {
			return nil, "", gst.Settings.Errorf("the sdp property cannot be read: %w", err)
		}
		return session, "the sdp property", nil
	}
	session, err = sdp.ReadFile(path)
	if err != nil {
		return nil, "", gst.Reading.Errorf("the SDP at sdp-location cannot be read: %w", err)
	}
	return session, path, nil
}

func (s *src) Stop() {
	if s.reception == nil {
		return
	}
	s.FreezeStats()
	s.reception.stop()
	s.ghost.ClearTarget()
	s.Empty()
	s.reception = nil
}
