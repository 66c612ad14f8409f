package gst

// #include "glue.h"
import "C"

import (
	"math"
	"sync"
	"time"
	"unsafe"
)

// Periodic is a property that gives the milliseconds between element messages.
// Each message carries the structure that another property has at that moment.
type Periodic struct {
	*Setting[Uint]
	subject string
}

// PeriodicProperty declares one for the structure property named subject.
func PeriodicProperty(about About, subject string) *Periodic {
	return &Periodic{UintProperty(about, 0, math.MaxUint32, 0), subject}
}

// reporter posts the messages of an element's Periodic from start to stop.
type reporter struct {
	// property is nil if the class has none. It never changes.
	property *Periodic

	mu      sync.Mutex
	running bool
	// timer is nil while no message is due.
	timer *time.Timer
}

// setReporting starts or stops the messages.
func (e *Element) setReporting(running bool) {
	e.reporter.mu.Lock()
	defer e.reporter.mu.Unlock()
	e.reporter.running = running
	e.scheduleReport()
}

// rescheduleReport follows a change of the interval.
func (e *Element) rescheduleReport() {
	e.reporter.mu.Lock()
	defer e.reporter.mu.Unlock()
	e.scheduleReport()
}

// scheduleReport replaces the timer. The caller holds the reporter's lock.
func (e *Element) scheduleReport() {
	r := &e.reporter
	if r.timer != nil {
		r.timer.Stop()
		r.timer = nil
	}
	interval := e.reportInterval()
	if !r.running || interval == 0 {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(interval, func() {
		r.mu.Lock()
		if r.timer != timer { // stopped while it was firing
			r.mu.Unlock()
			return
		}
		e.scheduleReport()
		// A bus handler may stop the element, so the message is posted without the lock.
		C.gst_object_ref(C.gpointer(e.c))
		r.mu.Unlock()
		defer e.Unref()
		defer e.rescue(nil)
		e.Report()
	})
	r.timer = timer
}

func (e *Element) reportInterval() time.Duration {
	if e.reporter.property == nil {
		return 0
	}
	return time.Duration(e.reporter.property.Get(e)) * time.Millisecond
}

// Report posts the message of the element's Periodic now, if messages are asked
// for. An element calls it at the end of its stream, for the final values.
func (e *Element) Report() {
	if e.reportInterval() == 0 {
		return
	}
	structure := e.Get(e.reporter.property.subject).(Structure)
	message := C.gst_message_new_element((*C.GstObject)(unsafe.Pointer(e.c)), structure.create())
	C.gst_element_post_message(e.element(), message)
}
