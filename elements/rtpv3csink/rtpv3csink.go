// Package rtpv3csink is the bin that sends a whole V3C stream over RTP and UDP,
// and writes its session description.
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3csink

import (
	"errors"
	"fmt"
	"slices"

	"gortp/elements/internal/sending"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/internal/volume"
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "rtpv3csink", TypeName: "V3CSink",
	LongName: "V3C RTP sender", Klass: "Sink/Network/RTP",
	Description: "Sends every component of a V3C stream over RTP and UDP, and writes the SDP (RFC 10034)",
	Pads:        []gst.PadTemplate{{Name: "sink", Direction: gst.Sink, Presence: gst.Always, Caps: v3ccaps.Stream}},
	Properties:  slices.Concat(sending.Properties, []gst.Property{v3ccaps.Framerate, v3ccaps.MaxSizeBytes}),
	Base: gst.OnBin(func(e *gst.Element) *sink {
		return &sink{Bin: sending.New(e, sending.Paired), ghost: e.AddGhostPad("sink")}
	}),
}

type sink struct {
	*sending.Bin
	ghost gst.Pad

	// The demuxer's thread owns these during a run.
	components []gst.Pad
	complete   bool // there are no more of them
}

func (s *sink) Start() error {
	if err := s.Bin.Start(); err != nil {
		return err
	}
	err := s.addDemuxer()
	if err != nil {
		s.Stop()
	}
	return err
}

func (s *sink) addDemuxer() error {
	demux, err := s.Make("v3cdemux", gst.Fields{
		"framerate": v3ccaps.Framerate.Get(s.Element), "max-size-bytes": v3ccaps.MaxSizeBytes.Get(s.Element),
	})
	if err != nil {
		return err
	}
	s.OnPadAdded(demux, func(component gst.Pad) error { return s.unlessStopping(s.note(component)) })
	s.Connect(demux, "no-more-pads", func([]gst.Value) (gst.Value, error) { return nil, s.unlessStopping(s.link()) })
	s.UnlockChildren()
	return s.ghost.SetTarget(demux, "sink")
}

func (s *sink) Stop() {
	s.Bin.Stop()
	for _, stream := range s.Streams() {
		s.Remove(stream)
	}
	s.ghost.ClearTarget()
	s.Empty()
	s.components, s.complete = nil, false
}

// unlessStopping drops an error of the demuxer's thread that a stop has caused: the
// stop takes the caps from the pads that this thread is still linking.
func (s *sink) unlessStopping(err error) error {
	if s.Stopping() {
		return nil
	}
	return err
}

func (s *sink) note(component gst.Pad) error {
	switch {
	case component.Caps().Name == "": // the file has none of it
	case s.complete:
		return fmt.Errorf("%s begins in mid-stream, and the components are fixed for a session; split the stream there", component.Object().Name())
	default:
		s.components = append(s.components, component)
	}
	return nil
}

// link gives each component a stream.
func (s *sink) link() error {
	if s.complete {
		return nil
	}
	s.complete = true
	if !slices.ContainsFunc(s.components, func(p gst.Pad) bool { return v3ccaps.CodecOf(p.Caps()) == volume.AtlasCodec }) {
		return errors.New("the V3C stream does not begin with atlas data, which a receiver needs")
	}
	for number, component := range s.components {
		stream, err := s.Add(component.Object().Name(), number)
		if err != nil {
			return err
		}
		stream.Entry.RefuseFlushingSeeks() // A receiver joins the components by their times.
		if err := component.Link(stream.Entry); err != nil {
			return err
		}
	}
	return nil
}
