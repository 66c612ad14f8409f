package gst

// #include "bin.h"
// #include "source.h"
import "C"

import (
	"time"
	"unsafe"
)

// LiveSource is the Go side of a bin that brings data on a thread of its own.
type LiveSource interface {
	Implementation
	// SetPlaying follows the changes between PAUSED and PLAYING. It must not wait for the
	// thread, from which an application may make them.
	SetPlaying(bool)
	// EndStream takes an application's EOS, from any thread and in any state.
	EndStream()
	// Interrupt ends the thread, before the pads are deactivated and Stop is called.
	Interrupt()
}

// OnLiveSource bases a class on GstBin, as a source that does not preroll.
func OnLiveSource[T LiveSource](construct func(*Element) T) Base {
	base := OnBin(func(e *Element) T {
		C.gortp_bin_set_role(e.bin(), C.GST_PAD_SRC)
		return construct(e)
	})
	base.classInit = func(class *C.GortpClass) { C.gortp_source_class_init(class) }
	return base
}

//export goSourceSetPlaying
func goSourceSetPlaying(c *C.GortpElement, playing C.gboolean) {
	e := elementOf(c)
	defer e.rescue(nil)
	e.implementation.(LiveSource).SetPlaying(playing != 0)
}

//export goSourceEnd
func goSourceEnd(c *C.GortpElement) {
	e := elementOf(c)
	defer e.rescue(nil)
	e.implementation.(LiveSource).EndStream()
}

//export goSourceInterrupt
func goSourceInterrupt(c *C.GortpElement) {
	e := elementOf(c)
	defer e.rescue(nil)
	e.implementation.(LiveSource).Interrupt()
}

// URIHandler is the Implementation of a source whose Class has a Protocol.
type URIHandler interface {
	URI() string
	SetURI(string) error
}

//export goGetURI
func goGetURI(c *C.GortpElement) *C.char {
	e := elementOf(c)
	defer e.rescue(nil)
	return C.g_strdup(cString(e.implementation.(URIHandler).URI()))
}

//export goSetURI
func goSetURI(c *C.GortpElement, uri *C.char, failure **C.GError) (ok C.gboolean) {
	e := elementOf(c)
	defer e.rescue(nil)
	err := e.implementation.(URIHandler).SetURI(C.GoString(uri))
	if err != nil {
		C.g_set_error_literal(failure, C.gst_uri_error_quark(), C.GST_URI_ERROR_BAD_URI, validText(err.Error()))
	}
	return cBool(err == nil)
}

// NewInnerPad makes an active source pad that belongs to no element, through which a bin feeds
// a child. Its events and queries end at the handlers. Releasing its Object unlinks it.
func (e *Element) NewInnerPad(name string, handlers PadHandlers) Pad {
	p := Pad{C.gst_pad_new(cString(name), C.GST_PAD_SRC)}
	C.gst_object_ref_sink(C.gpointer(p.c))
	p.bind(binding{handlers, e}).Activate()
	return p
}

// ExposePad adds a ghost pad for a child's source pad that has had no events yet. Those who link it see the
// preview as its caps, and the first event then brings the real ones, which may depend on what was linked.
// The child is never told of a failure downstream, and so goes on: LastFlow tells.
func (e *Element) ExposePad(template, name string, target Pad, preview Structure) Pad {
	t := C.gst_element_get_pad_template(e.element(), cString(template))
	p := Pad{C.gst_ghost_pad_new_from_template(cString(name), target.c, t)}
	C.gortp_absorb_flow(p.c)
	p.Activate()
	if preview.Name != "" {
		p.PushEvent(NewStreamStart(name))
		p.PushEvent(NewCaps(preview))
	}
	e.AddPad(p)
	C.gst_pad_set_active(p.c, C.FALSE) // A pad has no other way to forget its events.
	p.Activate()
	return p
}

// LastFlow gives the result of a source pad's last push, as a Flow or nil.
func (p Pad) LastFlow() error { return flowError(C.gst_pad_get_last_flow_return(p.c)) }

// SetOffset moves the running times of all that leaves a source pad from now on.
func (p Pad) SetOffset(offset time.Duration) { C.gst_pad_set_offset(p.c, C.gint64(offset)) }

// AnswerAsLive answers a latency query for a live source that can hold any amount, and reports whether it was one.
func (q Query) AnswerAsLive(latency time.Duration) bool {
	if q.c._type != C.GST_QUERY_LATENCY {
		return false
	}
	C.gst_query_set_latency(q.c, C.TRUE, C.GstClockTime(latency), C.GST_CLOCK_TIME_NONE)
	return true
}

// Latency gives what SetLatency has set.
func (e *Element) Latency() time.Duration { return time.Duration(e.latency.Load()) }

// AsDepayloader gives the Go side of an element whose class is OnDepayloader.
func (o Object) AsDepayloader() *Depayloader {
	return depayloaderOf((*C.GortpElement)(unsafe.Pointer(o.c)))
}
