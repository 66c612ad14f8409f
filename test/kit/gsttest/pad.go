package gsttest

// #include <gst/gst.h>
import "C"

import (
	"time"
	"unsafe"

	"gortp/internal/gst"
)

// Pad is a test's own pad, which belongs to no element.
type Pad struct{ gst.Pad }

// newPad makes an active pad. The caller releases it.
func newPad(direction gst.Direction, handlers gst.PadHandlers) Pad {
	native := C.gst_pad_new(nil, C.GstPadDirection(direction))
	pad := Pad{gst.PadAt(unsafe.Pointer(native))}
	pad.Handle(handlers)
	C.gst_object_ref_sink(C.gpointer(native))
	pad.Activate()
	return pad
}

func (p Pad) native() *C.GstPad { return (*C.GstPad)(p.Object().Native()) }

// PeerLatency asks the peer for the least latency upstream.
func (p Pad) PeerLatency() (time.Duration, bool) {
	query := C.gst_query_new_latency()
	defer C.gst_mini_object_unref(&query.mini_object)
	ok := C.gst_pad_peer_query(p.native(), query) != 0
	var least C.GstClockTime
	C.gst_query_parse_latency(query, nil, &least, nil)
	return time.Duration(least), ok
}

// answerLive answers a latency query as a live source without delay, and reports
// whether it was one.
func answerLive(q gst.Query) bool {
	query := (*C.GstQuery)(q.Native())
	if query._type != C.GST_QUERY_LATENCY {
		return false
	}
	C.gst_query_set_latency(query, C.TRUE, 0, C.GST_CLOCK_TIME_NONE)
	return true
}

// answerAnyCaps answers a query about caps as a pad that takes all, and reports
// whether it was one.
func answerAnyCaps(q gst.Query) bool {
	query := (*C.GstQuery)(q.Native())
	switch query._type {
	case C.GST_QUERY_ACCEPT_CAPS:
		C.gst_query_set_accept_caps_result(query, C.TRUE)
	case C.GST_QUERY_CAPS:
		var filter *C.GstCaps
		C.gst_query_parse_caps(query, &filter)
		if filter == nil {
			filter = C._gst_caps_any
		}
		C.gst_query_set_caps_result(query, filter)
	default:
		return false
	}
	return true
}

func eventOf(event *C.GstEvent) gst.Event { return gst.EventAt(unsafe.Pointer(event)) }

// NewByteSegment begins a segment of bytes.
func NewByteSegment() gst.Event {
	var segment C.GstSegment
	C.gst_segment_init(&segment, C.GST_FORMAT_BYTES)
	return eventOf(C.gst_event_new_segment(&segment))
}

// NewSeek asks for a flushing seek to a time.
func NewSeek(to time.Duration) gst.Event {
	return eventOf(C.gst_event_new_seek(1, C.GST_FORMAT_TIME, C.GST_SEEK_FLAG_FLUSH,
		C.GST_SEEK_TYPE_SET, C.gint64(to), C.GST_SEEK_TYPE_NONE, 0))
}

// NewFlushStart begins a flush.
func NewFlushStart() gst.Event { return eventOf(C.gst_event_new_flush_start()) }

// NewFlushStop ends a flush and resets the running time.
func NewFlushStop() gst.Event { return eventOf(C.gst_event_new_flush_stop(C.TRUE)) }
