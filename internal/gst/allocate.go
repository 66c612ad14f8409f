package gst

// #include "glue.h"
// #ifdef __GLIBC__
// #include <malloc.h>
// #else
// static int malloc_trim(size_t pad) { return 0; }
// #endif
import "C"

// AllocateBuffer makes a buffer, and gives its contents for the caller to fill before anyone else has it.
func AllocateBuffer(size int) (Buffer, []byte) {
	if size == 0 {
		return Buffer{C.gst_buffer_new()}, []byte{}
	}
	memory := C.g_malloc(C.gsize(size))
	return Buffer{C.gst_buffer_new_wrapped(memory, C.gsize(size))}, bytesAt((*C.guint8)(memory), C.gsize(size))
}

// freed follows the release of many small buffers. If they were much, it gives their memory
// back to the system, since glibc would keep it and cannot use it for a large buffer.
func freed(size int) {
	if size >= 16<<20 {
		C.malloc_trim(0)
	}
}
