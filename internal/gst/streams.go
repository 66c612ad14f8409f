package gst

// #include "glue.h"
import "C"

import (
	"fmt"
	"time"
)

// What demuxers and muxers need.

// Segment maps timestamps to running time. The zero Segment maps none.
type Segment struct{ c C.GstSegment }

// Segment reads an EventSegment.
func (e Event) Segment() (s Segment) {
	// Field by field: the reserved pointers can hold rubbish, which must not reach Go's memory.
	var from *C.GstSegment
	C.gst_event_parse_segment(e.c, &from)
	s.c = C.GstSegment{
		flags: from.flags, rate: from.rate, applied_rate: from.applied_rate, format: from.format, base: from.base,
		offset: from.offset, start: from.start, stop: from.stop, time: from.time, position: from.position, duration: from.duration,
	}
	return s
}

// RunningTime converts a timestamp, or gives NoTime.
func (s Segment) RunningTime(t time.Duration) time.Duration {
	if s.c.format != C.GST_FORMAT_TIME {
		return NoTime
	}
	return time.Duration(C.gst_segment_to_running_time(&s.c, C.GST_FORMAT_TIME, C.guint64(t)))
}

// Gap reads an EventGap: when it ends, and whether it stands for lost data.
func (e Event) Gap() (end time.Duration, lost bool) {
	var start, duration C.GstClockTime
	var flags C.GstGapFlags
	C.gst_event_parse_gap(e.c, &start, &duration)
	C.gst_event_parse_gap_flags(e.c, &flags)
	return time.Duration(start) + max(time.Duration(duration), 0), flags&C.GST_GAP_FLAG_MISSING_DATA != 0
}

// NewCaps announces caps.
func NewCaps(s Structure) Event {
	caps := Caps{s}.create()
	defer unref(caps)
	return Event{C.gst_event_new_caps(caps)}
}

// StreamGroup ties streams that play together.
type StreamGroup uint32

// NewStreamGroup gives a group that no stream is in.
func NewStreamGroup() StreamGroup { return StreamGroup(C.gst_util_group_id_next()) }

// Activate lets a new pad take its first events before it is added. It is not for a
// pad that has been added, which another thread may be stopping.
func (p Pad) Activate() { C.gst_pad_set_active(p.c, C.TRUE) }

// StartStream begins a stream with fixed caps on a source pad. A sparse stream may have long gaps.
// One that will have no data may do without caps.
func (e *Element) StartStream(p Pad, group StreamGroup, sparse bool, caps Structure) {
	C.gst_pad_use_fixed_caps(p.c)
	id := fmt.Sprintf("%s-%08x/%s", e.Name(), group, p.Object().Name())
	if e.element().numsinkpads == 1 { // there is one upstream id to derive it from
		id = takeString(C.gst_pad_create_stream_id(p.c, e.element(), cString(p.Object().Name())))
	}
	start := NewStreamStart(id)
	C.gst_event_set_group_id(start.c, C.guint(group))
	if sparse {
		C.gst_event_set_stream_flags(start.c, C.GST_STREAM_FLAG_SPARSE)
	}
	p.PushEvent(start)
	if caps.Name != "" {
		p.PushEvent(NewCaps(caps))
	}
}

// PeerSize gives the size of the file behind a sink pad, or -1.
func (p Pad) PeerSize() int64 {
	var size C.gint64
	if C.gst_pad_peer_query_duration(p.c, C.GST_FORMAT_BYTES, &size) == 0 {
		return -1
	}
	return int64(size)
}

// NoMorePads says that the element has added all its pads.
func (e *Element) NoMorePads() { C.gst_element_no_more_pads(e.element()) }
