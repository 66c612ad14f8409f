package gsttest

import "gortp/internal/gst"

// Tap gives a view of the pipeline whose output is that of a named element, for a pipeline with several unlinked ends.
func (p *Pipeline) Tap(element string) *Pipeline {
	p.tb.Helper()
	src, err := p.Element(element).Pad("src")
	p.must(err)
	tap := &Pipeline{Object: p.Object, tb: p.tb, ended: make(chan struct{}, 1)}
	tap.Out = newPad(gst.Sink, gst.PadHandlers{Chain: tap.collect, Event: tap.downstreamEvent, Query: answerAnyCaps})
	p.tb.Cleanup(func() {
		p.Close()
		tap.Out.Object().Unref()
	})
	if src.Link(tap.Out.Pad) != nil { // It is the end that New has linked.
		return p
	}
	return tap
}

// Await takes the output until there are so many buffers.
func (p *Pipeline) Await(buffers int) (output []Buffer) {
	p.tb.Helper()
	Await(p.tb, "the pipeline's output", func() bool {
		if errs := p.Errors(); len(errs) > 0 {
			p.tb.Fatalf("after %d of %d buffers: %q", len(output), buffers, errs)
		}
		output = append(output, p.Take()...)
		return len(output) >= buffers
	})
	return output
}
