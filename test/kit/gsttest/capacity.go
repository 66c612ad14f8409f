package gsttest

// #include <gst/gst.h>
import "C"

import "gortp/internal/gst"

// Capacity gives the bytes of memory that a buffer holds, used or not.
func Capacity(b gst.Buffer) int {
	var capacity C.gsize
	C.gst_buffer_get_sizes((*C.GstBuffer)(b.Native()), nil, &capacity)
	return int(capacity)
}
