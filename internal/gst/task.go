package gst

// #include "glue.h"
// #include "task.h"
import "C"

import (
	"io"
	"unsafe"
)

// What an element with a thread of its own needs: see PadHandlers.Loop.

// PauseLoop stops calling the pad's Loop. From another thread, it waits for the current call.
func (p Pad) PauseLoop() { C.gst_pad_pause_task(p.c) }

// BetweenLoops runs a function while the pad's Loop does not run, and then lets that go on.
func (p Pad) BetweenLoops(do func()) {
	p.PauseLoop()
	// The lock belongs to this thread, which a callback from C never leaves.
	C.g_rec_mutex_lock(&p.c.stream_rec_lock)
	defer C.g_rec_mutex_unlock(&p.c.stream_rec_lock)
	do()
	C.gortp_pad_start_loop(p.c)
}

// Pulls reports whether a sink pad reads from upstream itself.
func (p Pad) Pulls() bool { return p.c.mode == C.GST_PAD_MODE_PULL }

// ReadAt implements io.ReaderAt for a pad that Pulls. Any other error than io.EOF is a Flow.
func (p Pad) ReadAt(data []byte, offset int64) (n int, err error) {
	for n < len(data) {
		var buffer *C.GstBuffer
		flow := C.gst_pad_pull_range(p.c, C.guint64(offset)+C.guint64(n), C.guint(len(data)-n), &buffer)
		if flow == C.GST_FLOW_EOS {
			return n, io.EOF
		}
		if flow != C.GST_FLOW_OK {
			return n, Flow(flow)
		}
		size := C.gst_buffer_extract(buffer, 0, C.gpointer(unsafe.Pointer(&data[n])), C.gsize(len(data)-n))
		unref(buffer)
		if size == 0 {
			return n, io.EOF
		}
		n += int(size)
	}
	return n, nil
}

// AddOwnLatency makes a source pad without a Query handler add what SetLatency says to a latency query.
func (p Pad) AddOwnLatency() { C.gortp_answer_latency(p.c) }

//export goPadLoop
func goPadLoop(handle C.guintptr) (ok C.gboolean) {
	b := bindingOf(handle)
	defer b.element.rescue(nil)
	b.Loop()
	return C.TRUE
}

//export goPadInterrupt
func goPadInterrupt(handle C.guintptr) {
	b := bindingOf(handle)
	defer b.element.rescue(nil)
	if b.Interrupt != nil {
		b.Interrupt()
	}
}
