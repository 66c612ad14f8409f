// Package v3cdemux is the element that splits a V3C sample stream into its components.
package v3cdemux

import (
	"errors"
	"slices"
	"time"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/demux"
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "v3cdemux", TypeName: "V3CDemux", Rank: gst.RankSecondary,
	LongName: "V3C demuxer", Klass: "Codec/Demuxer",
	Description: "Splits a V3C sample stream (ISO/IEC 23090-5) into timestamped atlas and video components",
	Pads: append(v3ccaps.Components(gst.Src, gst.Sometimes),
		gst.PadTemplate{Name: "sink", Direction: gst.Sink, Presence: gst.Always, Caps: v3ccaps.Stream}),
	Properties: []gst.Property{v3ccaps.Framerate, v3ccaps.MaxSizeBytes},
	Base:       gst.OnElement(construct),
}

// Typefinder recognises sample streams.
var Typefinder = &gst.Typefinder{
	Name: "gortp-v3c", Extensions: "v3c,bin,bit", Caps: v3ccaps.Stream, Rank: gst.RankSecondary, Size: 4096,
	Detect: func(start []byte) gst.Probability {
		if v3c.Detect(start) {
			return gst.NearlyCertain
		}
		return gst.NoMatch
	},
}

type output struct {
	gst.Pad
	name    volume.Name
	format  *volume.Format
	flow    error // of the last push
	running bool  // it has had a segment
	discont bool
}

type element struct {
	*gst.Element
	sink    gst.Pad
	demuxer *demux.Demuxer
	outputs []*output
	segment gst.Timeline
	base    time.Duration // the running time of the first frame
	group   gst.StreamGroup
	scratch []byte
	failed  bool // an error has been posted, and upstream's EOS must not repeat it
}

func construct(e *gst.Element) *element {
	d := &element{Element: e}
	d.sink = e.NewPad("sink", "sink", gst.PadHandlers{Chain: d.chain, Event: d.event})
	e.AddPad(d.sink)
	return d
}

func (d *element) Start() error {
	rate := v3ccaps.Framerate.Get(d.Element)
	d.demuxer = &demux.Demuxer{
		Rate:     nalu.NewRatio(uint64(rate.Num), uint64(rate.Den)),
		MaxBytes: int(v3ccaps.MaxSizeBytes.Get(d.Element)),
		Warn:     func(err error) { d.Warn("%v", err) },
	}
	d.base, d.group, d.failed = gst.NoTime, gst.NewStreamGroup(), false
	for _, out := range d.outputs {
		out.flow, out.running = nil, false
	}
	return nil
}

func (d *element) Stop() {
	for _, out := range d.outputs {
		d.RemovePad(out.Pad)
	}
	*d = element{Element: d.Element, sink: d.sink}
}

func (d *element) event(e gst.Event) bool {
	switch e.Type() {
	case gst.EventStreamStart, gst.EventCaps, gst.EventGap:
		return true
	case gst.EventSegment:
		d.segment = e.Timeline()
		return true
	case gst.EventFlushStop:
		_ = d.Start() // A sample stream can only be read from its start.
	case gst.EventEOS:
		if d.failed {
			break
		}
		d.demuxer.End()
		if err := d.drain(); errors.Is(err, gst.NotLinked) || errors.Is(err, gst.NotNegotiated) {
			// No source is left to turn the flow into a message.
			d.Fail(gst.Negotiation.Errorf("no pad of v3cdemux is linked to an element that takes its data (%s)", err.Error()))
		} else if err != nil {
			d.Fail(err)
		}
	}
	return d.sink.DefaultEvent(e)
}

func (d *element) chain(in gst.Input) error {
	if d.base == gst.NoTime {
		d.base = max(d.segment.RunningTime(in.Timing().PTS), 0)
	}
	d.demuxer.Write(in.Data)
	err := d.drain()
	d.failed = err != nil && !errors.Is(err, gst.EndOfStream) && !errors.Is(err, gst.Flushing)
	return err
}

func (d *element) drain() error {
	for {
		items, err := d.demuxer.Next()
		switch {
		case errors.Is(err, v3c.ErrNotV3C):
			return gst.WrongType.Errorf("%w", err)
		case len(items) == 0:
			return err
		}
		if err := d.announce(); err != nil {
			return err
		}
		for _, item := range items {
			if err := d.push(item); err != nil {
				return err
			}
		}
	}
}

func (d *element) outputOf(name volume.Name) *output {
	if i := slices.IndexFunc(d.outputs, func(out *output) bool { return out.name == name }); i >= 0 {
		return d.outputs[i]
	}
	return nil
}

// announce brings pads and caps up to date, all before any data.
func (d *element) announce() error {
	first := len(d.outputs) == 0
	for _, s := range d.demuxer.Streams {
		out := d.outputOf(s.Name)
		if s.Format == nil || out != nil && out.format == s.Format {
			continue
		}
		caps, err := v3ccaps.Of(s.Format)
		if err != nil {
			return err
		}
		if out == nil {
			out = &output{name: s.Name, Pad: d.NewPad(v3ccaps.TemplateOf(s.Name.Type), s.Name.String(), gst.PadHandlers{})}
			d.outputs = append(d.outputs, out)
			d.StartStream(out.Pad, d.group, s.Name.Type == v3c.CommonAtlas, caps)
			d.AddPad(out.Pad)
		} else {
			out.PushEvent(gst.NewCaps(caps))
		}
		if out.format = s.Format; !out.running {
			out.running, out.discont = true, true
			out.PushEvent(gst.NewSegment(0, max(d.base, 0)))
		}
	}
	if first {
		d.NoMorePads()
	}
	return nil
}

func (d *element) push(item demux.Item) error {
	out := d.outputOf(item.Stream.Name)
	if len(item.Units) == 0 {
		out.PushEvent(gst.NewGap(item.PTS, item.Duration))
		return nil
	}
	d.scratch = out.format.Framing.Append(d.scratch[:0], item.Units...)
	buffer := gst.NewBuffer(d.scratch)
	buffer.SetTiming(gst.Timing{PTS: item.PTS, DTS: item.DTS})
	buffer.SetDuration(item.Duration)
	if buffer.SetFlags(gst.Marker); !item.Key {
		buffer.SetFlags(gst.DeltaUnit)
	}
	if out.discont {
		buffer.SetFlags(gst.Discont)
	}
	out.flow, out.discont = out.Push(buffer), false
	return d.combine(out.flow)
}

// combine goes on for as long as any pad wants data, as GstFlowCombiner does.
func (d *element) combine(flow error) error {
	if !errors.Is(flow, gst.NotLinked) && !errors.Is(flow, gst.EndOfStream) {
		return flow
	}
	for _, out := range d.outputs {
		if out.flow == nil {
			return nil
		}
		if errors.Is(out.flow, gst.EndOfStream) {
			flow = out.flow
		}
	}
	return flow
}
