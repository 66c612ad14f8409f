package gsttest

/*
#include <gst/gst.h>

static GstEvent *new_retransmission_request(guint seqnum, guint ssrc) {
  return gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM, gst_structure_new("GstRTPRetransmissionRequest",
      "seqnum", G_TYPE_UINT, seqnum, "ssrc", G_TYPE_UINT, ssrc, NULL));
}
*/
import "C"

import "gortp/internal/gst"

// NewRetransmissionRequest is the event that an RTP session makes of a NACK.
func NewRetransmissionRequest(sequenceNumber uint16, ssrc uint32) gst.Event {
	return eventOf(C.new_retransmission_request(C.guint(sequenceNumber), C.guint(ssrc)))
}
