package gst

// #include "glue.h"
import "C"

import "time"

// Shift moves the segments and gaps that a base class sends through a source pad.
// Buffers whose times are moved as far keep their running times, and have room
// for a DTS before the segment's start. The zero value moves nothing.
type Shift struct {
	probe probe
	by    time.Duration
	// moved is the last segment that was pushed, which must not be moved again.
	moved Event
}

// Start begins to move them, unless it has done so. The current segment is sent again.
func (s *Shift) Start(pad Pad, by time.Duration) {
	if s.probe.id != 0 {
		return
	}
	s.by = by
	s.probe = pad.addProbe(C.GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, s.move)
	if current := (Event{C.gst_pad_get_sticky_event(pad.c, C.GST_EVENT_SEGMENT, 0)}); current.c != nil {
		defer current.Unref()
		s.pushMoved(current)
	}
}

// Stop leaves the segments to come as they are.
func (s *Shift) Stop() {
	if s.probe.id != 0 {
		s.probe.remove()
	}
	s.moved.clear()
	*s = Shift{}
}

func (s *Shift) move(info *C.GstPadProbeInfo) C.GstPadProbeReturn {
	switch event := probedEvent(info); {
	case event.Type() == EventGap:
		replaceEvent(info, s.movedGap(event))
	case event.Type() == EventSegment && event != s.moved:
		// The new event is pushed, and not swapped in, so that the pad keeps it as its segment.
		s.pushMoved(event)
		return C.GST_PAD_PROBE_DROP
	}
	return C.GST_PAD_PROBE_OK
}

func (s *Shift) movedGap(event Event) Event {
	var start, duration C.GstClockTime
	var flags C.GstGapFlags
	C.gst_event_parse_gap(event.c, &start, &duration)
	C.gst_event_parse_gap_flags(event.c, &flags)
	gap := Event{C.gst_event_new_gap(start+C.GstClockTime(s.by), duration)}
	C.gst_event_set_gap_flags(gap.c, flags)
	C.gst_event_set_running_time_offset(gap.c, C.gst_event_get_running_time_offset(event.c))
	return gap.With(event.seqnum())
}

func (s *Shift) pushMoved(event Event) {
	segment := event.Segment()
	segment.c.start += C.guint64(s.by)
	segment.c.position += C.guint64(s.by)
	if segment.Stop() != NoTime {
		segment.c.stop += C.guint64(s.by)
	}
	moved := segment.Event().With(event.seqnum())
	s.moved.clear()
	s.moved = moved
	s.probe.pad.PushEvent(moved.Ref())
}
