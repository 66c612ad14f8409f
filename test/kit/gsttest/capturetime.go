package gsttest

/*
#cgo pkg-config: gstreamer-rtp-1.0
#include <gst/rtp/rtp.h>

static void add_ntp_extension(GstElement *element, const char *uri, guint id) {
  GstRTPHeaderExtension *extension = gst_object_ref_sink(gst_rtp_header_extension_create_from_uri(uri));

  gst_rtp_header_extension_set_id(extension, id);
  g_object_set(extension, "every-packet", TRUE, "interval", G_GUINT64_CONSTANT(0), NULL);
  g_signal_emit_by_name(element, "add-extension", extension);
  gst_object_unref(extension);
}

static void set_capture_time(GstBuffer *buffer, GstClockTime time) {
  g_autoptr(GstCaps) caps = gst_caps_from_string("timestamp/x-ntp");

  gst_buffer_add_reference_timestamp_meta(buffer, caps, time, GST_CLOCK_TIME_NONE);
}

static GstClockTime capture_time(GstBuffer *buffer) {
  GstReferenceTimestampMeta *meta = gst_buffer_get_reference_timestamp_meta(buffer, NULL);

  return meta ? meta->timestamp : GST_CLOCK_TIME_NONE;
}
*/
import "C"

import (
	"time"

	"gortp/internal/gst"
)

// NTPExtension names the header extension that carries capture times (RFC 6051).
const NTPExtension = "urn:ietf:params:rtp-hdrext:ntp-64"

// AddNTPExtension has a payloader put the capture time in every packet, or a depayloader read it.
func (o Object) AddNTPExtension(id uint8) {
	C.add_ntp_extension(o.element(), cString(NTPExtension), C.guint(id))
}

// PushCaptured feeds a buffer that has a capture time as a meta.
func (p *Pipeline) PushCaptured(b Buffer, captured time.Duration) {
	p.tb.Helper()
	buffer := gst.NewBuffer(b.Data)
	buffer.SetTiming(b.Timing)
	buffer.SetFlags(b.Flags & (gst.Marker | gst.DeltaUnit))
	C.set_capture_time((*C.GstBuffer)(buffer.Native()), C.GstClockTime(captured))
	p.must(p.In.Push(buffer))
}

// CaptureTime reads a buffer's meta, or gives gst.NoTime.
func CaptureTime(b gst.Buffer) time.Duration {
	return time.Duration(C.capture_time((*C.GstBuffer)(b.Native())))
}
