package gsttest

// #include <gst/gst.h>
import "C"

import (
	"time"

	"gortp/internal/gst"
)

// Duration asks an element for the length of its stream, and gives NoTime if that is unknown.
func (o Object) Duration() time.Duration {
	var duration C.gint64
	if C.gst_element_query_duration(o.element(), C.GST_FORMAT_TIME, &duration) == 0 {
		return gst.NoTime
	}
	return time.Duration(duration)
}

// Loop plays a pipeline several times from the key frame at or before start, by
// segment seeks, as a gapless player does. It drops the other messages on the bus.
func (p *Pipeline) Loop(element string, start time.Duration, times int) {
	p.tb.Helper()
	bus := C.gst_element_get_bus(p.element())
	defer C.gst_object_unref(C.gpointer(bus))
	flags := C.GstSeekFlags(C.GST_SEEK_FLAG_FLUSH | C.GST_SEEK_FLAG_SEGMENT | C.GST_SEEK_FLAG_KEY_UNIT)
	for range times {
		if C.gst_element_seek_simple(p.Element(element).element(), C.GST_FORMAT_TIME, flags, C.gint64(start)) == 0 {
			p.tb.Fatal("a segment seek was refused")
		}
		flags &^= C.GST_SEEK_FLAG_FLUSH
		var done *C.GstMessage
		for deadline := time.Now().Add(Timeout); done == nil; { // a signal ends one wait early
			if time.Now().After(deadline) {
				p.tb.Fatal("a segment did not end")
			}
			done = C.gst_bus_timed_pop_filtered(bus, C.GST_SECOND, C.GST_MESSAGE_SEGMENT_DONE)
		}
		C.gst_mini_object_unref(&done.mini_object)
	}
}
