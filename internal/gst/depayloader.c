/* The methods of GstRTPBaseDepayload. */

#include <dlfcn.h>
#include <string.h>

#include "_cgo_export.h"

typedef struct {
  GortpDepayWork work;
  GstPadChainFunction base_chain;
  gboolean unseen;    /* the base class has a packet that it has not passed on */
  gboolean invalid;   /* and found it not to be RTP */
  gboolean aggregate; /* the base class keeps the header of each packet */
  guint kept_headers;
  guint32 timestamp;  /* of the last packet */
  gboolean continues; /* the packet in hand has that timestamp */
  GstBuffer *current; /* borrowed: the packet in hand, if it has metas that no frame took */
  GstBuffer *metas;   /* the first packet with metas of the frame being built */
  guint8 *joined;     /* a payload that came in several memories */
  gsize joined_size;
  guint8 prefix[]; /* the splicer's */
} State;

#define STATE(element) ((State *)((GortpElement *)(element))->state)
#define BASE(element) ((GstRTPBaseDepayloadClass *)GORTP_PARENT_CLASS(element))
#define MAX_KEPT_HEADERS 4096

/* GStreamer 1.24 can give a frame the header extensions of all its packets. */
static void (*aggregate_headers)(GstRTPBaseDepayload *, gboolean);
static void (*forget_headers)(GstRTPBaseDepayload *, gboolean keep_current);

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  State *state = STATE(parent);
  GstFlowReturn flow;

  state->unseen = TRUE;
  state->invalid = FALSE;
  flow = state->base_chain(pad, parent, buffer);
  if (state->unseen && flow == GST_FLOW_OK)
    goDepayDropped((GortpElement *)parent, state->invalid);
  return flow;
}

static GstFlowReturn chain_list(GstPad *pad, GstObject *parent, GstBufferList *list) {
  GstFlowReturn flow = GST_FLOW_OK;
  guint length = gst_buffer_list_length(list);

  for (guint i = 0; i < length && flow == GST_FLOW_OK; i++)
    flow = chain(pad, parent, gst_buffer_ref(gst_buffer_list_get(list, i)));
  gst_buffer_list_unref(list);
  return flow;
}

/* The base class warns of every invalid packet. Ours is rate-limited. */
static gboolean post_message(GstElement *element, GstMessage *message) {
  gboolean invalid_packet = FALSE;
  GError *error;

  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING) {
    gst_message_parse_warning(message, &error, NULL);
    invalid_packet = g_error_matches(error, GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE);
    g_error_free(error);
  }
  if (!invalid_packet)
    return GST_ELEMENT_CLASS(BASE(element))->post_message(element, message);
  STATE(element)->invalid = TRUE;
  gst_message_unref(message);
  return TRUE;
}

static void find_payload(State *state, GstRTPBuffer *rtp, GortpPacket *packet) {
  gsize start = rtp->size[0] + rtp->size[1], size = gst_buffer_get_size(rtp->buffer);

  packet->size = size - start - rtp->size[3];
  if (rtp->map[0].size == size) {
    packet->payload = rtp->map[0].data + start;
    return;
  }
  if (packet->size > state->joined_size) {
    state->joined_size = packet->size;
    state->joined = g_realloc(state->joined, packet->size);
  }
  packet->payload = state->joined;
  if (packet->size > 0)
    gst_buffer_extract(rtp->buffer, start, state->joined, packet->size);
}

static GstBuffer *process(GstRTPBaseDepayload *depay, GstRTPBuffer *rtp) {
  State *state = STATE(depay);
  const guint8 *header = rtp->data[0];
  GortpPacket packet = {
      .pts = GST_BUFFER_PTS(rtp->buffer),
      .dts = GST_BUFFER_DTS(rtp->buffer),
      .header.marker = header[1] >> 7,
      .header.payload_type = header[1] & 0x7f,
      .header.sequence = GST_READ_UINT16_BE(header + 2),
      .header.timestamp = GST_READ_UINT32_BE(header + 4),
      .header.ssrc = GST_READ_UINT32_BE(header + 8),
  };

  state->unseen = FALSE;
  state->continues = packet.header.timestamp == state->timestamp;
  state->current = gortp_has_metas(rtp->buffer) ? rtp->buffer : NULL;
  find_payload(state, rtp, &packet);
  if (!gortp_splice(&state->work.splicer, &packet.header, packet.payload, packet.size)) {
    goDepayProcess((GortpElement *)depay, &packet);
    gortp_depay_push((GortpElement *)depay);
  }

  state->timestamp = packet.header.timestamp;
  if (!state->continues)
    gst_clear_buffer(&state->metas);
  if (state->current && !state->metas)
    state->metas = gst_buffer_ref(state->current);
  state->current = NULL;
  if (state->aggregate && ++state->kept_headers > MAX_KEPT_HEADERS) {
    forget_headers(depay, FALSE);
    state->kept_headers = 0;
  }
  return NULL;
}

static gboolean is_other_field(GQuark field, const GValue *value, gpointer data) {
  return !g_str_has_prefix(g_quark_to_string(field), "extmap-");
}

static gboolean set_caps(GstRTPBaseDepayload *depay, GstCaps *caps) {
  depay->clock_rate = 90000;
  if (aggregate_headers && forget_headers) {
    STATE(depay)->aggregate = !gst_structure_foreach(gst_caps_get_structure(caps, 0), is_other_field, NULL);
    aggregate_headers(depay, STATE(depay)->aggregate);
  }
  return goDepaySetCaps((GortpElement *)depay, caps);
}

static gboolean handle_event(GstRTPBaseDepayload *depay, GstEvent *event) {
  goDepayEvent((GortpElement *)depay, event);
  if (GST_EVENT_IS_SERIALIZED(event))
    gortp_depay_push((GortpElement *)depay);
  return BASE(depay)->handle_event(depay, event);
}

void gortp_depay_class_init(GortpClass *klass) {
  void *library = dlopen("libgstrtp-1.0.so.0", RTLD_LAZY | RTLD_NOLOAD);

  if (library) {
    aggregate_headers = dlsym(library, "gst_rtp_base_depayload_set_aggregate_hdrext_enabled");
    forget_headers = dlsym(library, "gst_rtp_base_depayload_flush");
    dlclose(library);
  }
  klass->base.element.post_message = post_message;
  klass->base.depay.set_caps = set_caps;
  klass->base.depay.process_rtp_packet = process;
  klass->base.depay.handle_event = handle_event;
}

GortpDepayWork *gortp_depay_init(GortpElement *self, gsize max_prefix) {
  GstRTPBaseDepayload *depay = &self->base.depay;

  self->state = g_malloc0(sizeof(State) + max_prefix);
  STATE(self)->work.splicer.prefix = STATE(self)->prefix;
  STATE(self)->base_chain = GST_PAD_CHAINFUNC(depay->sinkpad);
  gst_pad_set_chain_function(depay->sinkpad, chain);
  gst_pad_set_chain_list_function(depay->sinkpad, chain_list);
  gortp_answer_latency(depay->srcpad);
  return &STATE(self)->work;
}

void gortp_depay_reset(GortpElement *self) {
  State *state = STATE(self);

  state->work = (GortpDepayWork){.splicer.prefix = state->prefix};
  gst_clear_buffer(&state->metas);
  g_clear_pointer(&state->joined, g_free);
  state->joined_size = 0;
}

/* The base class takes another source's packets for a break in the stream, even if they were skipped. */
static GstPadProbeReturn clear_discont(GstPad *pad, GstPadProbeInfo *info, gpointer data) {
  GST_BUFFER_FLAG_UNSET(GST_PAD_PROBE_INFO_BUFFER(info), GST_BUFFER_FLAG_DISCONT);
  return GST_PAD_PROBE_REMOVE;
}

void gortp_depay_push(GortpElement *self) {
  State *state = STATE(self);
  GstBuffer *buffer = g_steal_pointer(&state->work.frame);

  if (!buffer)
    return;
  /* A frame has the PTS of its first packet. */
  if (state->metas && GST_BUFFER_PTS(state->metas) == GST_BUFFER_PTS(buffer)) {
    gortp_copy_metas(buffer, state->metas);
    if (state->continues)
      state->current = NULL;
  } else if (state->current && GST_BUFFER_PTS(state->current) == GST_BUFFER_PTS(buffer)) {
    gortp_copy_metas(buffer, g_steal_pointer(&state->current));
  }
  gst_clear_buffer(&state->metas);
  state->kept_headers = 0;
  if (state->work.skipped && !GST_BUFFER_IS_DISCONT(buffer))
    gst_pad_add_probe(self->base.depay.srcpad, GST_PAD_PROBE_TYPE_BUFFER, clear_discont, NULL, NULL);
  state->work.skipped = FALSE;
  /* The base class returns a failure from the chain function. */
  gst_rtp_base_depayload_push(&self->base.depay, buffer);
}
