/* The methods of GstRTPBaseDepayload. */

#include "_cgo_export.h"
#include "extensions.h"

typedef struct {
  GortpDepayWork work;
  GstPadChainFunction base_chain;
  GortpExtensions extensions;

  /* These hold while a packet is in hand. */
  enum { DROPPED, INVALID, ACCEPTED } verdict; /* the base class's */
  GstBuffer *deferred;                         /* the packet, if it waits for the base class to return */
  GstFlowReturn flow;                          /* the last failure to push */

  /* These last until a flush or a stop. */
  GQueue held;           /* the metas of each frame that has not gone out */
  GortpFrameMetas *sent; /* the last that has, for a frame that is several buffers */
  guint8 *joined;        /* a payload that came in several memories */
  gsize joined_size;

  guint8 prefix[]; /* the splicer's */
} State;

#define STATE(element) ((State *)((GortpElement *)(element))->state)
#define BASE(element) ((GstRTPBaseDepayloadClass *)GORTP_PARENT_CLASS(element))

static void take_deferred(GortpElement *self);

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  GortpElement *self = (GortpElement *)parent;
  State *state = STATE(self);
  GstFlowReturn flow;

  state->verdict = DROPPED;
  state->flow = GST_FLOW_OK;
  flow = state->base_chain(pad, parent, buffer);
  if (state->deferred)
    take_deferred(self);
  if (state->work.frame) /* only now, since the base class would map its packet again for a frame */
    gortp_depay_push(self);
  if (flow != GST_FLOW_OK)
    return flow;
  if (state->verdict != ACCEPTED)
    goDepayDropped(self, state->verdict == INVALID);
  return state->flow;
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
  STATE(element)->verdict = INVALID;
  gst_message_unref(message);
  return TRUE;
}

static void find_payload(State *state, GstRTPBuffer *rtp, GortpPacket *packet) {
  gsize start = rtp->size[0] + rtp->size[1];
  gboolean whole = gst_buffer_n_memory(rtp->buffer) == 1;

  packet->size = (whole ? rtp->map[0].size : gst_buffer_get_size(rtp->buffer)) - start - rtp->size[3];
  if (whole) {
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

static void take_packet(GortpElement *self, GstRTPBuffer *rtp) {
  State *state = STATE(self);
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

  find_payload(state, rtp, &packet);
  if (!gortp_splice(&state->work.splicer, &packet.header, packet.payload, packet.size)) {
    packet.ntp = gortp_ntp_time(rtp->buffer);
    goDepayProcess(self, &packet);
  }
}

static void take_deferred(GortpElement *self) {
  GstBuffer *buffer = g_steal_pointer(&STATE(self)->deferred);
  GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;

  if (gst_rtp_buffer_map(buffer, GST_MAP_READ, &rtp)) {
    take_packet(self, &rtp);
    gst_rtp_buffer_unmap(&rtp);
  }
  gst_buffer_unref(buffer);
}

/* Does what the source-info property asks for. */
static void keep_sources(GortpFrameMetas *kept, GstRTPBuffer *rtp) {
  GstRTPSourceMeta *meta = gst_buffer_get_rtp_source_meta(kept->metas);
  guint32 ssrc = gst_rtp_buffer_get_ssrc(rtp);

  if (meta)
    gst_buffer_remove_meta(kept->metas, &meta->meta);
  meta = gst_buffer_add_rtp_source_meta(kept->metas, &ssrc, NULL, 0);
  for (guint i = 0; i < gst_rtp_buffer_get_csrc_count(rtp); i++) {
    guint32 csrc = gst_rtp_buffer_get_csrc(rtp, i);

    gst_rtp_source_meta_append_csrc(meta, &csrc, 1);
  }
}

static GortpFrameMetas *keep_metas(State *state, GstRTPBuffer *rtp) {
  guint32 timestamp = gst_rtp_buffer_get_timestamp(rtp);
  GortpFrameMetas *kept = gortp_frame_metas_find(&state->held, timestamp);

  if (!kept)
    kept = gortp_frame_metas_add(&state->held, timestamp);
  gortp_copy_metas(kept->metas, rtp->buffer);
  return kept;
}

static GstBuffer *process(GstRTPBaseDepayload *depay, GstRTPBuffer *rtp) {
  State *state = STATE(depay);
  gboolean source_info = gst_rtp_base_depayload_is_source_info_enabled(depay);
  GortpFrameMetas *kept;

  state->verdict = ACCEPTED;
  if (!source_info && !gortp_has_extensions(&state->extensions)) {
    if (gortp_has_lasting_metas(rtp->buffer))
      keep_metas(state, rtp);
    take_packet((GortpElement *)depay, rtp);
    return NULL;
  }
  kept = keep_metas(state, rtp);
  kept->extensions = gortp_extension_values_update(kept->extensions, &state->extensions, rtp);
  if (source_info)
    keep_sources(kept, rtp);
  /* The base class would apply this packet's header to any frame that is pushed now. */
  state->deferred = gst_buffer_ref(rtp->buffer);
  return NULL;
}

static gboolean set_caps(GstRTPBaseDepayload *depay, GstCaps *caps) {
  depay->clock_rate = 90000;
  return goDepaySetCaps((GortpElement *)depay, caps);
}

static gboolean handle_event(GstRTPBaseDepayload *depay, GstEvent *event) {
  gboolean withheld = goDepayEvent((GortpElement *)depay, event);

  if (GST_EVENT_IS_SERIALIZED(event))
    gortp_depay_push((GortpElement *)depay);
  if (!withheld)
    return BASE(depay)->handle_event(depay, event);
  gst_event_unref(event);
  return TRUE;
}

void gortp_depay_forward(GortpElement *self, GstEvent *event) { BASE(self)->handle_event(&self->base.depay, event); }

void gortp_depay_class_init(GortpClass *klass) {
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
  gortp_extensions_init(&STATE(self)->extensions, GST_ELEMENT(depay));
  gortp_answer_latency(depay->srcpad);
  return &STATE(self)->work;
}

void gortp_depay_reset(GortpElement *self) {
  State *state = STATE(self);

  state->work = (GortpDepayWork){.splicer.prefix = state->prefix};
  gortp_frame_metas_clear(&state->held);
  g_clear_pointer(&state->sent, gortp_frame_metas_free);
  g_clear_pointer(&state->joined, g_free);
  state->joined_size = 0;
}

/* The base class takes another source's packets for a break in the stream, even if they were skipped. */
static GstPadProbeReturn clear_discont(GstPad *pad, GstPadProbeInfo *info, gpointer data) {
  GST_BUFFER_FLAG_UNSET(GST_PAD_PROBE_INFO_BUFFER(info), GST_BUFFER_FLAG_DISCONT);
  return GST_PAD_PROBE_REMOVE;
}

/* Gives a frame the metas and header extensions of its own packets. */
static void apply_metas(State *state, GstBuffer *frame, GstPad *srcpad) {
  GortpFrameMetas *kept = gortp_frame_metas_find(&state->held, state->work.timestamp);

  if (kept) {
    g_queue_remove(&state->held, kept);
    g_clear_pointer(&state->sent, gortp_frame_metas_free);
    state->sent = kept;
  }
  if (state->sent && state->sent->time == state->work.timestamp) {
    gortp_copy_metas(frame, state->sent->metas);
    gortp_extension_values_apply(state->sent->extensions, frame, srcpad);
  }
}

void gortp_depay_push(GortpElement *self) {
  State *state = STATE(self);
  GstBuffer *buffer = g_steal_pointer(&state->work.frame);
  GstFlowReturn flow;

  if (!buffer)
    return;
  apply_metas(state, buffer, self->base.depay.srcpad);
  if (state->work.skipped && !GST_BUFFER_IS_DISCONT(buffer))
    gst_pad_add_probe(self->base.depay.srcpad, GST_PAD_PROBE_TYPE_BUFFER, clear_discont, NULL, NULL);
  state->work.skipped = FALSE;
  flow = gst_rtp_base_depayload_push(&self->base.depay, buffer);
  if (flow != GST_FLOW_OK)
    state->flow = flow;
}
