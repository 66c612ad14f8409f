// Package gsttest runs elements in real GStreamer for tests: in this process
// with a Pipeline, or as the built plugin with Launch.
package gsttest

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gortp/elements"
	"gortp/internal/gst"
)

// Timeout bounds every pipeline.
const Timeout = 2 * time.Minute

// Buffer is a copy of a buffer that went in or came out.
type Buffer struct {
	Data []byte
	gst.Timing
	Duration time.Duration
	Flags    gst.Flags
	// Caps are those that it came out under.
	Caps gst.Structure
}

// Has reports whether any of the flags is set.
func (b Buffer) Has(flags gst.Flags) bool { return b.Flags&flags != 0 }

// Pipeline is a pipeline whose unlinked sink pad, after Start, is fed by the test and
// whose unlinked source pad, if any, is collected. Pushing is synchronous.
type Pipeline struct {
	Object
	// In and Out are the test's own pads.
	In, Out Pad
	// OnOutput, if set before data flows, takes the output in place of Take.
	OnOutput func(gst.Input)
	// OnEvent, if set before data flows, sees each event that comes out.
	OnEvent func(gst.Event)

	tb       testing.TB
	ended    chan struct{}
	close    func()
	fed      bool
	messages []Message

	mu          sync.Mutex
	caps        gst.Structure
	output      []Buffer
	keyRequests []bool
}

// Register adds the elements to this process, where a GLib critical is now fatal.
func Register(tb testing.TB) {
	tb.Helper()
	if err := elements.Register(); err != nil {
		tb.Fatal(err)
	}
	makeCriticalsFatal()
}

// New builds a pipeline from a gst-launch-1.0 description. It is closed with the test.
func New(tb testing.TB, format string, args ...any) *Pipeline {
	tb.Helper()
	Register(tb)
	description := fmt.Sprintf(format, args...)
	if last := description[strings.LastIndex(description, "!")+1:]; strings.Contains(strings.Fields(last)[0], "/") {
		description += " ! identity" // caps cannot end a description
	}
	object, err := Parse(description)
	if err != nil {
		tb.Fatalf("%s: %v", description, err)
	}
	p := &Pipeline{Object: object, tb: tb, ended: make(chan struct{}, 1)}
	p.In = newPad(gst.Src, gst.PadHandlers{Event: p.upstreamEvent, Query: p.upstreamQuery})
	p.Out = newPad(gst.Sink, gst.PadHandlers{Chain: p.collect, Event: p.downstreamEvent, Query: answerAnyCaps})
	if src, ok := object.UnlinkedPad(gst.Src); ok {
		p.must(src.Link(p.Out.Pad))
	}

	watchdog := Watchdog(description)
	p.close = sync.OnceFunc(func() {
		p.SetState(gst.Null)
		p.Unref()
		p.In.Object().Unref()
		p.Out.Object().Unref()
		watchdog.Stop()
	})
	tb.Cleanup(p.close)
	return p
}

// Watchdog ends the process unless it is stopped in time. A streaming thread that
// hangs cannot be failed in any gentler way.
func Watchdog(description string) *time.Timer {
	return time.AfterFunc(5*Timeout, func() { panic("a pipeline hangs: " + description) })
}

// Close stops and frees the pipeline before the test ends.
func (p *Pipeline) Close() { p.close() }

func (p *Pipeline) must(err error) {
	p.tb.Helper()
	if err != nil {
		p.tb.Fatalf("%v; errors: %q", err, p.Errors())
	}
}

// Element finds an element by name.
func (p *Pipeline) Element(name string) Object {
	p.tb.Helper()
	element, ok := p.Child(name)
	if !ok {
		p.tb.Fatalf("no element is named %s", name)
	}
	return element
}

// SetProperty sets a property of a named element, from its text.
func (p *Pipeline) SetProperty(element, property, value string) {
	p.tb.Helper()
	p.must(p.Element(element).Set(property, gst.String(value)))
}

// Stat reads a field of a named element's payload-stats.
func (p *Pipeline) Stat(element, field string) int {
	p.tb.Helper()
	return int(p.Element(element).Get("payload-stats").(gst.Structure).Fields[field].(gst.Uint64))
}

// Start plays the pipeline and begins a stream of time with the caps, if any.
func (p *Pipeline) Start(caps string) *Pipeline {
	p.tb.Helper()
	if sink, ok := p.UnlinkedPad(gst.Sink); ok && !p.fed {
		p.fed = true
		p.must(p.In.Link(sink))
	}
	p.SetState(gst.Playing)
	p.In.PushEvent(gst.NewStreamStart("test"))
	if caps != "" {
		p.SetCaps(caps)
	}
	p.In.PushEvent(gst.NewSegment(0, 0))
	return p
}

// SetCaps sends caps. A refusal shows in Errors, or in the next Push.
func (p *Pipeline) SetCaps(text string) {
	p.tb.Helper()
	caps, err := gst.ParseCaps(text)
	p.must(err)
	_ = p.In.SetCaps(caps.First())
}

// TryPush feeds a buffer and gives the flow.
func (p *Pipeline) TryPush(b Buffer) error {
	buffer := gst.NewBuffer(b.Data)
	buffer.SetTiming(b.Timing)
	buffer.SetFlags(b.Flags & (gst.Discont | gst.Marker | gst.Header | gst.DeltaUnit | gst.DecodeOnly))
	if b.Duration > 0 {
		buffer.SetDuration(b.Duration)
	}
	return p.In.Push(buffer)
}

// Push feeds buffers, which must be accepted.
func (p *Pipeline) Push(buffers ...Buffer) *Pipeline {
	p.tb.Helper()
	for _, b := range buffers {
		p.must(p.TryPush(b))
	}
	return p
}

// Refuses feeds a buffer and ends the stream, which must give an error with all the phrases.
func (p *Pipeline) Refuses(b Buffer, phrases ...string) {
	p.tb.Helper()
	if p.TryPush(b) == nil {
		p.In.PushEvent(gst.NewEOS())
	}
	errs := p.Errors()
	for _, phrase := range phrases {
		if len(errs) == 0 || !strings.Contains(errs[0], phrase) {
			p.tb.Errorf("no error says %q: %q", phrase, errs)
		}
	}
}

// Flush flushes and begins a new segment, as a seek does.
func (p *Pipeline) Flush() {
	p.In.PushEvent(NewFlushStart())
	p.In.PushEvent(NewFlushStop())
	p.In.PushEvent(gst.NewSegment(0, 0))
}

// Finish ends the stream that the test feeds, and takes the output.
func (p *Pipeline) Finish() []Buffer {
	p.tb.Helper()
	p.In.PushEvent(gst.NewEOS())
	p.must(p.Wait())
	return p.Take()
}

// Run plays a pipeline with its own source to the end, and takes the output.
func (p *Pipeline) Run() []Buffer {
	p.tb.Helper()
	p.must(p.Try())
	return p.Take()
}

// Try plays a pipeline with its own source, and gives its first error.
func (p *Pipeline) Try() error {
	p.SetState(gst.Playing)
	return p.Wait()
}

// Wait waits for the end of the stream, and gives the first error.
func (p *Pipeline) Wait() error {
	p.tb.Helper()
	for deadline := time.Now().Add(Timeout); time.Now().Before(deadline); p.readBus(2 * time.Millisecond) {
		ended := len(p.ended) > 0
		if errs := p.Errors(); len(errs) > 0 {
			return errors.New(errs[0])
		}
		if i := slices.Index(p.messages, Message{Type: MessageEOS}); i >= 0 {
			p.messages = slices.Delete(p.messages, i, i+1)
			return nil
		}
		if ended {
			<-p.ended
			return nil
		}
	}
	p.tb.Fatalf("the pipeline did not end in %v", Timeout)
	return nil
}

// Take gives the output since the last call.
func (p *Pipeline) Take() (output []Buffer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	output, p.output = p.output, nil
	return output
}

// Caps gives the latest output caps.
func (p *Pipeline) Caps() gst.Structure {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.caps
}

// KeyRequests lists all-headers for each key-unit request that reached the input.
func (p *Pipeline) KeyRequests() []bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.keyRequests)
}

// Errors lists the errors posted so far.
func (p *Pipeline) Errors() []string { return p.texts(MessageError) }

// Warnings lists the warnings posted so far.
func (p *Pipeline) Warnings() []string { return p.texts(MessageWarning) }

// Posted lists the element messages so far.
func (p *Pipeline) Posted() []string { return p.texts(MessageElement) }

func (p *Pipeline) texts(kind MessageType) (texts []string) {
	p.readBus(0)
	for _, m := range p.messages {
		if m.Type == kind {
			texts = append(texts, m.Text)
		}
	}
	return texts
}

func (p *Pipeline) readBus(wait time.Duration) {
	for m := p.NextMessage(wait); m.Type != NoMessage; m = p.NextMessage(0) {
		p.messages = append(p.messages, m)
	}
}

func (p *Pipeline) collect(in gst.Input) error {
	if p.OnOutput != nil {
		p.OnOutput(in)
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.output = append(p.output, Buffer{slices.Clone(in.Data), in.Timing(), in.Duration(), in.Flags(), p.caps})
	return nil
}

func (p *Pipeline) downstreamEvent(e gst.Event) bool {
	if p.OnEvent != nil {
		p.OnEvent(e)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case e.Type() == gst.EventCaps:
		p.caps = e.Caps()
	case e.Type() == gst.EventEOS && len(p.ended) == 0:
		p.ended <- struct{}{}
	}
	return true
}

func (p *Pipeline) upstreamEvent(e gst.Event) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	allHeaders, ok := e.KeyUnit()
	if ok {
		p.keyRequests = append(p.keyRequests, allHeaders)
	}
	return ok
}

func (p *Pipeline) upstreamQuery(q gst.Query) bool { return answerLive(q) || p.In.DefaultQuery(q) }
