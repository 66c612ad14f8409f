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

// Guard calls a function, whose panic becomes an element error as a callback's
// does. It is for the element's own goroutines.
func (e *Element) Guard(do func()) {
	defer e.rescue(nil)
	do()
}

// ProbeEvents shows a function each event that passes a child's pad downstream.
func (e *Element) ProbeEvents(p Pad, probe func(Event)) {
	C.gortp_probe_events(p.c, (&hook{element: e, event: probe}).handle())
}

//export goSignal
func goSignal(handle C.guintptr, result *C.GValue, count C.guint, args *C.GValue) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	h.element.flow(h.signal(result, unsafe.Slice(args, count)))
}

//export goProbeEvent
func goProbeEvent(handle C.guintptr, event *C.GstEvent) {
	h := hookOf(handle)
	defer h.element.rescue(nil)
	h.event(Event{event})
}
