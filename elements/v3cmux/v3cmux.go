// Package v3cmux is the element that joins V3C components into a sample stream.
package v3cmux

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "v3cmux", TypeName: "V3CMux", Rank: gst.RankSecondary,
	LongName: "V3C muxer", Klass: "Codec/Muxer",
	Description: "Joins atlas and video components into a V3C sample stream (ISO/IEC 23090-5)",
	Pads: append(v3ccaps.Components(gst.Sink, gst.Request),
		gst.PadTemplate{Name: "src", Direction: gst.Src, Presence: gst.Always, Caps: v3ccaps.Stream}),
	Properties: []gst.Property{v3ccaps.MaxSizeBytes},
	Base:       gst.OnElement(construct),
}

// element has no thread: the input that completes a group pushes it.
type element struct {
	*gst.Element
	src     gst.Pad
	flushes atomic.Int32 // inputs between the start and the stop of a flush

	// pushing keeps groups in order. It is taken before mu, which is never held
	// while downstream can block, so that pads can come and go in PAUSED.
	pushing sync.Mutex
	running bool // a segment is out
	discont bool
	ended   bool

	mu     sync.Mutex
	muxer  *mux.Muxer
	inputs map[gst.Pad]*input
}

func construct(e *gst.Element) *element {
	m := &element{Element: e, muxer: mux.New(), inputs: map[gst.Pad]*input{}}
	m.src = e.NewPad("src", "src", gst.PadHandlers{})
	e.AddPad(m.src)
	return m
}

func (m *element) Start() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.muxer.MaxBytes = int(v3ccaps.MaxSizeBytes.Get(m.Element))
	return nil
}

func (m *element) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.muxer.Reset()
	for _, in := range m.inputs {
		in.flushing.Store(false)
		in.refused.Store(false)
	}
	m.flushes.Store(0)
	m.running, m.discont, m.ended = false, false, false
}

// RequestPad gives the lowest free number to a request without one.
func (m *element) RequestPad(template, text string) (gst.Pad, error) {
	if text == "" {
		text = template
	}
	name, ok := volume.ParseName(strings.Replace(text, "%u", "0", 1))
	if !ok || v3ccaps.TemplateOf(name.Type) != template {
		return gst.Pad{}, fmt.Errorf("%q is not a name for %s", text, template)
	}
	in := &input{mux: m}
	var err error
	m.locked(func() {
		for in.Input, err = m.muxer.Add(name); errors.Is(err, mux.ErrInUse) && strings.Contains(text, "%u"); {
			name.Index++
			in.Input, err = m.muxer.Add(name)
		}
		if err == nil {
			in.pad = m.NewPad(template, name.String(), gst.PadHandlers{Chain: in.chain, Event: in.event})
			m.inputs[in.pad] = in
		}
	})
	if err == nil {
		m.AddPad(in.pad)
	}
	return in.pad, err
}

func (m *element) ReleasePad(pad gst.Pad) {
	var ended bool
	m.locked(func() {
		m.muxer.Remove(m.inputs[pad].Input)
		delete(m.inputs, pad)
		ended = len(m.inputs) > 0 && m.muxer.Ended()
	})
	m.RemovePad(pad)
	if ended { // the others were waiting only for this one
		m.finish()
	}
}

// locked lets go after a panic too, which becomes an element error and must not become a hang.
func (m *element) locked(do func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
}

// finish writes what an input's end has completed, and ends the stream after the last input.
func (m *element) finish() {
	if err := m.drain(); err != nil {
		m.Fail(err)
	}
}

func (m *element) drain() (err error) {
	m.pushing.Lock()
	defer m.pushing.Unlock()
	for more := true; more && err == nil; {
		var group mux.Group
		var ended bool
		m.locked(func() {
			group, more, err = m.muxer.Next()
			ended = m.muxer.Ended()
		})
		switch {
		case err != nil:
			return gst.Negotiation.Errorf("%w", err)
		case more:
			err = m.push(group)
		}
		if ended && !m.ended && (!more || err != nil) {
			m.begin()
			m.ended = true
			m.src.PushEvent(gst.NewEOS())
		}
	}
	return err
}

func (m *element) begin() {
	if !m.running {
		m.StartStream(m.src, gst.NewStreamGroup(), false, gst.Structure{Name: v3ccaps.Stream})
		m.src.PushEvent(gst.NewSegment(0, 0))
		m.running, m.discont = true, true
	}
}

func (m *element) push(group mux.Group) error {
	if group.Data == nil {
		m.discont = true
		m.Warn("Dropped the group of frames at %v: %v", max(group.PTS, 0), group.Problem)
		return nil
	}
	if group.Problem != nil {
		m.Warn("%v", group.Problem)
	}
	m.begin()
	buffer := gst.NewBuffer(group.Data)
	buffer.SetTiming(gst.Timing{PTS: group.PTS, DTS: group.PTS})
	if m.discont {
		buffer.SetFlags(gst.Discont)
	}
	m.discont = false
	return m.src.Push(buffer)
}
