package gst

// #include "bin.h"
// #include "outlet.h"
import "C"

import (
	"runtime/cgo"
	"time"
	"unsafe"
)

// Interrupted is what a wait of an Outlet returns when it is interrupted. The call is repeated after a pause.
const Interrupted Flow = C.GORTP_FLOW_INTERRUPTED

// Outlet is the Go side of a GstBaseSink inside a bin. The base class prerolls, waits for the clock and
// posts EOS. All methods but Interrupt and Event are called on the streaming thread.
type Outlet interface {
	// Describe takes new caps when the first data has come for them, before the preroll.
	Describe(Structure) error
	// Render takes a buffer, or those of a list, when they are due. The latency is the pipeline's.
	Render(buffers []Input, latency time.Duration) error
	// Finish holds back the end of the stream until it returns.
	Finish() error
	// Event shows each event that comes downstream.
	Event(Event)
	// Interrupt says whether Render and Finish must return Interrupted where they would wait.
	Interrupt(bool)
}

type outlet struct {
	Outlet
	bin     *Element
	buffers []Input
}

// MakeOutlet is Make for a sink that leads to Go. Its errors are the bin's.
func (e *Element) MakeOutlet(o Outlet) Object {
	child := objectOf(C.gortp_outlet_new(C.guintptr(cgo.NewHandle(&outlet{Outlet: o, bin: e}))))
	C.gst_element_set_locked_state(child.element(), C.TRUE)
	C.gst_bin_add(e.bin(), child.element())
	return child
}

// ActAsSink makes a bin count as a sink, even while it is empty.
func (e *Element) ActAsSink() { C.gortp_bin_set_role(e.bin(), C.GST_PAD_SINK) }

// NewGhostPad makes a pad from one of the class's templates that stands for a child's pad, to be given to AddPad.
func (e *Element) NewGhostPad(template, name string, target Pad) Pad {
	t := C.gst_element_get_pad_template(e.element(), cString(template))
	return Pad{C.gst_ghost_pad_new_from_template(cString(name), target.c, t)}
}

// IsEmpty reports whether a bin has no children. One that is being freed loses them before its pads are released.
func (o Object) IsEmpty() bool { return o.bin().numchildren == 0 }

// Ref takes a reference.
func (o Object) Ref() { C.gst_object_ref(C.gpointer(o.c)) }

// Unlink undoes Link.
func (p Pad) Unlink(sink Pad) { C.gst_pad_unlink(p.c, sink.c) }

// Notify tells the application that a Computed property has changed.
func (e *Element) Notify(p Property) { C.g_object_notify(e.Object.c, cString(p.name())) }

// At makes a request for a key unit, which the caller owns, apply from a running time on.
func (e Event) At(runningTime time.Duration) Event {
	var value C.GValue
	Uint64(runningTime).store(&value)
	C.gst_structure_take_value(C.gst_event_writable_structure(e.c), cString("running-time"), &value)
	return e
}

func outletOf(handle C.guintptr) *outlet { return cgo.Handle(handle).Value().(*outlet) }

//export goOutletDescribe
func goOutletDescribe(handle C.guintptr, pad *C.GstPad) (flow C.GstFlowReturn) {
	o := outletOf(handle)
	defer o.bin.rescue(&flow)
	caps := Pad{pad}.Caps()
	if caps.Name == "" { // a stop has taken them
		return C.GST_FLOW_FLUSHING
	}
	return o.bin.flow(o.Describe(caps))
}

//export goOutletRender
func goOutletRender(handle C.guintptr, inputs *C.GortpInput, count C.guint, latency C.GstClockTime) (flow C.GstFlowReturn) {
	o := outletOf(handle)
	defer o.bin.rescue(&flow)
	o.buffers = o.buffers[:0]
	all := unsafe.Slice(inputs, count)
	for i := range all {
		o.buffers = append(o.buffers, inputOf(&all[i]))
	}
	defer clear(o.buffers) // the memory is about to be freed
	return o.bin.flow(o.Render(o.buffers, time.Duration(latency)))
}

//export goOutletFinish
func goOutletFinish(handle C.guintptr) (flow C.GstFlowReturn) {
	o := outletOf(handle)
	defer o.bin.rescue(&flow)
	return o.bin.flow(o.Finish())
}

//export goOutletEvent
func goOutletEvent(handle C.guintptr, event *C.GstEvent) {
	o := outletOf(handle)
	defer o.bin.rescue(nil)
	o.Event(Event{event})
}

//export goOutletInterrupt
func goOutletInterrupt(handle C.guintptr, interrupted C.gboolean) {
	o := outletOf(handle)
	defer o.bin.rescue(nil)
	o.Interrupt(interrupted != 0)
}
