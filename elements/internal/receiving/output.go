package receiving

import (
	"cmp"
	"errors"
	"sync/atomic"

	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/session"
)

// Output is the way of one stream, or of a V3C component's streams, out of the run's thread.
type Output struct {
	run     *Run
	name    string
	streams []*session.Incoming

	// head feeds the depayloader if there is one, and else the queue. It is zero before Start.
	head        gst.Pad
	depayloader gst.Object
	queue       gst.Object
	tail        gst.Pad // the queue's source pad
	exposed     gst.Pad // the element's pad for it, or zero

	overrun       bool // the queue has dropped a buffer
	wantsKeyframe atomic.Bool
	counts        counts
}

// NewOutput adds an output whose queue holds at least maxBytes. Its name is that of its pad, and of its statistics.
func (r *Run) NewOutput(name string, maxBytes int, streams ...*session.Incoming) (*Output, error) {
	// The queue has room for all that the receiver lets go at once.
	queue, err := r.Make("queue", gst.Fields{
		"max-size-buffers": gst.Uint(2 * session.MaxWaiting), "max-size-bytes": gst.Uint(max(maxBytes, volume.DefaultMaxBytes)),
		"max-size-time": gst.Uint64(0), "leaky": gst.String("upstream"),
	})
	if err != nil {
		return nil, err
	}
	out := &Output{run: r, name: name, streams: streams, queue: queue}
	if out.tail, err = queue.Pad("src"); err != nil {
		return nil, err
	}
	r.Connect(queue, "overrun", func([]gst.Value) (gst.Value, error) {
		out.overrun = true
		r.Warn("Dropping frames of %s, since what follows it in the pipeline does not keep up", name)
		return nil, nil
	})
	queue.Play()
	for _, in := range streams {
		r.byStream[in] = out
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.outputs = append(r.outputs, out)
	return out, nil
}

// Outputs lists those that have been added.
func (r *Run) Outputs() []*Output { return r.outputs }

// Expose gives the output a pad of the element. Those who link it see the preview as its caps.
func (o *Output) Expose(template string, preview gst.Structure) {
	o.exposed = o.run.ExposePad(template, o.name, o.tail, preview)
	o.run.KeepInTime(o.exposed)
}

// Link leads the output to a pad of a child instead.
func (o *Output) Link(sink gst.Pad) error { return o.tail.Link(sink) }

// Start begins a stream of the buffers that Push takes, in place of any before. One that will have none may do without caps.
func (o *Output) Start(caps gst.Structure, sparse bool) error {
	o.detach()
	return o.attach(o.queue, caps, sparse)
}

// StartDepayloader is Start for a stream of packets, which the caller feeds to a new depayloader of gortp's.
func (o *Output) StartDepayloader(factory string, properties gst.Fields, caps gst.Structure) (*gst.Depayloader, error) {
	o.detach()
	var err error
	if o.depayloader, err = o.run.Make(factory, properties); err != nil {
		return nil, err
	}
	if err := o.depayloader.Link("src", o.queue, "sink"); err != nil {
		return nil, err
	}
	o.depayloader.Play()
	return o.depayloader.AsDepayloader(), o.attach(o.depayloader, caps, false)
}

func (o *Output) attach(first gst.Object, caps gst.Structure, sparse bool) error {
	sink, err := first.Pad("sink")
	if err != nil {
		return err
	}
	o.head = o.run.NewInnerPad(o.name, gst.PadHandlers{
		Event: o.upstreamEvent,
		Query: func(q gst.Query) bool { return q.AnswerAsLive(o.run.Latency()) },
	})
	if err := o.head.Link(sink); err != nil {
		return err
	}
	o.run.StartStream(o.head, o.run.group, sparse, caps)
	o.head.PushEvent(gst.NewSegment(0, 0))
	return nil
}

func (o *Output) detach() {
	if o.depayloader != (gst.Object{}) {
		o.run.Discard(o.depayloader)
	}
	if o.head != (gst.Pad{}) {
		o.head.Object().Unref()
	}
	o.head, o.depayloader = gst.Pad{}, gst.Object{}
}

func (o *Output) upstreamEvent(e gst.Event) bool {
	if _, ok := e.KeyUnit(); ok {
		o.RequestKeyframe()
	}
	return e.Type() != gst.EventSeek
}

// RequestKeyframe asks the sender for one, from any thread.
func (o *Output) RequestKeyframe() {
	if !o.wantsKeyframe.Swap(true) {
		o.run.poller.Wake()
	}
}

// SetCaps describes the buffers or packets that follow.
func (o *Output) SetCaps(caps gst.Structure) { o.head.PushEvent(gst.NewCaps(caps)) }

// Push takes a buffer. What downstream makes of it shows in Flow.
func (o *Output) Push(b gst.Buffer) { _ = o.head.Push(b) }

// PushEvent takes an event.
func (o *Output) PushEvent(e gst.Event) { o.head.PushEvent(e) }

// Flow gives downstream's answer to the last buffer: nil or a gst.Flow. A flush passes, and so counts as nil.
func (o *Output) Flow() error {
	flow := o.tail.LastFlow()
	if o.exposed != (gst.Pad{}) {
		flow = cmp.Or(flow, o.exposed.LastFlow())
	}
	if errors.Is(flow, gst.Flushing) {
		return nil
	}
	return flow
}

// Stopped gives the error with which a source ends its stream over a flow from downstream.
func Stopped(flow error) error {
	if flow == nil || errors.Is(flow, gst.EndOfStream) {
		return flow
	}
	return errors.New("the stream has stopped downstream: " + flow.Error())
}

func (o *Output) end() {
	if o.head == (gst.Pad{}) {
		if err := o.Start(gst.Structure{}, false); err != nil {
			o.run.Fail(err)
			return
		}
	}
	o.head.PushEvent(gst.NewEOS())
}

func (o *Output) close() {
	o.run.Discard(o.queue) // Its thread is the last to use the other pads.
	o.detach()
	if o.exposed != (gst.Pad{}) {
		o.run.RemovePad(o.exposed)
	}
}
