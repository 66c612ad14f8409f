package gst

/*
#include "glue.h"

GstClockTime gortp_ntp_time(GstBuffer *buffer) {
  GstReferenceTimestampMeta *meta;
  gpointer state = NULL;

  while ((meta = (gpointer)gst_buffer_iterate_meta(buffer, &state)))
    if (meta->parent.info->api == GST_REFERENCE_TIMESTAMP_META_API_TYPE && gst_caps_get_size(meta->reference) > 0 &&
        gst_structure_has_name(gst_caps_get_structure(meta->reference, 0), "timestamp/x-ntp"))
      return meta->timestamp;
  return GST_CLOCK_TIME_NONE;
}
*/
import "C"

import "time"

// NTPTime gives the sender's time that rtpjitterbuffer has attached to a buffer, or NoTime.
func (b Buffer) NTPTime() time.Duration { return time.Duration(C.gortp_ntp_time(b.c)) }
