package gst

/*
#include "glue.h"

typedef struct {
  GstClockTime by;
  GstEvent *made; // the last segment, which has been moved already
} Shift;

static GstEvent *shifted(GstEvent *event, GstClockTime by) {
  GstClockTime start, duration;
  GstSegment segment;
  GstEvent *made;

  if (GST_EVENT_TYPE(event) == GST_EVENT_GAP) {
    gst_event_parse_gap(event, &start, &duration);
    made = gst_event_copy(event);
    gst_structure_set(gst_event_writable_structure(made), "timestamp", G_TYPE_UINT64, start + by, NULL);
    return made;
  }
  gst_event_copy_segment(event, &segment);
  segment.start += by;
  segment.position += by;
  if (GST_CLOCK_TIME_IS_VALID(segment.stop))
    segment.stop += by;
  made = gst_event_new_segment(&segment);
  gst_event_set_seqnum(made, gst_event_get_seqnum(event));
  return made;
}

// The new event is pushed, and not swapped in, so that the pad keeps it as its segment.
static GstPadProbeReturn shift_event(GstPad *pad, GstPadProbeInfo *info, gpointer data) {
  GstEvent *event = GST_PAD_PROBE_INFO_EVENT(info);
  Shift *shift = data;

  if (event == shift->made)
    return GST_PAD_PROBE_OK;
  if (GST_EVENT_TYPE(event) == GST_EVENT_GAP) {
    GST_PAD_PROBE_INFO_DATA(info) = shifted(event, shift->by);
    gst_event_unref(event);
    return GST_PAD_PROBE_OK;
  }
  if (GST_EVENT_TYPE(event) != GST_EVENT_SEGMENT)
    return GST_PAD_PROBE_OK;
  gst_clear_event(&shift->made);
  shift->made = shifted(event, shift->by);
  gst_pad_push_event(pad, gst_event_ref(shift->made));
  return GST_PAD_PROBE_DROP;
}

static void free_shift(gpointer data) {
  gst_clear_event(&((Shift *)data)->made);
  g_free(data);
}

static gulong start_shift(GstPad *pad, GstClockTime by) {
  GstEvent *segment = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
  Shift *shift = g_new0(Shift, 1);
  gulong probe;

  shift->by = by;
  probe = gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, shift_event, shift, free_shift);
  if (segment) {
    shift->made = shifted(segment, by);
    gst_event_unref(segment);
    gst_pad_push_event(pad, gst_event_ref(shift->made));
  }
  return probe;
}
*/
import "C"

import "time"

// Shift moves the segments and gaps that a base class sends through a source pad.
// Buffers whose times are moved as far keep their running times, and have room
// for a DTS before the segment's start. The zero value moves nothing.
type Shift struct {
	pad   Pad
	probe C.gulong
}

// Start begins to move them, unless it has done so. The current segment is sent again.
func (s *Shift) Start(pad Pad, by time.Duration) {
	if s.probe == 0 {
		*s = Shift{pad, C.start_shift(pad.c, C.GstClockTime(by))}
	}
}

// Stop leaves the segments to come as they are.
func (s *Shift) Stop() {
	if s.probe != 0 {
		C.gst_pad_remove_probe(s.pad.c, s.probe)
	}
	*s = Shift{}
}
