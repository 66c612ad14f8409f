// Package gst is a small binding to GStreamer: enough to write elements in Go on
// its base classes. It knows no codec. The elements reach C only through it.
//
// Nothing here has a finalizer. What a callback is given is borrowed for the
// length of the call, and what a function creates is the caller's to pass on or
// release. A panic in a callback becomes an element error.
package gst

/*
#cgo pkg-config: gstreamer-1.0 gstreamer-base-1.0 gstreamer-rtp-1.0
#cgo CFLAGS: -Wall -fno-plt -DG_DISABLE_CAST_CHECKS
#include "glue.h"
*/
import "C"

import (
	"strings"
	"time"
	"unsafe"
)

// NoTime is GST_CLOCK_TIME_NONE.
const NoTime time.Duration = -1

// Timing is a buffer's timestamps.
type Timing struct{ PTS, DTS time.Duration }

// cString gives a C string in Go memory, which is valid for one call into C.
func cString(s string) *C.char {
	return (*C.char)(unsafe.Pointer(unsafe.StringData(s + "\x00")))
}

// interned gives a C string that lasts as long as the process.
func interned(s string) *C.char { return C.g_intern_string(cString(s)) }

// validText makes s fit for GLib, which requires UTF-8.
func validText(s string) *C.char { return cString(strings.ToValidUTF8(s, "?")) }

// takeString converts and frees a string from GLib.
func takeString(s *C.char) string {
	defer C.g_free(C.gpointer(s))
	return C.GoString(s)
}

func cBool(b bool) C.gboolean {
	if b {
		return C.TRUE
	}
	return C.FALSE
}

func bytesAt(data *C.guint8, size C.gsize) []byte {
	return unsafe.Slice((*byte)(data), size)
}
