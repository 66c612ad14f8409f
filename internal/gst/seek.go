package gst

// #include "glue.h"
import "C"

import (
	"time"
	"unsafe"
)

// What a demuxer that seeks needs.

// Seqnum ties together the events and messages that one seek causes. Zero is none.
type Seqnum uint32

func (e Event) seqnum() Seqnum { return Seqnum(C.gst_event_get_seqnum(e.c)) }

// With gives an event that the caller owns a sequence number, unless that is zero.
func (e Event) With(n Seqnum) Event {
	if n != 0 {
		C.gst_event_set_seqnum(e.c, C.guint32(n))
	}
	return e
}

// Seek is a request to play forwards, in time.
type Seek struct {
	Seqnum Seqnum

	rate                C.gdouble
	format              C.GstFormat
	flags               C.GstSeekFlags
	startType, stopType C.GstSeekType
	start, stop         C.gint64
}

// Seek reads an EventSeek. Of other formats than time it takes only the whole stream.
func (e Event) Seek() (s Seek, ok bool) {
	s = e.readSeek()
	whole := s.start == 0 && (s.stopType == C.GST_SEEK_TYPE_NONE || s.stop == -1)
	instant := s.flags&C.GST_SEEK_FLAG_INSTANT_RATE_CHANGE != 0
	return s, s.rate > 0 && !instant && (s.format == C.GST_FORMAT_TIME || whole)
}

func (e Event) readSeek() (s Seek) {
	C.gst_event_parse_seek(e.c, &s.rate, &s.format, &s.flags, &s.startType, &s.start, &s.stopType, &s.stop)
	s.Seqnum = e.seqnum()
	return s
}

func (s Seek) event() Event {
	return Event{C.gst_event_new_seek(s.rate, s.format, s.flags, s.startType, s.start, s.stopType, s.stop)}.With(s.Seqnum)
}

// Flushes reports whether what is on its way downstream is to be dropped.
func (s Seek) Flushes() bool { return s.flags&C.GST_SEEK_FLAG_FLUSH != 0 }

// Accurate reports whether playing must begin at the very time, and not at the key frame before.
func (s Seek) Accurate() bool {
	return s.flags&(C.GST_SEEK_FLAG_ACCURATE|C.GST_SEEK_FLAG_KEY_UNIT) == C.GST_SEEK_FLAG_ACCURATE
}

// FromEnd reports whether the seek counts from the end, and so needs the duration.
func (s Seek) FromEnd() bool {
	return s.startType == C.GST_SEEK_TYPE_END || s.stopType == C.GST_SEEK_TYPE_END
}

// NewTimeSegment begins at zero, which has the running time base.
func NewTimeSegment(base time.Duration) (s Segment) {
	C.gst_segment_init(&s.c, C.GST_FORMAT_TIME)
	s.c.base = C.guint64(base)
	return s
}

// After gives the segment that a seek makes of one that has been played up to a
// position. The duration may be NoTime.
func (s Segment) After(seek Seek, position, duration time.Duration) (_ Segment, ok bool) {
	s.c.position = C.guint64(position)
	s.c.duration = C.guint64(duration)
	if seek.startType == C.GST_SEEK_TYPE_NONE {
		seek.startType = C.GST_SEEK_TYPE_SET
		seek.start = C.gint64(position)
	}
	done := C.gst_segment_do_seek(&s.c, seek.rate, C.GST_FORMAT_TIME, seek.flags,
		seek.startType, C.guint64(seek.start), seek.stopType, C.guint64(seek.stop), nil)
	return s, done != 0
}

// From moves the start of a segment.
func (s Segment) From(start time.Duration) Segment {
	s.c.start = C.guint64(start)
	s.c.time = s.c.start
	s.c.position = s.c.start
	return s
}

// Start gives the first time of the segment.
func (s Segment) Start() time.Duration { return time.Duration(s.c.start) }

// Stop gives the time where the segment ends, or NoTime.
func (s Segment) Stop() time.Duration { return time.Duration(s.c.stop) }

// Loops reports whether the segment ends with SegmentDone in place of EOS.
func (s Segment) Loops() bool { return s.c.flags&C.GST_SEGMENT_FLAG_SEGMENT != 0 }

// Event announces the segment.
func (s Segment) Event() Event { return Event{C.gst_event_new_segment(&s.c)} }

// NewFlushStart makes downstream drop its data and refuse more.
func NewFlushStart() Event { return Event{C.gst_event_new_flush_start()} }

// NewFlushStop ends a flush, and starts the running time again.
func NewFlushStop() Event { return Event{C.gst_event_new_flush_stop(C.TRUE)} }

// NewSegmentDone says that a segment that Loops has ended.
func NewSegmentDone(position time.Duration) Event {
	return Event{C.gst_event_new_segment_done(C.GST_FORMAT_TIME, C.gint64(position))}
}

// PostSegmentDone tells the application that a segment that Loops has ended.
func (e *Element) PostSegmentDone(position time.Duration, n Seqnum) {
	message := C.gst_message_new_segment_done((*C.GstObject)(unsafe.Pointer(e.c)), C.GST_FORMAT_TIME, C.gint64(position))
	C.gst_message_set_seqnum(message, C.guint32(n))
	C.gst_element_post_message(e.element(), message)
}

// AsksDuration reports whether the query is for the duration in time.
func (q Query) AsksDuration() bool {
	var format C.GstFormat
	if q.c._type == C.GST_QUERY_DURATION {
		C.gst_query_parse_duration(q.c, &format, nil)
	}
	return format == C.GST_FORMAT_TIME
}

// SetDuration answers a query that AsksDuration.
func (q Query) SetDuration(d time.Duration) {
	C.gst_query_set_duration(q.c, C.GST_FORMAT_TIME, C.gint64(d))
}

// AsksSeeking reports whether the query is for the range of seeks in time.
func (q Query) AsksSeeking() bool {
	var format C.GstFormat
	if q.c._type == C.GST_QUERY_SEEKING {
		C.gst_query_parse_seeking(q.c, &format, nil, nil, nil)
	}
	return format == C.GST_FORMAT_TIME
}

// SetSeekable answers a query that AsksSeeking.
func (q Query) SetSeekable(duration time.Duration) {
	C.gst_query_set_seeking(q.c, C.GST_FORMAT_TIME, C.TRUE, 0, C.gint64(duration))
}
