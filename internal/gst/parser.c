/* The methods of GstBaseParse.
 *
 * The base class expects each frame to leave as soon as it is found, but a frame's
 * PTS can depend on the frames after it. So all input is taken from the base class
 * at once and held here, and frames go back to it when their times are known. */

#include "_cgo_export.h"
#include "parser.h"
#include "process.h"

static GstFlowReturn feed(GstBaseParse *parse, GstBuffer *buffer) {
  GortpInput in = {buffer};
  GstFlowReturn flow;

  if (!gst_buffer_map(buffer, &in.map, GST_MAP_READ)) {
    gst_buffer_unref(buffer);
    GST_ELEMENT_ERROR(parse, RESOURCE, READ, ("An input buffer cannot be read"), (NULL));
    return GST_FLOW_ERROR;
  }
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
    goParseResume((GortpElement *)parse, frame->offset);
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

/* Runs after the pending segment has gone out. Having it also turns off the base
 * class's clipping, which goes by PTS and would cut off reordered frames. */
static GstFlowReturn pre_push_frame(GstBaseParse *parse, GstBaseParseFrame *frame) {
  if (PARSE_STATE(parse)->starting)
    goParseFirstFrame((GortpElement *)parse, GST_BUFFER_PTS(frame->buffer));
  return GST_FLOW_OK;
}

static gboolean sink_event(GstBaseParse *parse, GstEvent *event) {
  gboolean handled = goParseSinkEvent((GortpElement *)parse, event);

  gst_event_unref(event);
  return handled;
}

static gboolean src_event(GstBaseParse *parse, GstEvent *event) {
  gboolean handled;

  if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK || gortp_forked)
    return PARSE_BASE(parse)->src_event(parse, event);
  handled = goParseSeek((GortpElement *)parse, event);
  gst_event_unref(event);
  return handled;
}

gboolean gortp_parse_base_sink_event(GortpElement *self, GstEvent *event) {
  return PARSE_BASE(self)->sink_event(&self->base.parse, event);
}

gboolean gortp_parse_base_src_event(GortpElement *self, GstEvent *event) {
  return PARSE_BASE(self)->src_event(&self->base.parse, event);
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

/* A segment without a stop ends with the file, as a demuxer says. An RTSP server announces that as its range. */
static gboolean query_segment(GstBaseParse *parse, GstQuery *query) {
  gdouble rate;
  GstFormat format;
  gint64 start, stop;

  if (!PARSE_BASE(parse)->src_query(parse, query))
    return FALSE;
  gst_query_parse_segment(query, &rate, &format, &start, &stop);
  if (stop == -1 && gst_pad_query_duration(parse->srcpad, format, &stop))
    gst_query_set_segment(query, rate, format, start, stop);
  return TRUE;
}

static gboolean src_query(GstBaseParse *parse, GstQuery *query) {
  if (GST_QUERY_TYPE(query) == GST_QUERY_SEGMENT)
    return query_segment(parse, query);
  if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS)
    return gortp_pad_query_default(parse->srcpad, GST_OBJECT(parse), query);
  return PARSE_BASE(parse)->src_query(parse, query);
}

static gboolean post_message(GstElement *element, GstMessage *message) {
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR && !gortp_forked && goParseReplaceError((GortpElement *)element, message)) {
    gst_message_unref(message);
    return TRUE;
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
  klass->base.parse.src_event = src_event;
  klass->base.parse.pre_push_frame = pre_push_frame;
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
