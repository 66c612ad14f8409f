/* The methods of GstRTPBasePayload. */

#include <string.h>

#include "_cgo_export.h"

#define STATE(element) ((GortpPayState *)((GortpElement *)(element))->state)
#define BASE(element) ((GstRTPBasePayloadClass *)GORTP_PARENT_CLASS(element))
#define HEADER_SIZE 12
#define MAX_SOURCES 15

/* Takes the request to reconfigure away from the base class, which would fail on
 * a receiver's parameters that merely differ from the stream's. */
static void take_reconfigure(GstRTPBasePayload *pay) {
  if (GST_PAD_NEEDS_RECONFIGURE(pay->srcpad) && gst_pad_check_reconfigure(pay->srcpad))
    STATE(pay)->reconfigure = TRUE;
}

/* A packet has the PTS of its frame, or the DTS where there is none. */
static GstClockTime time_of(GstBuffer *input) {
  return GST_BUFFER_PTS_IS_VALID(input) ? GST_BUFFER_PTS(input) : GST_BUFFER_DTS(input);
}

/* Keeps what the packets of the input's frame will need once the input has gone. */
static void hold_input(GortpPayState *state) {
  GstClockTime time = time_of(state->input);
  GortpFrameMetas *kept = gortp_frame_metas_find(&state->held, time);

  if (kept)
    gortp_copy_metas(kept->metas, state->input);
  else if (GST_CLOCK_TIME_IS_VALID(time))
    gst_buffer_copy_into(gortp_frame_metas_add(&state->held, time)->metas, state->input, GST_BUFFER_COPY_METADATA, 0, -1);
}

/* Finds how much the header may grow once a packet is filled, by contributing sources and by extensions. */
void gortp_pay_measure_header(GortpElement *self) {
  GstRTPBasePayload *pay = &self->base.pay;
  GortpPayState *state = STATE(self);

  if (state->held.length == 0)
    state->sources = state->extension_room = 0;
  if (state->input && state->has_metas && gst_rtp_base_payload_is_source_info_enabled(pay))
    state->sources = MAX(state->sources, MIN(gst_rtp_base_payload_get_source_count(pay, state->input), MAX_SOURCES));
  if (gortp_has_extensions(&state->extensions))
    state->extension_room = MAX(state->extension_room, gortp_extensions_max_size(&state->extensions, state->input));
}

/* The base class sees no input here. See gortp_pay_push. */
static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  GortpElement *self = (GortpElement *)parent;
  GortpPayState *state = STATE(self);
  GortpInput in = {buffer};
  GstFlowReturn flow = GST_FLOW_ERROR;

  if (!state->has_caps) {
    gst_buffer_unref(buffer);
    return goPayNoCaps(self);
  }
  take_reconfigure(&self->base.pay);
  state->input = buffer;
  state->input_sent = FALSE;
  state->has_metas = gortp_has_metas(buffer);
  gortp_pay_measure_header(self);
  if (gst_buffer_map(buffer, &in.map, GST_MAP_READ)) {
    flow = goPayHandle(self, &in);
    gst_buffer_unmap(buffer, &in.map);
  }
  if (flow == GST_FLOW_OK && state->first)
    flow = gortp_pay_push(self);
  if (!state->input_sent && (state->has_metas || state->extension_room > 0))
    hold_input(state);
  gst_clear_buffer(&state->input);
  return flow;
}

static gboolean set_caps(GstRTPBasePayload *pay, GstCaps *caps) {
  if (STATE(pay)->restating_caps)
    return TRUE;
  STATE(pay)->has_caps = TRUE;
  return goPaySetCaps((GortpElement *)pay, caps);
}

/* Puts the contributing sources, as the base class lists them, after each packet's header. */
static void insert_sources(GstRTPBasePayload *pay, GortpSlot *first) {
  GstBuffer *header = gst_rtp_base_payload_allocate_output_buffer(pay, 0, 0, 0);
  guint8 list[4 * MAX_SOURCES];
  gsize size = gst_buffer_extract(header, HEADER_SIZE, list, sizeof list);

  gst_buffer_unref(header);
  for (GortpSlot *slot = first; slot; slot = slot->next) {
    if (slot->memory.maxsize < slot->memory.size + size)
      gortp_slot_resize(slot, slot->memory.size + size);
    memmove(slot->data + HEADER_SIZE + size, slot->data + HEADER_SIZE, slot->memory.size - HEADER_SIZE);
    memcpy(slot->data + HEADER_SIZE, list, size);
    slot->data[0] |= size / 4;
    slot->memory.size += size;
  }
}

static GstFlowReturn push_packets(GstRTPBasePayload *pay) {
  GortpSlot *slot = g_steal_pointer(&STATE(pay)->first);
  GstBufferList *list;

  if (!slot->next)
    return gst_rtp_base_payload_push(pay, slot->buffer);
  list = gst_buffer_list_new_sized(STATE(pay)->count);
  for (; slot; slot = slot->next)
    gst_buffer_list_add(list, slot->buffer);
  return gst_rtp_base_payload_push_list(pay, list);
}

/* Pushes the packets that wait, which are of this frame. */
static GstFlowReturn handle_buffer(GstRTPBasePayload *pay, GstBuffer *frame) {
  GortpPayState *state = STATE(pay);
  gboolean has_metas = (frame != state->input || state->has_metas) && gortp_has_lasting_metas(frame);

  /* Packets get no duration, with which a sink would drop the key frame that comes before a segment's start. */
  for (GortpSlot *slot = state->first; has_metas && slot; slot = slot->next)
    gortp_copy_metas(slot->buffer, frame);
  if (state->sources > 0)
    insert_sources(pay, state->first);
  gst_buffer_unref(frame);
  return push_packets(pay);
}

/* Gives the segment for the packets. It is one of time, in which alone the base class can compute timestamps. It has
 * no stop if it plays forwards: a sink would drop a picture past the stop, which those before the stop may refer to. */
static GstEvent *for_packets(GstEvent *event, gboolean *untimed) {
  GstSegment segment;
  GstEvent *made;

  gst_event_copy_segment(event, &segment);
  *untimed = segment.format != GST_FORMAT_TIME;
  if (*untimed)
    gst_segment_init(&segment, GST_FORMAT_TIME);
  else if (segment.rate > 0 && GST_CLOCK_TIME_IS_VALID(segment.stop))
    segment.stop = GST_CLOCK_TIME_NONE;
  else
    return event;
  made = gst_event_new_segment(&segment);
  gst_event_set_seqnum(made, gst_event_get_seqnum(event));
  gst_event_unref(event);
  return made;
}

static gboolean sink_event(GstRTPBasePayload *pay, GstEvent *event) {
  if (GST_EVENT_TYPE(event) == GST_EVENT_GAP && !gst_pad_has_current_caps(pay->srcpad)) {
    if (STATE(pay)->has_caps)
      goPayEarlyGap((GortpElement *)pay, event);
    gst_event_unref(event);
    return TRUE;
  }
  if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
    event = for_packets(event, &STATE(pay)->untimed);
  goPayEvent((GortpElement *)pay, event);
  return BASE(pay)->sink_event(pay, event);
}

static gboolean src_event(GstRTPBasePayload *pay, GstEvent *event) {
  if (GST_EVENT_TYPE(event) == GST_EVENT_CUSTOM_UPSTREAM && !gortp_forked)
    goPayEvent((GortpElement *)pay, event);
  return BASE(pay)->src_event(pay, event);
}

void gortp_pay_class_init(GortpClass *klass) {
  klass->base.pay.set_caps = set_caps;
  klass->base.pay.handle_buffer = handle_buffer;
  klass->base.pay.sink_event = sink_event;
  klass->base.pay.src_event = src_event;
}

void gortp_pay_init(GortpElement *self) {
  GstRTPBasePayload *pay = &self->base.pay;

  self->state = g_new0(GortpPayState, 1);
  gortp_extensions_init(&STATE(self)->extensions, GST_ELEMENT(pay));
  STATE(self)->base_chain = GST_PAD_CHAINFUNC(pay->sinkpad);
  gst_pad_set_chain_function(pay->sinkpad, chain);
  /* Caps that lack a field reach set_caps, which can say what is missing. */
  GST_PAD_SET_ACCEPT_INTERSECT(pay->sinkpad);
  gortp_answer_latency(pay->srcpad);
}

/* The base class writes header extensions and sources from the buffer that its chain
 * function has in hand. So it is handed each frame as that frame's packets leave. */
GstFlowReturn gortp_pay_push(GortpElement *self) {
  GstRTPBasePayload *pay = &self->base.pay;
  GortpPayState *state = STATE(self);
  GstClockTime time = GST_BUFFER_PTS(state->first->buffer);
  gboolean ends_frame = GST_BUFFER_FLAG_IS_SET(state->last->buffer, GST_BUFFER_FLAG_MARKER);
  gboolean is_input = state->input && time_of(state->input) == time;
  GortpFrameMetas *kept = gortp_frame_metas_find(&state->held, time);
  GstBuffer *frame;
  GstFlowReturn flow;

  if (!kept && !is_input)
    return push_packets(pay);
  if (kept && is_input)
    hold_input(state);
  frame = gst_buffer_ref(kept ? kept->metas : state->input);
  if (is_input)
    state->input_sent = ends_frame;
  if (kept && ends_frame) {
    g_queue_remove(&state->held, kept);
    gortp_frame_metas_free(kept);
  }
  take_reconfigure(pay);
  flow = state->base_chain(pay->sinkpad, GST_OBJECT(self), frame);
  gortp_pay_discard(self); /* if the base class refused */
  return flow;
}

void gortp_pay_discard(GortpElement *self) {
  GortpSlot *slot = g_steal_pointer(&STATE(self)->first), *next;

  for (; slot; slot = next) {
    next = slot->next;
    gortp_slot_free(slot);
  }
}

void gortp_pay_forward(GortpElement *self, GstEvent *event) { BASE(self)->sink_event(&self->base.pay, event); }

/* The base class writes a-framerate from the last input caps that it has seen. */
void gortp_pay_announce_rate(GortpElement *self, gint numerator, gint denominator) {
  GstCaps *caps = gst_pad_get_current_caps(self->base.pay.sinkpad);

  if (!caps)
    return;
  caps = gst_caps_make_writable(caps);
  gst_structure_remove_fields(gst_caps_get_structure(caps, 0), "framerate", "max-framerate", NULL);
  if (numerator > 0)
    gst_caps_set_simple(caps, "framerate", GST_TYPE_FRACTION, numerator, denominator, NULL);
  STATE(self)->restating_caps = TRUE;
  gortp_pay_forward(self, gst_event_new_caps(caps));
  STATE(self)->restating_caps = FALSE;
  gst_caps_unref(caps);
}
