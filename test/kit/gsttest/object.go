package gsttest

/*
#cgo pkg-config: gstreamer-1.0
#include <gst/gst.h>

static gboolean is_pipeline(GstElement *element) { return GST_IS_PIPELINE(element); }
*/
import "C"

import (
	"errors"
	"time"
	"unsafe"

	"gortp/internal/gst"
)

// Object is an element, with what an application does to one.
type Object struct{ gst.Object }

func objectOf(element *C.GstElement) Object { return Object{gst.ObjectAt(unsafe.Pointer(element))} }

func (o Object) element() *C.GstElement { return (*C.GstElement)(o.Native()) }

func (o Object) bin() *C.GstBin { return (*C.GstBin)(o.Native()) }

// cString gives a C string in Go memory, which is valid for one call into C.
func cString(s string) *C.char { return (*C.char)(unsafe.Pointer(unsafe.StringData(s + "\x00"))) }

func takeError(failure *C.GError) error {
	defer C.g_error_free(failure)
	return errors.New(C.GoString(failure.message))
}

// Parse builds a pipeline from a gst-launch-1.0 description. The caller releases it.
func Parse(description string) (Object, error) {
	var failure *C.GError
	flags := C.GstParseFlags(C.GST_PARSE_FLAG_FATAL_ERRORS)
	element := C.gst_parse_launch_full(cString(description), nil, flags, &failure)
	if failure != nil {
		return Object{}, takeError(failure)
	}
	if C.is_pipeline(element) == 0 {
		pipeline := objectOf(C.gst_pipeline_new(nil))
		C.gst_bin_add(pipeline.bin(), element)
		element = pipeline.element()
	}
	C.gst_object_ref_sink(C.gpointer(element))
	return objectOf(element), nil
}

// Child finds an element in a bin, which keeps it alive.
func (o Object) Child(name string) (Object, bool) {
	element := C.gst_bin_get_by_name(o.bin(), cString(name))
	if element == nil {
		return Object{}, false
	}
	C.gst_object_unref(C.gpointer(element))
	return objectOf(element), true
}

// UnlinkedPad finds a pad in a bin, which keeps it alive.
func (o Object) UnlinkedPad(direction gst.Direction) (gst.Pad, bool) {
	pad := C.gst_bin_find_unlinked_pad(o.bin(), C.GstPadDirection(direction))
	if pad == nil {
		return gst.Pad{}, false
	}
	C.gst_object_unref(C.gpointer(pad))
	return gst.PadAt(unsafe.Pointer(pad)), true
}

// AwaitState waits for a change of state to end, and reports whether it did.
func (o Object) AwaitState(timeout time.Duration) bool {
	for deadline := time.Now().Add(timeout); ; {
		// A signal, such as SIGCHLD, ends the wait with a false failure, so the result is asked for again.
		C.gst_element_get_state(o.element(), nil, nil, C.GstClockTime(max(time.Until(deadline), 0)))
		result := C.gst_element_get_state(o.element(), nil, nil, 0)
		if result != C.GST_STATE_CHANGE_ASYNC || !time.Now().Before(deadline) {
			return result == C.GST_STATE_CHANGE_SUCCESS || result == C.GST_STATE_CHANGE_NO_PREROLL
		}
	}
}

// Seek makes a flushing seek to the key unit at or before a time.
func (o Object) Seek(to time.Duration) bool {
	const flags = C.GST_SEEK_FLAG_FLUSH | C.GST_SEEK_FLAG_KEY_UNIT | C.GST_SEEK_FLAG_SNAP_BEFORE
	return C.gst_element_seek_simple(o.element(), C.GST_FORMAT_TIME, flags, C.gint64(to)) != 0
}

// SeekRange makes a flushing seek in an element, to play from start to stop.
func (o Object) SeekRange(start, stop time.Duration) bool {
	return C.gst_element_seek(o.element(), 1, C.GST_FORMAT_TIME, C.GST_SEEK_FLAG_FLUSH,
		C.GST_SEEK_TYPE_SET, C.gint64(start), C.GST_SEEK_TYPE_SET, C.gint64(stop)) != 0
}
