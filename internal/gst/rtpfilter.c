/* The pads of an element that passes, changes or drops RTP packets. */

#include "_cgo_export.h"
#include "process.h"
#include "rtpfilter.h"

#define STATE(element) ((GortpFilterState *)((GortpElement *)(element))->state)

static void copy_metas(GstBuffer *to, GstBuffer *from) {
  gpointer position = NULL;

  if (gst_buffer_iterate_meta(from, &position))
    gst_buffer_copy_into(to, from, GST_BUFFER_COPY_META, 0, -1);
}

static GstBuffer *take_buffer(GortpFilterState *state, GortpFilterOutput *output) {
  GstBuffer *buffer = (GstBuffer *)output->object, *origin;

  if (output->origin < 0)
    return buffer;
  if (!buffer)
    return g_steal_pointer(&state->inputs[output->origin].buffer);
  origin = state->inputs[output->origin].buffer;
  if (origin)
    copy_metas(buffer, origin);
  return buffer;
}

static gboolean is_event(GortpFilterOutput *output) { return output->object && GST_IS_EVENT(output->object); }

/* Pushes the buffers up to the next event, and gives how many they were. */
static guint push_buffers(GortpFilterState *state, guint first, GstFlowReturn *flow) {
  GstBufferList *list;
  guint count = 1;

  while (first + count < state->output_count && !is_event(&state->outputs[first + count]))
    count++;
  if (count == 1 && *flow == GST_FLOW_OK) {
    *flow = gst_pad_push(state->src, take_buffer(state, &state->outputs[first]));
    return 1;
  }
  list = gst_buffer_list_new_sized(count);
  for (guint i = 0; i < count; i++)
    gst_buffer_list_add(list, take_buffer(state, &state->outputs[first + i]));
  if (*flow == GST_FLOW_OK)
    *flow = gst_pad_push_list(state->src, list);
  else
    gst_buffer_list_unref(list);
  return count;
}

GstFlowReturn gortp_filter_push(GortpFilterState *state) {
  GstFlowReturn flow = GST_FLOW_OK;

  for (guint i = 0; i < state->output_count;) {
    if (is_event(&state->outputs[i])) /* caps are sticky, so a refusal shows with the next buffer */
      gst_pad_push_event(state->src, (GstEvent *)state->outputs[i++].object);
    else
      i += push_buffers(state, i, &flow);
  }
  state->output_count = 0;
  return flow;
}

/* Takes a buffer. One that cannot be read is shown to Go as empty. */
static void add_input(GortpFilterState *state, GstBuffer *buffer) {
  GortpInput *in = &state->inputs[state->input_count++];

  in->buffer = buffer;
  if (!gst_buffer_map(buffer, &in->map, GST_MAP_READ))
    in->map = (GstMapInfo)GST_MAP_INFO_INIT;
}

static GstFlowReturn filter_inputs(GstObject *element) {
  GortpFilterState *state = STATE(element);
  GstFlowReturn flow, pushed;

  flow = goFilterPackets((GortpElement *)element);
  for (guint i = 0; i < state->input_count; i++)
    if (state->inputs[i].map.memory)
      gst_buffer_unmap(state->inputs[i].buffer, &state->inputs[i].map);
  pushed = gortp_filter_push(state);
  for (guint i = 0; i < state->input_count; i++)
    gst_clear_buffer(&state->inputs[i].buffer);
  state->input_count = 0;
  return flow != GST_FLOW_OK ? flow : pushed;
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  add_input(STATE(parent), buffer);
  return filter_inputs(parent);
}

static GstFlowReturn chain_list(GstPad *pad, GstObject *parent, GstBufferList *list) {
  GortpFilterState *state = STATE(parent);
  GstFlowReturn flow = GST_FLOW_OK;
  guint length = gst_buffer_list_length(list);

  for (guint i = 0; i < length && flow == GST_FLOW_OK; i++) {
    add_input(state, gst_buffer_ref(gst_buffer_list_get(list, i)));
    if (state->input_count == GORTP_FILTER_BATCH || i == length - 1)
      flow = filter_inputs(parent);
  }
  gst_buffer_list_unref(list);
  return flow;
}

void gortp_filter_init(GortpElement *self, GstPad *sink, GstPad *src) {
  self->state = g_new0(GortpFilterState, 1);
  STATE(self)->src = src;
  gst_pad_set_chain_function(sink, chain);
  gst_pad_set_chain_list_function(sink, chain_list);
  GST_PAD_SET_PROXY_CAPS(sink);
  GST_PAD_SET_PROXY_CAPS(src);
  /* Caps from a session description can lack fields, and those that go out are not those that come in. */
  GST_PAD_SET_ACCEPT_INTERSECT(sink);
}

void gortp_filter_grow(GortpFilterState *state) {
  state->output_room = MAX(2 * state->output_room, GORTP_FILTER_BATCH);
  state->outputs = g_renew(GortpFilterOutput, state->outputs, state->output_room);
}

GstEvent *gortp_event_with_seqnum_field(GstEvent *event, guint seqnum) {
  GstEvent *copy = gst_event_copy(event);

  gst_structure_set(gst_event_writable_structure(copy), "seqnum", G_TYPE_UINT, seqnum, NULL);
  return copy;
}
