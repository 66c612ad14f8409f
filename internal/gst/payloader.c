/* The methods of GstRTPBasePayload. */

#include <string.h>

#include "_cgo_export.h"

#define STATE(element) ((GortpPayState *)((GortpElement *)(element))->state)
#define BASE(element) ((GstRTPBasePayloadClass *)GORTP_PARENT_CLASS(element))

/* Takes the request to reconfigure away from the base class, which would fail on
 * a receiver's parameters that merely differ from the stream's. */
static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  GstPad *srcpad = GST_RTP_BASE_PAYLOAD_SRCPAD(parent);
  GortpPayState *state = STATE(parent);

  if (!state->has_caps) {
    gst_buffer_unref(buffer);
    return goPayNoCaps((GortpElement *)parent);
  }
  if (GST_PAD_NEEDS_RECONFIGURE(srcpad) && gst_pad_check_reconfigure(srcpad))
    state->reconfigure = TRUE;
  return state->base_chain(pad, parent, buffer);
}

static gboolean set_caps(GstRTPBasePayload *pay, GstCaps *caps) {
  STATE(pay)->has_caps = TRUE;
  return goPaySetCaps((GortpElement *)pay, caps);
}

/* Has the base class list the contributing sources of the current input. */
static void read_csrcs(GstRTPBasePayload *pay, GortpPayState *state) {
  GstBuffer *header;

  state->csrc_count = 0;
  if (!gst_rtp_base_payload_is_source_info_enabled(pay))
    return;
  header = gst_rtp_base_payload_allocate_output_buffer(pay, 0, 0, 0);
  state->csrc_count = gst_buffer_extract(header, 12, state->csrcs, sizeof state->csrcs) / 4;
  gst_buffer_unref(header);
}

static GstFlowReturn handle_buffer(GstRTPBasePayload *pay, GstBuffer *buffer) {
  GortpInput in = {buffer};
  GstFlowReturn flow = GST_FLOW_ERROR;

  read_csrcs(pay, STATE(pay));
  STATE(pay)->has_metas = gortp_has_metas(buffer);
  if (gst_buffer_map(buffer, &in.map, GST_MAP_READ)) {
    flow = goPayHandle((GortpElement *)pay, &in);
    gst_buffer_unmap(buffer, &in.map);
  }
  if (flow == GST_FLOW_OK && STATE(pay)->first)
    flow = gortp_pay_push((GortpElement *)pay, buffer);
  gst_buffer_unref(buffer);
  return flow;
}

/* The base class can only compute timestamps in a segment of time. */
static GstEvent *in_time(GstEvent *event, gboolean *replaced) {
  GstSegment segment;
  GstEvent *timed;

  gst_event_copy_segment(event, &segment);
  if (!(*replaced = segment.format != GST_FORMAT_TIME))
    return event;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  timed = gst_event_new_segment(&segment);
  gst_event_set_seqnum(timed, gst_event_get_seqnum(event));
  gst_event_unref(event);
  return timed;
}

static gboolean sink_event(GstRTPBasePayload *pay, GstEvent *event) {
  /* A gap would send the segment out ahead of the caps. */
  if (GST_EVENT_TYPE(event) == GST_EVENT_GAP && !gst_pad_has_current_caps(pay->srcpad)) {
    gst_event_unref(event);
    return TRUE;
  }
  if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
    event = in_time(event, &STATE(pay)->untimed);
  goPayEvent((GortpElement *)pay, event);
  return BASE(pay)->sink_event(pay, event);
}

static gboolean src_event(GstRTPBasePayload *pay, GstEvent *event) {
  if (GST_EVENT_TYPE(event) == GST_EVENT_CUSTOM_UPSTREAM)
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
  STATE(self)->base_chain = GST_PAD_CHAINFUNC(pay->sinkpad);
  gst_pad_set_chain_function(pay->sinkpad, chain);
  /* Caps that lack a field reach set_caps, which can say what is missing. */
  GST_PAD_SET_ACCEPT_INTERSECT(pay->sinkpad);
  gortp_answer_latency(pay->srcpad);
}

GstFlowReturn gortp_pay_push(GortpElement *self, GstBuffer *input) {
  GortpSlot *slot = g_steal_pointer(&STATE(self)->first);
  GstBufferList *list;

  if (input && GST_BUFFER_PTS(input) == GST_BUFFER_PTS(slot->buffer) && STATE(self)->has_metas)
    for (GortpSlot *each = slot; each; each = each->next)
      gortp_copy_metas(each->buffer, input);
  if (!slot->next)
    return gst_rtp_base_payload_push(&self->base.pay, slot->buffer);
  list = gst_buffer_list_new_sized(STATE(self)->count);
  for (; slot; slot = slot->next)
    gst_buffer_list_add(list, slot->buffer);
  return gst_rtp_base_payload_push_list(&self->base.pay, list);
}
