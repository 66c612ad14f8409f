package gsttest

// #include <gst/gst.h>
import "C"

import "gortp/internal/gst"

// WithoutClock makes a pipeline's elements wait for nothing, so that the times on its input are the only ones.
func (p *Pipeline) WithoutClock() *Pipeline {
	C.gst_pipeline_use_clock((*C.GstPipeline)(p.Native()), nil)
	return p
}

// Feed is a further input of a pipeline, for one that has several.
type Feed struct {
	pipeline *Pipeline
	pad      Pad
}

// Feed links a pad of a named element, requesting it if need be, and begins a stream of time. The pipeline must be playing.
func (p *Pipeline) Feed(element, pad, caps string) Feed {
	p.tb.Helper()
	sink, err := p.Element(element).Pad(pad)
	p.must(err)
	parsed, err := gst.ParseCaps(caps)
	p.must(err)
	f := Feed{p, newPad(gst.Src, gst.PadHandlers{Query: answerLive})}
	p.tb.Cleanup(func() {
		p.Close()
		f.pad.Object().Unref()
	})
	p.must(f.pad.Link(sink))
	f.pad.PushEvent(gst.NewStreamStart(pad))
	p.must(f.pad.SetCaps(parsed.First()))
	f.pad.PushEvent(gst.NewSegment(0, 0))
	return f
}

// Push feeds a buffer, which must be accepted.
func (f Feed) Push(b Buffer) {
	f.pipeline.tb.Helper()
	buffer := gst.NewBuffer(b.Data)
	buffer.SetTiming(b.Timing)
	f.pipeline.must(f.pad.Push(buffer))
}
