/* Elements that cost what their base classes do: they never touch a payload. */

#include <gst/base/gstbaseparse.h>
#include <gst/rtp/rtp.h>

#include "host.h"

static gsize mean_frame;

static void describe(gpointer klass, const char *src_caps) {
  gst_element_class_set_static_metadata(klass, "Floor", "Generic", "Does nothing", "The gortp authors");
  gst_element_class_add_pad_template(klass, gst_pad_template_new("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_CAPS_ANY));
  gst_element_class_add_pad_template(klass, gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS, gst_caps_from_string(src_caps)));
}

/* floorpay pushes a bare header for each packet that the input would fill. */

typedef struct {
  GstRTPBasePayload base;
  GPtrArray *packets;
} FloorPay;
typedef GstRTPBasePayloadClass FloorPayClass;
G_DEFINE_TYPE(FloorPay, floor_pay, GST_TYPE_RTP_BASE_PAYLOAD)

/* Leaves a released buffer with one reference, ready to be pushed again. */
static gboolean revive(GstMiniObject *buffer) {
  buffer->refcount = 1;
  return FALSE;
}

static GstFlowReturn pay(GstRTPBasePayload *base, GstBuffer *frame) {
  GPtrArray *packets = ((FloorPay *)base)->packets;
  guint count = (gst_buffer_get_size(frame) + base->mtu - 13) / (base->mtu - 12);
  GstBufferList *list;

  while (packets->len < count) {
    GstBuffer *packet = gst_rtp_buffer_new_allocate(0, 0, 0);

    packet->mini_object.dispose = revive;
    g_ptr_array_add(packets, packet);
  }
  GST_BUFFER_PTS(packets->pdata[0]) = GST_BUFFER_PTS(frame);
  gst_buffer_unref(frame);
  if (count == 1)
    return gst_rtp_base_payload_push(base, packets->pdata[0]);
  list = gst_buffer_list_new_sized(count);
  for (guint i = 0; i < count; i++)
    gst_buffer_list_add(list, packets->pdata[i]);
  return gst_rtp_base_payload_push_list(base, list);
}

static gboolean pay_set_caps(GstRTPBasePayload *base, GstCaps *caps) {
  gst_rtp_base_payload_set_options(base, "video", TRUE, "X-FLOOR", 90000);
  return gst_rtp_base_payload_set_outcaps(base, NULL);
}

static void floor_pay_class_init(FloorPayClass *klass) {
  describe(klass, "application/x-rtp");
  klass->set_caps = pay_set_caps;
  klass->handle_buffer = pay;
}

static void floor_pay_init(FloorPay *self) { self->packets = g_ptr_array_new(); }

/* floordepay pushes an empty buffer at each marker. */

typedef struct {
  GstRTPBaseDepayload base;
  GstBuffer *frame;
} FloorDepay;
typedef GstRTPBaseDepayloadClass FloorDepayClass;
G_DEFINE_TYPE(FloorDepay, floor_depay, GST_TYPE_RTP_BASE_DEPAYLOAD)

static GstBuffer *depay(GstRTPBaseDepayload *base, GstRTPBuffer *packet) {
  return gst_rtp_buffer_get_marker(packet) ? ((FloorDepay *)base)->frame : NULL;
}

static gboolean depay_set_caps(GstRTPBaseDepayload *base, GstCaps *caps) {
  return gst_pad_set_caps(base->srcpad, gst_pad_get_pad_template_caps(base->srcpad));
}

static void floor_depay_class_init(FloorDepayClass *klass) {
  describe(klass, "video/x-floor");
  klass->set_caps = depay_set_caps;
  klass->process_rtp_packet = depay;
}

static void floor_depay_init(FloorDepay *self) {
  self->frame = gst_buffer_new();
  self->frame->mini_object.dispose = revive;
}

/* floorparse cuts its input into frames of the mean size. */

typedef GstBaseParse FloorParse;
typedef GstBaseParseClass FloorParseClass;
G_DEFINE_TYPE(FloorParse, floor_parse, GST_TYPE_BASE_PARSE)

static GstFlowReturn parse(GstBaseParse *base, GstBaseParseFrame *frame, gint *skip) {
  if (!gst_pad_has_current_caps(base->srcpad))
    gst_pad_set_caps(base->srcpad, gst_pad_get_pad_template_caps(base->srcpad));
  return gst_base_parse_finish_frame(base, frame, MIN(mean_frame, gst_buffer_get_size(frame->buffer)));
}

static gboolean parse_start(GstBaseParse *base) {
  gst_base_parse_set_min_frame_size(base, mean_frame);
  return TRUE;
}

static void floor_parse_class_init(FloorParseClass *klass) {
  describe(klass, "video/x-floor");
  klass->start = parse_start;
  klass->handle_frame = parse;
}

static void floor_parse_init(FloorParse *self) {}

void floors_register(gsize frame_size) {
  mean_frame = frame_size;
  gst_element_register(NULL, "floorpay", GST_RANK_NONE, floor_pay_get_type());
  gst_element_register(NULL, "floordepay", GST_RANK_NONE, floor_depay_get_type());
  gst_element_register(NULL, "floorparse", GST_RANK_NONE, floor_parse_get_type());
}
