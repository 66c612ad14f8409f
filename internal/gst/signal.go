package gst

// #include "bin.h"
import "C"

import (
	"runtime/cgo"
	"unsafe"
)

// hook is a Go function behind a signal or a probe. Its panics and errors are its element's.
type hook struct {
	element *Element
	signal  func(result *C.GValue, args []C.GValue) error
	buffer  func(Input) (keep bool)
	count   func(int)
	event   func(Event)
}

func (h *hook) handle() C.guintptr { return C.guintptr(cgo.NewHandle(h)) }

func hookOf(handle C.guintptr) *hook { return cgo.Handle(handle).Value().(*hook) }

// OnPadAdded handles a child's new pads. An error is posted.
func (e *Element) OnPadAdded(child Object, added func(Pad) error) {
	h := hook{element: e, signal: func(_ *C.GValue, args []C.GValue) error {
		return added(Pad{(*C.GstPad)(C.g_value_get_object(&args[0]))})
	}}
	C.gortp_connect(child.c, cString("pad-added"), h.handle())
}

// Connect handles a child's signal whose arguments are Values. The handler's
// result may be nil. An error is posted.
func (e *Element) Connect(child Object, signal string, handler func(args []Value) (Value, error)) {
	h := hook{element: e, signal: func(result *C.GValue, args []C.GValue) error {
		values := make([]Value, len(args))
		for i := range args {
			values[i] = loadValue(&args[i])
		}
		value, err := handler(values)
		if value != nil {
			assign(result, value)
		}
		return err
	}}
	C.gortp_connect(child.c, cString(signal), h.handle())
}

// Part emits an action signal that takes a number and gives an object, which the
// emitter keeps alive.
func (o Object) Part(signal string, number int) (Object, bool) {
	part := Object{C.gortp_emit_for_object(o.c, cString(signal), C.guint(number))}
	if part.c != nil {
		part.Unref()
	}
	return part, part.c != nil
}

// ProbeBuffers shows a function each buffer that passes a child's pad, but not
// those in lists. It says whether the buffer goes on.
func (e *Element) ProbeBuffers(p Pad, probe func(Input) (keep bool)) {
	C.gortp_probe(p.c, C.GST_PAD_PROBE_TYPE_BUFFER, (&hook{element: e, buffer: probe}).handle())
}

// CountBuffers tells a function how many buffers pass a child's pad, alone or in a list.
func (e *Element) CountBuffers(p Pad, add func(buffers int)) {
	C.gortp_probe_count(p.c, (&hook{element: e, count: add}).handle())
}

// Guard calls a function, whose panic becomes an element error as a callback's
// does. It is for the element's own goroutines.
func (e *Element) Guard(do func()) {
	defer e.rescue(nil)
	do()
}

// ProbeEvents shows a function each event that passes a child's pad downstream.
func (e *Element) ProbeEvents(p Pad, probe func(Event)) {
	C.gortp_probe(p.c, C.GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, (&hook{element: e, event: probe}).handle())
}

// OnFirstData calls a function before the first buffer or list passes a child's pad. An error is posted.
func (e *Element) OnFirstData(p Pad, first func() error) {
	h := hook{element: e, signal: func(*C.GValue, []C.GValue) error { return first() }}
	C.gortp_probe_first(p.c, h.handle())
}

//export goSignal
func goSignal(handle C.guintptr, result *C.GValue, count C.guint, args *C.GValue) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	h.element.flow(h.signal(result, unsafe.Slice(args, count)))
}

//export goProbeBuffer
func goProbeBuffer(handle C.guintptr, in *C.GortpInput) (keep C.gboolean) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	return cBool(h.buffer(inputOf(in)))
}

//export goProbeCount
func goProbeCount(handle C.guintptr, buffers C.guint) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	h.count(int(buffers))
}

//export goProbeEvent
func goProbeEvent(handle C.guintptr, event *C.GstEvent) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	h.event(Event{event})
}
