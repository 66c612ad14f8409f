package v3cdemux

import (
	"errors"
	"slices"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/demux"
)

// output is a source pad.
type output struct {
	gst.Pad
	name   volume.Name
	format *volume.Format // nil for a component that is absent
	segmentState
}

// segmentState is how far a pad has come in a segment. A seek or a flush resets it.
type segmentState struct {
	hasSegment bool
	hasBuffer  bool
	flow       error // of the last push
}

func (d *element) outputOf(name volume.Name) *output {
	if i := slices.IndexFunc(d.outputs, func(out *output) bool { return out.name == name }); i >= 0 {
		return d.outputs[i]
	}
	return nil
}

// announce brings pads and caps up to date, all before any data.
func (d *element) announce() error {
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
			out = d.addOutput(s.Name, caps)
		} else {
			out.PushEvent(gst.NewCaps(caps))
		}
		out.format = s.Format
	}
	d.addAbsent()
	d.sendSegments()
	if !d.awaitsPads() {
		d.endPads()
	}
	return nil
}

// awaitsPads reports whether no-more-pads is put off for a declared component that may yet begin: decodebin
// and parsebin would wait for ever with a pad that follows the signal. A muxer's groups have all that will come,
// and an application that has linked nothing may be waiting for the signal.
func (d *element) awaitsPads() bool {
	lacksPad := func(name volume.Name) bool { return d.outputOf(name) == nil }
	return !d.padsEnded && !d.groups.used &&
		slices.ContainsFunc(d.demuxer.Declared(), lacksPad) && slices.ContainsFunc(d.outputs, (*output).isLinked)
}

func (d *element) endPads() {
	if !d.padsEnded && len(d.outputs) > 0 {
		d.padsEnded = true
		d.NoMorePads()
	}
}

func (out *output) isLinked() bool {
	for range out.Downstream {
		return true
	}
	return false
}

// addAbsent adds pads that will have nothing but EOS, for a pipeline that waits for them by name.
func (d *element) addAbsent() {
	for _, name := range d.demuxer.Absent() {
		if d.outputOf(name) == nil {
			d.addOutput(name, gst.Structure{})
		}
	}
}

func (d *element) addOutput(name volume.Name, caps gst.Structure) *output {
	out := &output{name: name}
	out.Pad = d.NewPad(v3ccaps.TemplateOf(name.Type), name.String(), gst.PadHandlers{
		Event: func(e gst.Event) bool { return d.sourceEvent(out.Pad, e) },
		Query: func(q gst.Query) bool { return d.sourceQuery(out.Pad, q) },
	})
	d.outputs = append(d.outputs, out)
	out.Activate()
	d.StartStream(out.Pad, d.group, name.Type == v3c.CommonAtlas, caps)
	d.AddPad(out.Pad)
	return out
}

func (d *element) sendSegments() {
	for _, out := range d.outputs {
		if out.hasSegment {
			continue
		}
		out.hasSegment = true
		out.PushEvent(d.segment.Event().With(d.seqnum))
		if out.format == nil {
			out.flow = gst.NotLinked // it has no say in whether to go on
			out.PushEvent(gst.NewEOS().With(d.seqnum))
		}
	}
}

// broadcast takes an event, and sends it on every source pad.
func (d *element) broadcast(e gst.Event) {
	defer e.With(d.seqnum).Unref()
	d.sink.DefaultEvent(e)
}

func (d *element) push(item demux.Item) error {
	out := d.outputOf(item.Stream.Name)
	d.position = max(d.position, item.PTS+item.Duration)
	if item.IsGap() {
		out.PushEvent(gst.NewGap(item.PTS, item.Duration))
		return nil
	}
	buffer, memory := gst.AllocateBuffer(out.format.Framing.Size(item.Units...))
	out.format.Framing.Append(memory[:0], item.Units...)
	d.demuxer.Release(item)
	buffer.SetTiming(gst.Timing{PTS: item.PTS, DTS: item.DTS})
	buffer.SetDuration(item.Duration)
	buffer.SetFlags(gst.Marker)
	if !item.Key {
		buffer.SetFlags(gst.DeltaUnit)
	}
	if !out.hasBuffer {
		buffer.SetFlags(gst.Discont)
	}
	out.hasBuffer = true
	out.flow = out.Push(buffer)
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
