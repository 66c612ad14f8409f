// Package gortpsink is the bin that sends a whole RTP session over UDP.
//
// Programs use it through elements.Register: its Go names may change.
package gortpsink

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"gortp/elements/internal/classes"
	"gortp/elements/internal/sending"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/payload/formats"
)

const anyStream = "sink_%u"

// Class is the element's class.
var Class = &gst.Class{
	Name: "gortpsink", TypeName: "Sink",
	LongName: "RTP session sender", Klass: "Sink/Network/RTP",
	Description: "Sends VVC, EVC, VP9, V3C components or any RTP over UDP, with pacing, retransmission and congestion control",
	Pads:        templates(),
	Properties:  sending.Properties,
	Base: gst.OnBin(func(e *gst.Element) *sink {
		return &sink{Bin: sending.New(e, sending.Multiplexed), streams: map[gst.Pad]*sending.Stream{}}
	}),
}

// templates has the pads of v3cdemux too, for encoders whose caps do not say which component they make.
func templates() []gst.PadTemplate {
	var caps []string
	for _, f := range formats.All {
		caps = append(caps, classes.PayloaderInput(f))
	}
	caps = append(caps, v3ccaps.Video, sending.RTPCaps)
	first := gst.PadTemplate{Name: anyStream, Direction: gst.Sink, Presence: gst.Request, Caps: strings.Join(caps, "; ")}
	return append([]gst.PadTemplate{first}, v3ccaps.Components(gst.Sink, gst.Request)...)
}

type sink struct {
	*sending.Bin

	mu      sync.Mutex
	streams map[gst.Pad]*sending.Stream
}

// RequestPad gives sink_N the stream number N, and so its port. A component takes the lowest that is free.
func (s *sink) RequestPad(template, name string) (gst.Pad, error) {
	name, number, err := choose(template, name, s.Streams())
	if err != nil {
		return gst.Pad{}, err
	}
	stream, err := s.Add(name, number)
	if err != nil {
		return gst.Pad{}, err
	}
	pad := s.NewGhostPad(template, name, stream.Entry)
	s.mu.Lock()
	s.streams[pad] = stream
	s.mu.Unlock()
	s.AddPad(pad)
	return pad, nil
}

// choose completes a request that may name no pad.
func choose(template, name string, streams []*sending.Stream) (_ string, number int, _ error) {
	isTaken := func(name string) bool {
		return slices.ContainsFunc(streams, func(s *sending.Stream) bool { return s.Name == name })
	}
	for number < len(streams) && streams[number].Number == number {
		number++
	}
	prefix, numbered := strings.CutSuffix(template, "%u")
	switch {
	case !numbered:
		name = template
	case name != "" && name != template:
		n, err := strconv.ParseUint(strings.TrimPrefix(name, prefix), 10, 15)
		if err != nil {
			return "", 0, fmt.Errorf("%q is not a name for %s", name, template)
		}
		if template == anyStream {
			number = int(n)
		}
	case template == anyStream:
		name = fmt.Sprint(prefix, number)
	default:
		for n := 0; n == 0 || isTaken(name); n++ {
			name = fmt.Sprint(prefix, n)
		}
	}
	if isTaken(name) {
		return "", 0, fmt.Errorf("%s is in use", name)
	}
	return name, number, nil
}

// ReleasePad ends a stream. Upstream sees a pad that is not linked.
func (s *sink) ReleasePad(pad gst.Pad) {
	s.mu.Lock()
	stream := s.streams[pad]
	delete(s.streams, pad)
	s.mu.Unlock()
	pad.ClearTarget()
	s.Remove(stream)
	s.RemovePad(pad)
}
