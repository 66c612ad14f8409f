package gst

// #include "glue.h"
import "C"

import (
	"runtime"
	"time"
	"unsafe"
)

// A gap lets a sink preroll, but must follow caps, and a payloader knows its full caps
// only from the first frame. So a gap that comes earlier goes out after partial caps.
//
// The RTSP server describes a stream as soon as a gap or a packet comes. It has no sink
// yet and nothing to preroll, so there the gap waits for a frame, though for less long
// than a client waits for its answer.
const maxGapWait = 5 * time.Second

// earlyGap is a gap that waits. The sink pad's stream lock guards it.
type earlyGap struct {
	event Event
	// timer holds a reference to the element.
	timer *time.Timer
}

// feedsSessionWithoutSink is true of a payloader in an RTSP server, before any SETUP.
func (p *Payloader) feedsSessionWithoutSink() (found bool) {
	for element := range (Pad{p.pay.srcpad}).Downstream {
		if (*C.GstObject)(unsafe.Pointer(element.c)).flags&C.GST_ELEMENT_FLAG_SINK != 0 {
			return false
		}
		found = found || element.IsA("GstRtpSession")
	}
	return found
}

func (p *Payloader) withStreamLock(do func()) {
	runtime.LockOSThread() // the lock is a thread's
	defer runtime.UnlockOSThread()
	C.g_rec_mutex_lock(&p.pay.sinkpad.stream_rec_lock)
	defer C.g_rec_mutex_unlock(&p.pay.sinkpad.stream_rec_lock)
	do()
}

// holdGap keeps a borrowed gap, unless an earlier one waits.
func (p *Payloader) holdGap(event Event) {
	if p.gap != nil {
		return
	}
	gap := &earlyGap{event: event.Ref()}
	p.gap = gap
	C.gst_object_ref(C.gpointer(p.c))
	gap.timer = time.AfterFunc(maxGapWait, func() {
		defer p.Unref()
		p.withStreamLock(func() {
			defer p.rescue(nil)
			if p.gap == gap {
				p.gap = nil
				p.sendGap(gap.event)
			}
		})
	})
}

// dropGap forgets the gap that waits, if any.
func (p *Payloader) dropGap() {
	if p.gap == nil {
		return
	}
	p.gap.event.Unref()
	if p.gap.timer.Stop() {
		p.Unref()
	}
	p.gap = nil
}

// sendGap takes a gap, and sends it after the caps that are known so far.
func (p *Payloader) sendGap(event Event) {
	flushing := p.pay.srcpad.object.flags&C.GST_PAD_FLAG_FLUSHING != 0
	if flushing || p.finish(p.implementation.Announce()) != C.GST_FLOW_OK {
		event.Unref()
		return
	}
	C.gortp_pay_forward(p.c, event.c)
}

//export goPayEarlyGap
func goPayEarlyGap(c *C.GortpElement, event *C.GstEvent) {
	p := payloaderOf(c)
	defer p.rescue(nil)
	if p.feedsSessionWithoutSink() {
		p.holdGap(Event{event})
		return
	}
	p.dropGap()
	p.sendGap(Event{event}.Ref())
}
