package gst

// #include "glue.h"
// #include "task.h"
import "C"

import (
	"fmt"
	"runtime/cgo"
	"unsafe"
)

// Direction says which way data passes a pad.
type Direction uint8

// The directions.
const (
	Src  Direction = C.GST_PAD_SRC
	Sink Direction = C.GST_PAD_SINK
)

// Presence says when an element has a pad.
type Presence uint8

// The presences.
const (
	Always    Presence = C.GST_PAD_ALWAYS
	Sometimes Presence = C.GST_PAD_SOMETIMES
	Request   Presence = C.GST_PAD_REQUEST
)

// PadTemplate describes a class's pads.
type PadTemplate struct {
	Name      string
	Direction Direction
	Presence  Presence
	Caps      string
}

// SinkAndSrc gives the templates of an element with one input and one output.
func SinkAndSrc(sinkCaps, srcCaps string) []PadTemplate {
	return []PadTemplate{{"sink", Sink, Always, sinkCaps}, {"src", Src, Always, srcCaps}}
}

func (t PadTemplate) create() *C.GstPadTemplate {
	caps := C.gst_caps_from_string(cString(t.Caps))
	defer unref(caps)
	return C.gst_pad_template_new(cString(t.Name), C.GstPadDirection(t.Direction), C.GstPadPresence(t.Presence), caps)
}

// Pad is a GstPad. It holds no reference: its element does.
type Pad struct{ c *C.GstPad }

// PadHandlers are a pad's callbacks. Nil ones leave GStreamer's default.
type PadHandlers struct {
	Chain func(Input) error
	Event func(Event) bool
	Query func(Query) bool
	// Loop is called again and again, on a thread of its own, while the pad is active. A sink pad
	// has that thread only if it Pulls, as it does where upstream can be read at any offset.
	Loop func()
	// Interrupt makes a Loop that waits return, when the pad is deactivated.
	Interrupt func()
}

type binding struct {
	PadHandlers
	element *Element
}

// NewPad makes a pad from one of the class's templates, to be given to AddPad.
func (e *Element) NewPad(template, name string, handlers PadHandlers) Pad {
	t := C.gst_element_get_pad_template(e.element(), cString(template))
	return Pad{C.gst_pad_new_from_template(t, cString(name))}.bind(binding{handlers, e})
}

func (p Pad) bind(b binding) Pad {
	C.gortp_pad_bind(p.c, C.guintptr(cgo.NewHandle(&b)), cBool(b.Chain != nil), cBool(b.Event != nil), cBool(b.Query != nil))
	if b.Loop != nil {
		C.gortp_pad_bind_loop(p.c)
	}
	return p
}

// AddPad takes a pad, and activates it if the element is running.
func (e *Element) AddPad(p Pad) { C.gst_element_add_pad(e.element(), p.c) }

// RemovePad unlinks, deactivates and releases a pad. In that order, upstream sees
// a pad that is not linked, and not a flush, which would stop its other pads too.
func (e *Element) RemovePad(p Pad) {
	if peer := C.gst_pad_get_peer(p.c); peer != nil {
		if p.c.direction == C.GST_PAD_SINK {
			C.gst_pad_unlink(peer, p.c)
		}
		C.gst_object_unref(C.gpointer(peer))
	}
	C.gst_pad_set_active(p.c, C.FALSE)
	C.gst_element_remove_pad(e.element(), p.c)
}

// Object gives the pad as an object, for its name, properties and references.
func (p Pad) Object() Object { return Object{(*C.GObject)(unsafe.Pointer(p.c))} }

// Link links a source pad to a sink pad.
func (p Pad) Link(sink Pad) error {
	if result := C.gst_pad_link_full(p.c, sink.c, C.GST_PAD_LINK_CHECK_TEMPLATE_CAPS); result != C.GST_PAD_LINK_OK {
		return fmt.Errorf("linking %s to %s: %s", p.Object().Name(), sink.Object().Name(), C.GoString(C.gst_pad_link_get_name(result)))
	}
	return nil
}

// Push takes a buffer and sends it to the peer. The error is a Flow.
func (p Pad) Push(b Buffer) error { return flowError(C.gst_pad_push(p.c, b.c)) }

// PushEvent takes an event and sends it to the peer.
func (p Pad) PushEvent(e Event) bool { return C.gst_pad_push_event(p.c, e.c) != 0 }

// DefaultEvent handles a borrowed event as GStreamer would.
func (p Pad) DefaultEvent(e Event) bool {
	return C.gst_pad_event_default(p.c, p.c.object.parent, e.Ref().c) != 0
}

// Caps gives the current caps, which are empty before negotiation.
func (p Pad) Caps() Structure { return takeCaps(C.gst_pad_get_current_caps(p.c)).First() }

// SetCaps sends caps downstream.
func (p Pad) SetCaps(s Structure) error {
	caps := Caps{s}.create()
	defer unref(caps)
	if C.gst_pad_push_event(p.c, C.gst_event_new_caps(caps)) == 0 {
		return p.refusal(s)
	}
	return nil
}

// refusal is the error for caps that could not be set.
func (p Pad) refusal(s Structure) error {
	if p.c.object.flags&C.GST_PAD_FLAG_FLUSHING != 0 {
		return Flushing
	}
	if p.c.object.flags&C.GST_PAD_FLAG_EOS != 0 { // as after a seek without a flush
		return EndOfStream
	}
	return Negotiation.Errorf("the next element refused the caps %.300s", s)
}

// Allowed gives what both the pad's template and its peer take, in the peer's order.
func (p Pad) Allowed() Caps {
	template := C.gst_pad_get_pad_template_caps(p.c)
	defer unref(template)
	peer := C.gst_pad_peer_query_caps(p.c, nil)
	defer unref(peer)
	return takeCaps(C.gst_caps_intersect_full(peer, template, C.GST_CAPS_INTERSECT_FIRST))
}

// Reconfigured reports, once, that downstream has asked for a new negotiation.
func (p Pad) Reconfigured() bool {
	return p.c.object.flags&C.GST_PAD_FLAG_NEED_RECONFIGURE != 0 && C.gst_pad_check_reconfigure(p.c) != 0
}

// Query is a borrowed GstQuery.
type Query struct{ c *C.GstQuery }

// DefaultQuery answers a query as GStreamer would.
func (p Pad) DefaultQuery(q Query) bool {
	return C.gortp_pad_query_default(p.c, p.c.object.parent, q.c) != 0
}

func bindingOf(handle C.guintptr) *binding { return cgo.Handle(handle).Value().(*binding) }

//export goPadChain
func goPadChain(handle C.guintptr, in *C.GortpInput) (flow C.GstFlowReturn) {
	b := bindingOf(handle)
	defer b.element.rescue(&flow)
	return b.element.flow(b.Chain(inputOf(in)))
}

//export goPadEvent
func goPadEvent(handle C.guintptr, event *C.GstEvent) (handled C.gboolean) {
	b := bindingOf(handle)
	defer b.element.rescue(nil)
	return cBool(b.Event(Event{event}))
}

//export goPadQuery
func goPadQuery(handle C.guintptr, query *C.GstQuery) (answered C.gboolean) {
	b := bindingOf(handle)
	defer b.element.rescue(nil)
	return cBool(b.Query(Query{query}))
}

//export goPadUnbind
func goPadUnbind(handle C.guintptr) { cgo.Handle(handle).Delete() }
