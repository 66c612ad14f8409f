package gst

// #include "glue.h"
import "C"

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

// Element is an instance of a Class.
type Element struct {
	Object
	c              *C.GortpElement
	class          *Class
	implementation Implementation
	// base is the *Payloader or the like, for the callbacks of its base class.
	base unsafe.Pointer
	// release frees what the base holds, after the implementation has stopped.
	release func()
	pinner  runtime.Pinner
	// started is guarded by the element's state lock.
	started bool

	mu       sync.Mutex
	values   map[string]Value // by the property's name
	warnings map[string]warning
	changed  atomic.Bool
	latency  atomic.Int64 // a time.Duration
	reporter reporter
}

func elementOf(c *C.GortpElement) *Element { return (*Element)(c._go) }

// SetLatency sets what an RTP element adds to the answer to a latency query.
func (e *Element) SetLatency(latency time.Duration) {
	if e.latency.Load() != int64(latency) && e.latency.Swap(int64(latency)) != int64(latency) {
		C.gst_element_post_message(e.element(), C.gst_message_new_latency((*C.GstObject)(unsafe.Pointer(e.c))))
	}
}

//export goAddLatency
func goAddLatency(c *C.GortpElement, query *C.GstQuery) {
	var live C.gboolean
	var least, most C.GstClockTime
	own := C.GstClockTime(elementOf(c).latency.Load())
	C.gst_query_parse_latency(query, &live, &least, &most)
	if most != C.GST_CLOCK_TIME_NONE {
		most += own
	}
	C.gst_query_set_latency(query, live, least+own, most)
}

//export goInstanceInit
func goInstanceInit(c *C.GortpElement, class *C.GortpClass) {
	e := &Element{
		Object: Object{(*C.GObject)(unsafe.Pointer(c))}, c: c, class: classOf(class),
		values: map[string]Value{}, warnings: map[string]warning{},
	}
	for _, property := range e.class.Properties {
		if periodic, ok := property.(*Periodic); ok {
			e.reporter.property = periodic
		}
	}
	// A pinned pointer, unlike a cgo.Handle, needs no lookup for each packet.
	e.pinner.Pin(e)
	c._go = unsafe.Pointer(e)
	countStreamingThreads(1)
	defer e.rescue(nil)
	e.implementation = e.class.Base.construct(e)
}

//export goFinalize
func goFinalize(c *C.GortpElement) {
	e := elementOf(c)
	c._go = nil
	e.pinner.Unpin()
	countStreamingThreads(-1)
}

//export goStart
func goStart(c *C.GortpElement) (ok C.gboolean) {
	e := elementOf(c)
	defer e.rescue(nil)
	if e.started {
		return C.TRUE
	}
	e.mu.Lock()
	clear(e.warnings)
	e.mu.Unlock()
	e.changed.Store(true)
	err := e.implementation.Start()
	e.started = err == nil
	e.setReporting(e.started)
	return e.succeeded(err)
}

//export goStop
func goStop(c *C.GortpElement) {
	e := elementOf(c)
	defer e.rescue(nil)
	if !e.started {
		return
	}
	e.started = false
	e.setReporting(false)
	if e.release != nil {
		defer e.release()
	}
	e.implementation.Stop()
}

//export goRequestPad
func goRequestPad(c *C.GortpElement, template, name *C.char) *C.GstPad {
	e := elementOf(c)
	defer e.rescue(nil)
	pad, err := e.implementation.(PadRequester).RequestPad(C.GoString(template), C.GoString(name))
	if err != nil {
		e.Warn("No pad was added: %v", err)
		return nil
	}
	countStreamingThreads(1)
	return pad.c
}

//export goReleasePad
func goReleasePad(c *C.GortpElement, pad *C.GstPad) {
	e := elementOf(c)
	defer e.rescue(nil)
	countStreamingThreads(-1)
	e.implementation.(PadRequester).ReleasePad(Pad{pad})
}
