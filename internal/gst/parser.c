/* The methods of GstBaseParse.
 *
 * The base class expects each frame to leave as soon as it is found, but a frame's
 * PTS can depend on the frames after it. So all input is taken from the base class
 * at once and held here, and frames go back to it when their times are known. */

#include "_cgo_export.h"
#include "parser.h"
#include "process.h"

/* Discards what is held, and goes on in the base class's current segment. */
static void resume(GstBaseParse *parse, guint64 offset) {
  GortpParseState *state = PARSE_STATE(parse);
  gboolean timed = g_atomic_int_get(&state->timed);

  gst_adapter_clear(state->held);
  state->starting = !timed;
  state->snap = !timed && g_atomic_int_compare_and_exchange(&state->key_seek, TRUE, FALSE);
  goParseResume((GortpElement *)parse, timed, offset, &parse->segment);
}

static GstFlowReturn feed(GstBaseParse *parse, GstBuffer *buffer) {
  GortpInput in = {buffer};
  GstFlowReturn flow;

  if (!gst_buffer_map(buffer, &in.map, GST_MAP_READ)) {
    gst_buffer_unref(buffer);
    GST_ELEMENT_ERROR(parse, RESOURCE, READ, ("An input buffer cannot be read"), (NULL));
    return GST_FLOW_ERROR;
  }
  PARSE_STATE(parse)->fed = TRUE;
  flow = goParseScan((GortpElement *)parse, &in);
  gst_buffer_unmap(buffer, &in.map);
  gst_adapter_push(PARSE_STATE(parse)->held, buffer);
  return flow == GST_FLOW_OK ? goParseDeliver((GortpElement *)parse) : flow;
}

static void consume(GstBaseParse *parse, GstBaseParseFrame *frame, gsize size) {
  frame->flags |= GST_BASE_PARSE_FRAME_FLAG_DROP;
  frame->out_buffer = gst_buffer_ref(frame->buffer);
  gst_base_parse_finish_frame(parse, frame, size);
}

static GstFlowReturn handle_pulled(GstBaseParse *parse, GstBaseParseFrame *frame) {
  GortpParseState *state = PARSE_STATE(parse);
  gboolean last = GST_BASE_PARSE_DRAINING(parse);
  /* Leaving a byte ensures a short read at the end, which is the only sign of it. */
  gsize size = gst_buffer_get_size(frame->buffer) - (last ? 0 : 1);
  GstBuffer *buffer = gst_buffer_copy_region(frame->buffer, GST_BUFFER_COPY_MEMORY, 0, size);
  GstFlowReturn flow;

  if (frame->offset != state->next_offset)
    resume(parse, frame->offset);
  consume(parse, frame, size);
  flow = feed(parse, buffer);
  if (last && flow == GST_FLOW_OK)
    flow = goParseDrain((GortpElement *)parse, TRUE);
  state->next_offset = last || flow != GST_FLOW_OK ? GST_BUFFER_OFFSET_NONE : frame->offset + size;
  return last && flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

static GstFlowReturn handle_frame(GstBaseParse *parse, GstBaseParseFrame *frame, gint *skip) {
  GortpParseState *state = PARSE_STATE(parse);
  gsize size = gst_buffer_get_size(frame->buffer);
  GstBuffer *buffer;

  if (GST_PAD_MODE(parse->sinkpad) == GST_PAD_MODE_PULL)
    return handle_pulled(parse, frame);
  /* The base class also feeds itself the stream headers from the caps. */
  buffer = state->input && gst_buffer_get_size(state->input) == size ? g_steal_pointer(&state->input) : frame->buffer;
  gst_buffer_ref(buffer);
  consume(parse, frame, size);
  return feed(parse, buffer);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  GortpParseState *state = PARSE_STATE(parent);
  GstFlowReturn flow = GST_FLOW_OK;

  if (GST_BUFFER_IS_DISCONT(buffer))
    flow = goParseDrain((GortpElement *)parent, FALSE);
  if (flow != GST_FLOW_OK && flow != GST_FLOW_NOT_LINKED) {
    gst_buffer_unref(buffer);
    return flow;
  }
  /* Once it has learnt what upstream can do, the base class adds only cost to forward play. */
  if (state->pushed && GST_BASE_PARSE(parent)->segment.rate > 0)
    return feed(GST_BASE_PARSE(parent), buffer);
  state->input = buffer;
  flow = state->base_chain(pad, parent, buffer);
  state->input = NULL;
  return flow;
}

static gboolean sink_event(GstBaseParse *parse, GstEvent *event) {
  GortpElement *self = (GortpElement *)parse;
  const GstSegment *segment;
  guint64 offset;
  gboolean handled;

  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_STREAM_START:
    goParseDrain(self, FALSE);
    goParseNewStream(self, event);
    break;
  case GST_EVENT_SEGMENT:
    goParseDrain(self, FALSE);
    gst_event_parse_segment(event, &segment);
    offset = segment->format == GST_FORMAT_BYTES ? segment->start : 0;
    g_atomic_int_set(&PARSE_STATE(parse)->timed, segment->format == GST_FORMAT_TIME);
    handled = PARSE_BASE(parse)->sink_event(parse, event);
    resume(parse, offset);
    return handled;
  case GST_EVENT_FLUSH_STOP:
    gst_adapter_clear(PARSE_STATE(parse)->held);
    goParseResume(self, g_atomic_int_get(&PARSE_STATE(parse)->timed), 0, &parse->segment);
    break;
  case GST_EVENT_GAP:
  case GST_EVENT_SEGMENT_DONE:
    goParseDrain(self, FALSE);
    break;
  case GST_EVENT_EOS:
    if (goParseDrain(self, TRUE) == GST_FLOW_ERROR) {
      /* The base class would add an error that says less. */
      return gst_pad_push_event(parse->srcpad, event);
    }
    break;
  default:
    break;
  }
  return PARSE_BASE(parse)->sink_event(parse, event);
}

static gboolean set_sink_caps(GstBaseParse *parse, GstCaps *caps) {
  return goParseSetCaps((GortpElement *)parse, caps);
}

/* A template's parsed=false is there for autoplugging. Parsed input does no harm. */
static GstCaps *get_sink_caps(GstBaseParse *parse, GstCaps *filter) {
  GstCaps *caps = gst_caps_make_writable(gst_pad_get_pad_template_caps(parse->sinkpad));

  for (guint i = 0; i < gst_caps_get_size(caps); i++)
    gst_structure_remove_field(gst_caps_get_structure(caps, i), "parsed");
  if (filter)
    gst_caps_take(&caps, gst_caps_intersect_full(filter, caps, GST_CAPS_INTERSECT_FIRST));
  return caps;
}

static gboolean src_query(GstBaseParse *parse, GstQuery *query) {
  if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS)
    return gortp_pad_query_default(parse->srcpad, GST_OBJECT(parse), query);
  return PARSE_BASE(parse)->src_query(parse, query);
}

/* In pull mode, the base class's own error is the only sign of an empty file. */
static gboolean post_message(GstElement *element, GstMessage *message) {
  GortpParseState *state = PARSE_STATE(element);

  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR && !state->fed &&
      GST_PAD_MODE(GST_BASE_PARSE_SINK_PAD(element)) == GST_PAD_MODE_PULL) {
    GError *error;

    gst_message_parse_error(message, &error, NULL);
    state->fed = g_error_matches(error, GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE);
    g_error_free(error);
    if (state->fed && goParseDrain((GortpElement *)element, TRUE) == GST_FLOW_ERROR) {
      gst_message_unref(message);
      return TRUE;
    }
  }
  return GST_ELEMENT_CLASS(PARSE_BASE(element))->post_message(element, message);
}

void gortp_parse_class_init(GortpClass *klass) {
  klass->base.element.post_message = post_message;
  klass->base.parse.set_sink_caps = set_sink_caps;
  klass->base.parse.get_sink_caps = get_sink_caps;
  klass->base.parse.handle_frame = handle_frame;
  klass->base.parse.sink_event = sink_event;
  klass->base.parse.src_query = src_query;
  gortp_parse_seek_class_init(klass);
}

void gortp_parse_init(GortpElement *self) {
  GstBaseParse *parse = &self->base.parse;

  self->state = g_new0(GortpParseState, 1);
  PARSE_STATE(self)->base_chain = GST_PAD_CHAINFUNC(parse->sinkpad);
  PARSE_STATE(self)->held = gst_adapter_new();
  g_object_set_data_full(G_OBJECT(self), "gortp-held", PARSE_STATE(self)->held, g_object_unref);
  gortp_parse_reset(self);
  gst_pad_set_chain_function(parse->sinkpad, chain);
  GST_PAD_SET_ACCEPT_INTERSECT(parse->sinkpad);
}

void gortp_parse_reset(GortpElement *self) {
  GortpParseState *state = PARSE_STATE(self);

  gst_adapter_clear(state->held);
  *state = (GortpParseState){state->base_chain, state->held, .next_offset = GST_BUFFER_OFFSET_NONE};
}

void gortp_parse_discard(GortpElement *self, gsize size) { gst_adapter_flush(PARSE_STATE(self)->held, size); }

GstBuffer *gortp_parse_take(GortpElement *self, gsize size) {
  GstBuffer *buffer = gst_buffer_make_writable(gst_adapter_take_buffer(PARSE_STATE(self)->held, size));

  GST_BUFFER_FLAG_UNSET(buffer, GST_BUFFER_FLAG_DISCONT | GST_BUFFER_FLAG_DELTA_UNIT | GST_BUFFER_FLAG_HEADER);
  return buffer;
}

GstFlowReturn gortp_parse_push(GortpElement *self, GstBuffer *buffer, guint64 offset) {
  GstBaseParseFrame frame;
  GstFlowReturn flow;

  PARSE_STATE(self)->pushed = TRUE;
  GST_BUFFER_OFFSET(buffer) = offset;
  GST_BUFFER_OFFSET_END(buffer) = GST_BUFFER_OFFSET_NONE;
  gst_base_parse_frame_init(&frame);
  frame.buffer = buffer;
  frame.offset = offset;
  frame.size = gst_buffer_get_size(buffer);
  flow = gst_base_parse_push_frame(&self->base.parse, &frame);
  gst_base_parse_frame_free(&frame);
  return flow;
}
