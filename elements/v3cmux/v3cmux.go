// Package v3cmux is the element that joins V3C components into a sample stream.
//
// Programs use it through elements.Register: its Go names may change.
package v3cmux

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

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
	Properties: []gst.Property{v3ccaps.MaxSizeBytes, ntpSync, stats},
	Base:       gst.OnElement(construct),
}

// element's inputs find the groups, and its source pad's thread pushes them. An input waits
// for that thread, but never inside downstream, so its pad can be released in any state.
type element struct {
	*gst.Element
	src gst.Pad
	// byNTP is the property ntp-sync at the last start.
	byNTP bool

	// mu guards all that follows, and is never held while downstream can block.
	mu sync.Mutex
	// changed is signalled for whatever an input or the source pad's thread may wait for.
	changed sync.Cond
	muxer   *mux.Muxer
	inputs  map[gst.Pad]*input
	outbox
	clock  senderClock
	counts counts
	waits  waits
}

func construct(e *gst.Element) *element {
	m := &element{Element: e, muxer: mux.New(), inputs: map[gst.Pad]*input{}}
	m.changed.L = &m.mu
	m.src = e.NewPad("src", "src", gst.PadHandlers{Loop: m.sendNext, Interrupt: m.interrupt})
	m.src.AddOwnLatency()
	e.AddPad(m.src)
	return m
}

func (m *element) Start() error {
	m.locked(func() {
		m.muxer.MaxBytes = int(v3ccaps.MaxSizeBytes.Get(m.Element))
		m.outbox = outbox{active: true}
		m.counts = counts{}
		m.waits = nil
		m.clock = senderClock{}
	})
	m.byNTP = bool(ntpSync.Get(m.Element))
	m.SetLatency(0)
	return nil
}

func (m *element) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.muxer.Reset()
	m.discardOutput()
	for _, in := range m.inputs {
		in.flushing = false
		in.refused = false
		in.untimed = untimedRun{}
		in.sender = senderOffset{}
	}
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
	in := &input{element: m}
	var err error
	m.locked(func() {
		in.Input, err = m.muxer.Add(name)
		for errors.Is(err, mux.ErrInUse) && strings.Contains(text, "%u") {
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
	var in *input
	m.locked(func() { in = m.inputs[pad] })
	stop := gst.NewFlushStop()
	defer stop.Unref()
	in.endFlush(stop)

	var err error
	m.locked(func() {
		m.muxer.Remove(in.Input)
		delete(m.inputs, pad)
		m.changed.Broadcast()
		if len(m.inputs) > 0 && m.muxer.Ended() { // the others were waiting only for this one
			err = m.collect(gst.NoTime)
		}
	})
	m.RemovePad(pad)
	if err != nil {
		m.Fail(err)
	}
}

// locked lets go after a panic too, which becomes an element error and must not become a hang.
func (m *element) locked(do func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
}

// collect puts the groups that are over into the outbox, and EOS after the last.
// Now is the time of the frame that has just come, or NoTime. The caller holds the lock.
func (m *element) collect(now time.Duration) error {
	var buffer gst.Buffer
	m.muxer.Allocate = func(size int) (memory []byte) {
		buffer, memory = gst.AllocateBuffer(size)
		return memory
	}
	for {
		group, ok, err := m.muxer.Next()
		if err != nil {
			return gst.Negotiation.Errorf("%w", err)
		}
		if !ok {
			break
		}
		m.counts.add(group)
		if group.Data != nil && now != gst.NoTime {
			m.waits.add(now - group.PTS)
		}
		m.post(output{group: new(group), buffer: buffer, latency: m.waits.latency()})
	}
	if m.muxer.Ended() && !m.ended {
		m.ended = true
		m.post(output{event: gst.NewEOS()})
	}
	return nil
}
