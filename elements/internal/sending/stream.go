package sending

import (
	"cmp"
	"sync/atomic"
	"time"

	"gortp/elements/internal/classes"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/payload/formats"
	"gortp/payload/v3c"
)

const (
	// RTPCaps are those of a stream that needs no payloader.
	RTPCaps = "application/x-rtp"

	// Upstream may run so far ahead of a stream's sink. That delays the answer of an encoder that is
	// not live, but with several streams it must cover a demuxer's interleaving.
	queueTime       = 40 * time.Millisecond
	interleavedTime = 500 * time.Millisecond
	queueBytes      = 32 << 20

	// commonKeyframeLead is how far ahead the key frames of several encoders are asked for.
	commonKeyframeLead = 20 * time.Millisecond
)

// Stream is one input of a Bin.
type Stream struct {
	Name   string
	Number int
	// Entry takes frames or RTP packets.
	Entry gst.Pad

	bin             *Bin
	queue, sink     gst.Object
	queued, packets gst.Pad // the queue's output and the sink's input
	interrupted     atomic.Bool
	isComponent     atomic.Bool
	streaming
}

// streaming is what the queue's thread owns during a run.
type streaming struct {
	payloader gst.Object     // or zero
	header    v3c.UnitHeader // of a V3C component whose caps have one
	segment   gst.Segment
	output    *output // from the first packet on
	failed    bool
}

func newStream(b *Bin, name string, number int) (*Stream, error) {
	queue, err := b.Make("queue", gst.Fields{
		"max-size-time": gst.Uint64(queueTime), "max-size-bytes": gst.Uint(queueBytes), "max-size-buffers": gst.Uint(0), "silent": gst.Bool(true),
	})
	if err != nil {
		return nil, err
	}
	s := &Stream{Name: name, Number: number, bin: b, queue: queue}
	s.sink = b.MakeOutlet(outlet{s})
	s.Entry, _ = queue.Pad("sink") // These pads are always there.
	s.queued, _ = queue.Pad("src")
	s.packets, _ = s.sink.Pad("sink")
	b.ProbeEvents(s.queued, func(e gst.Event) {
		if e.Type() != gst.EventCaps || s.payloader != (gst.Object{}) {
			return
		}
		if err := s.takeCaps(e.Caps()); err != nil {
			b.Fail(err)
		}
	})
	return s, s.queued.Link(s.packets)
}

// takeCaps puts a payloader between the queue and the sink, unless the caps are of RTP.
func (s *Stream) takeCaps(caps gst.Structure) error {
	_, named := volume.ParseName(s.Name)
	format := formats.OfMediaType(caps.Name)
	encoding, _ := caps.Text("encoding-name")
	_, hasHeader := caps.Fields["vuh_data"]
	s.isComponent.Store(named || hasHeader || format == &formats.V3C.Description || formats.Find(encoding) == formats.V3C)
	if caps.Name == RTPCaps {
		return nil
	}
	if format == nil {
		return gst.Negotiation.Errorf("%s does not take %s: put a payloader before it", s.Name, caps.Name)
	}
	r := s.bin.current()
	properties := gst.Fields{"mtu": r.payloaderMTU, "timestamp-offset": gst.Uint(r.timestampOffset)}
	if hasHeader {
		header, _, err := v3ccaps.Read(caps)
		if err != nil {
			return err
		}
		s.header = header
	} else if format.Syntax != nil && format != &formats.V3C.Description {
		// Where a V3C stream repeats its parameter sets, a group of frames begins. Other streams need them at each key frame.
		properties["config-interval"] = gst.Int(-1)
	}
	payloader, err := s.bin.Make(classes.Payloader(format), properties)
	if err != nil {
		return err
	}
	// It stays apart from the bin's changes of state, which this thread could race with.
	s.payloader = payloader
	s.queued.Unlink(s.packets)
	err = payloader.Link("src", s.sink, "sink")
	if !payloader.SetState(gst.Paused) {
		return gst.Failed
	}
	return cmp.Or(err, s.queue.Link("src", payloader, "sink"))
}

// reset follows a run.
func (s *Stream) reset() {
	if s.payloader != (gst.Object{}) {
		s.bin.Discard(s.payloader)
		_ = s.queued.Link(s.packets) // Both are free now.
	}
	s.streaming = streaming{}
}

// discard stops the sink first, in which the queue's thread may be waiting.
func (s *Stream) discard() {
	s.bin.Discard(s.sink)
	s.bin.Discard(s.queue)
	if s.payloader != (gst.Object{}) {
		s.bin.Discard(s.payloader)
	}
}

// outlet is a Stream as its sink sees it.
type outlet struct{ *Stream }

// Describe posts its error, and leaves it to Render to stop the stream. GstBaseSink leaks its caps if its preroll fails.
func (s outlet) Describe(caps gst.Structure) error {
	if err := s.describe(caps); err != nil {
		s.failed = true
		s.bin.Fail(err)
	}
	return nil
}

func (s outlet) describe(caps gst.Structure) (err error) {
	if caps.Name != RTPCaps { // takeCaps has said why
		return gst.NotNegotiated
	}
	r := s.bin.current()
	if s.output == nil {
		if s.output, err = r.join(s.Stream, caps); err != nil {
			return err
		}
	}
	r.setCaps(s.output, caps)
	return r.description.update(s.output, caps)
}

func (s outlet) Render(packets []gst.Input, latency time.Duration) error {
	switch {
	case s.failed:
		return gst.Failed
	case s.output == nil:
		return gst.Negotiation.Errorf("the input has no caps: put a parser or demuxer before %s", s.bin.Name())
	}
	return s.bin.current().push(s.output, packets, latency)
}

func (s outlet) Finish() error {
	if s.output == nil {
		return nil
	}
	last, err := s.bin.current().finish(s.output)
	if last {
		s.bin.Report()
	}
	return err
}

func (s outlet) Event(e gst.Event) {
	switch r := s.bin.current(); e.Type() {
	case gst.EventSegment:
		s.segment = e.Segment()
	case gst.EventFlushStop:
		if s.output != nil {
			r.flush(s.output)
		}
	case gst.EventGap, gst.EventEOS:
		if s.packets.Caps().Name != "" {
			break
		}
		if err := r.description.skip(s.Stream); err != nil {
			s.bin.Fail(err)
		}
	}
}

func (s outlet) Interrupt(interrupted bool) {
	s.interrupted.Store(interrupted)
	s.bin.current().wakeStreams()
}
