package gst

// #include "glue.h"
import "C"

import (
	"time"
	"unsafe"
)

// Flags are a buffer's flags.
type Flags uint32

// The flags that elements use.
const (
	Discont   Flags = C.GST_BUFFER_FLAG_DISCONT
	Corrupted Flags = C.GST_BUFFER_FLAG_CORRUPTED
	Marker    Flags = C.GST_BUFFER_FLAG_MARKER
	Header    Flags = C.GST_BUFFER_FLAG_HEADER
	DeltaUnit Flags = C.GST_BUFFER_FLAG_DELTA_UNIT
	// DecodeOnly marks a frame that is not shown.
	DecodeOnly Flags = C.GST_BUFFER_FLAG_DECODE_ONLY
)

// Buffer is a GstBuffer. Only its sole owner may call the Set methods.
type Buffer struct{ c *C.GstBuffer }

// NewBuffer copies data into a new buffer.
func NewBuffer(data []byte) Buffer {
	if len(data) == 0 {
		return Buffer{C.gst_buffer_new()}
	}
	return Buffer{C.gst_buffer_new_memdup(C.gconstpointer(unsafe.SliceData(data)), C.gsize(len(data)))}
}

// Ref takes a reference, to keep or to push a borrowed buffer.
func (b Buffer) Ref() Buffer {
	C.gst_mini_object_ref(&b.c.mini_object)
	return b
}

// Unref releases a reference.
func (b Buffer) Unref() { unref(b.c) }

// Bytes copies the contents.
func (b Buffer) Bytes() []byte {
	if b.c == nil {
		return nil
	}
	data := make([]byte, C.gst_buffer_get_size(b.c))
	if len(data) > 0 {
		C.gst_buffer_extract(b.c, 0, C.gpointer(&data[0]), C.gsize(len(data)))
	}
	return data
}

// Timing gives the timestamps.
func (b Buffer) Timing() Timing { return Timing{time.Duration(b.c.pts), time.Duration(b.c.dts)} }

// SetTiming sets the timestamps.
func (b Buffer) SetTiming(at Timing) {
	b.c.pts = C.GstClockTime(at.PTS)
	b.c.dts = C.GstClockTime(at.DTS)
}

// Duration gives the duration, or NoTime.
func (b Buffer) Duration() time.Duration { return time.Duration(b.c.duration) }

// SetDuration sets the duration.
func (b Buffer) SetDuration(d time.Duration) { b.c.duration = C.GstClockTime(d) }

// Flags gives the flags.
func (b Buffer) Flags() Flags { return Flags(b.c.mini_object.flags) }

// Has reports whether any of the flags is set.
func (b Buffer) Has(flags Flags) bool { return b.Flags()&flags != 0 }

// SetFlags adds flags.
func (b Buffer) SetFlags(flags Flags) { b.c.mini_object.flags |= C.guint(flags) }

// Input is a borrowed buffer with its contents.
type Input struct {
	Buffer
	// Data must not be changed or kept.
	Data []byte
}

func inputOf(in *C.GortpInput) Input {
	return Input{Buffer{in.buffer}, bytesAt(in._map.data, in._map.size)}
}
