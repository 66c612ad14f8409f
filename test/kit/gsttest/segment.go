package gsttest

// #include <gst/gst.h>
import "C"

import (
	"time"

	"gortp/internal/gst"
)

// NewRange begins a segment of time that plays from start to stop, or at a negative rate from stop to start.
func NewRange(start, stop time.Duration, rate float64) gst.Event {
	var segment C.GstSegment
	C.gst_segment_init(&segment, C.GST_FORMAT_TIME)
	segment.start, segment.stop, segment.rate = C.guint64(start), C.guint64(stop), C.gdouble(rate)
	return eventOf(C.gst_event_new_segment(&segment))
}
