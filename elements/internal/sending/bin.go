// Package sending is the bin behind gortpsink and rtpv3csink. It joins pads and sockets to a session.Sender.
//
// Each stream has a queue, so that one thread can preroll them all, then a payloader unless it comes as RTP, and
// a sink that waits for the clock. That sink gives a frame's packets to the Sender, and sends the first of them.
// One goroutine for the whole session sends the others when they are due, and reads the feedback.
package sending

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"gortp/internal/gst"
)

// Bin is embedded by an element on GstBin that has the Properties.
type Bin struct {
	*gst.Element
	layout Layout
	// run is the current one, or else the last, for its statistics.
	run atomic.Pointer[run]

	mu      sync.Mutex
	streams []*Stream
	// placeholder keeps the pipeline from playing until there is a stream to preroll. It is zero from then on.
	placeholder gst.Object
}

// New makes the bin of an element.
func New(e *gst.Element, layout Layout) *Bin {
	b := &Bin{Element: e, layout: layout}
	b.run.Store(&run{closed: true})
	e.ActAsSink()
	return b
}

func (b *Bin) current() *run { return b.run.Load() }

func runOf(i gst.Implementation) *run { return i.(interface{ current() *run }).current() }

// Start begins a session.
func (b *Bin) Start() error {
	settings, err := readSettings(b.Element, b.layout)
	if err != nil {
		return err
	}
	r, err := startRun(b, settings)
	if err != nil {
		return err
	}
	b.run.Store(r)
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.streams) == 0 {
		if b.placeholder, err = b.Make("fakesink", nil); err != nil {
			r.close()
			return err
		}
		b.UnlockChildren()
	}
	return nil
}

// Stop ends the session. The streams stay, for the next.
func (b *Bin) Stop() {
	b.current().close()
	b.dropPlaceholder()
	for _, s := range b.Streams() {
		s.reset()
	}
}

func (b *Bin) dropPlaceholder() {
	b.mu.Lock()
	placeholder := b.placeholder
	b.placeholder = gst.Object{}
	b.mu.Unlock()
	if placeholder != (gst.Object{}) {
		b.Discard(placeholder)
	}
}

// Streams lists the streams by their numbers.
func (b *Bin) Streams() []*Stream {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.streams)
}

// Add adds a stream, whose number decides its port and payload type. One that is named as a pad of v3cdemux is
// that component. The caller feeds its Entry.
func (b *Bin) Add(name string, number int) (*Stream, error) {
	s, err := newStream(b, name, number)
	if err != nil {
		return nil, err
	}
	b.mu.Lock()
	at, taken := slices.BinarySearchFunc(b.streams, number, func(s *Stream, number int) int { return s.Number - number })
	if !taken {
		b.streams = slices.Insert(b.streams, at, s)
	}
	if len(b.streams) > 1 {
		for _, s := range b.streams {
			_ = s.queue.Set("max-size-time", gst.Uint64(interleavedTime)) // newStream has set it before
		}
	}
	b.mu.Unlock()
	if taken {
		s.discard()
		return nil, fmt.Errorf("another stream has the port of %s", name)
	}
	s.sink.FollowParent()
	s.queue.FollowParent()
	b.dropPlaceholder()
	return s, nil
}

// Remove ends a stream, in any state.
func (b *Bin) Remove(s *Stream) {
	b.mu.Lock()
	b.streams = slices.DeleteFunc(b.streams, func(other *Stream) bool { return other == s })
	b.mu.Unlock()
	if b.IsEmpty() {
		return
	}
	s.discard()
	if err := b.current().leave(s); err != nil {
		b.Fail(err)
	}
}

// requestKeyframe asks a stream's encoder for a key frame. The components of a V3C stream need theirs
// at the same frame, so all are asked, for a time that no live encoder has reached yet.
func (b *Bin) requestKeyframe(o *output) {
	var entries []gst.Pad
	b.mu.Lock()
	for _, s := range b.streams {
		if s == o.stream || o.isComponent && s.isComponent.Load() {
			s.Entry.Object().Ref() // the stream may be removed meanwhile
			entries = append(entries, s.Entry)
		}
	}
	b.mu.Unlock()
	now := b.RunningTime()
	for _, entry := range entries {
		request := gst.NewKeyUnitRequest(true)
		if o.isComponent && now != gst.NoTime {
			request = request.At(now + commonKeyframeLead)
		}
		entry.PushEvent(request)
		entry.Object().Unref()
	}
}
