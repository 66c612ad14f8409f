package gst

// #include "glue.h"
import "C"

import (
	"math"
	"time"
)

// EventType is the kind of an Event.
type EventType uint32

// The events that elements handle.
const (
	EventFlushStart  EventType = C.GST_EVENT_FLUSH_START
	EventFlushStop   EventType = C.GST_EVENT_FLUSH_STOP
	EventStreamStart EventType = C.GST_EVENT_STREAM_START
	EventCaps        EventType = C.GST_EVENT_CAPS
	EventSegment     EventType = C.GST_EVENT_SEGMENT
	EventSegmentDone EventType = C.GST_EVENT_SEGMENT_DONE
	EventTag         EventType = C.GST_EVENT_TAG
	EventGap         EventType = C.GST_EVENT_GAP
	EventEOS         EventType = C.GST_EVENT_EOS
	EventSeek        EventType = C.GST_EVENT_SEEK
	EventReconfigure EventType = C.GST_EVENT_RECONFIGURE
)

// Event is a GstEvent.
type Event struct{ c *C.GstEvent }

// Type gives the kind of event.
func (e Event) Type() EventType { return EventType(e.c._type) }

// Serialized reports whether the event keeps its place among the buffers.
func (e Event) Serialized() bool { return e.c._type&C.GST_EVENT_TYPE_SERIALIZED != 0 }

// Ref takes a reference, to keep or to push a borrowed event.
func (e Event) Ref() Event {
	C.gst_mini_object_ref(&e.c.mini_object)
	return e
}

// Unref releases a reference.
func (e Event) Unref() { unref(e.c) }

// clear releases the event in a variable, if it has one.
func (e *Event) clear() {
	if e.c != nil {
		e.Unref()
	}
	*e = Event{}
}

// Caps reads an EventCaps.
func (e Event) Caps() Structure {
	var caps *C.GstCaps
	C.gst_event_parse_caps(e.c, &caps)
	return loadCaps(caps).First()
}

const forceKeyUnit = "GstForceKeyUnit"

// KeyUnit reads a request for a key unit, in either direction.
func (e Event) KeyUnit() (allHeaders, ok bool) {
	if C.gst_event_has_name(e.c, cString(forceKeyUnit)) == 0 {
		return false, false
	}
	return loadStructure(C.gst_event_get_structure(e.c)).Fields["all-headers"] == Bool(true), true
}

// NewKeyUnitRequest asks upstream for a key unit. An RTP session sends it as a
// PLI or, with allHeaders, as a FIR.
func NewKeyUnitRequest(allHeaders bool) Event { return NewUpstreamEvent(keyUnitRequest(allHeaders)) }

// NewKeyUnitRequestTo is NewKeyUnitRequest for one of several RTP sources.
func NewKeyUnitRequestTo(ssrc uint32, allHeaders bool) Event {
	s := keyUnitRequest(allHeaders)
	s.Fields["ssrc"] = Uint(ssrc)
	return NewUpstreamEvent(s)
}

func keyUnitRequest(allHeaders bool) Structure {
	return Structure{forceKeyUnit, Fields{"running-time": Uint64(math.MaxUint64), "all-headers": Bool(allHeaders), "count": Uint(0)}}
}

// NewStreamStart begins a stream.
func NewStreamStart(id string) Event { return Event{C.gst_event_new_stream_start(cString(id))} }

// NewSegment begins a segment of time, whose start has the running time base.
func NewSegment(start, base time.Duration) Event {
	s := NewTimeSegment(base)
	s.c.start = C.guint64(start)
	s.c.position = s.c.start
	return s.Event()
}

// NewGap says that there is no data for a time.
func NewGap(start, duration time.Duration) Event {
	return Event{C.gst_event_new_gap(C.GstClockTime(start), C.GstClockTime(duration))}
}

// NewEOS ends a stream.
func NewEOS() Event { return Event{C.gst_event_new_eos()} }
