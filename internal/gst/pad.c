/* Pad functions that lead to Go. */

#include "_cgo_export.h"
#include "process.h"
#include "task.h"

#define HANDLE(pad) ((guintptr)gst_pad_get_element_private(pad))

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  GortpInput in = {buffer};
  GstFlowReturn flow = GST_FLOW_ERROR;

  if (gst_buffer_map(buffer, &in.map, GST_MAP_READ)) {
    flow = goPadChain(HANDLE(pad), &in);
    gst_buffer_unmap(buffer, &in.map);
  }
  gst_buffer_unref(buffer);
  return flow;
}

static gboolean event(GstPad *pad, GstObject *parent, GstEvent *event) {
  gboolean handled;

  handled = goPadEvent(HANDLE(pad), event);
  gst_event_unref(event);
  return handled;
}

/* GStreamer 1.22 answers for a pad with fixed caps without a reference to them, and a
 * stop in another thread may free them meanwhile. So that answer is given here. */
gboolean gortp_pad_query_default(GstPad *pad, GstObject *parent, GstQuery *query) {
  GstCaps *caps, *filter;

  if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS || !GST_PAD_IS_FIXED_CAPS(pad))
    return gst_pad_query_default(pad, parent, query);
  caps = gst_pad_get_current_caps(pad);
  if (!caps)
    caps = gst_pad_get_pad_template_caps(pad);
  gst_query_parse_caps(query, &filter);
  if (filter)
    gst_caps_take(&caps, gst_caps_intersect_full(filter, caps, GST_CAPS_INTERSECT_FIRST));
  gst_query_set_caps_result(query, caps);
  gst_caps_unref(caps);
  return TRUE;
}

static gboolean query(GstPad *pad, GstObject *parent, GstQuery *query) {
  if (gortp_forked)
    return gst_pad_query_default(pad, parent, query);
  return goPadQuery(HANDLE(pad), query);
}

static void unbind(gpointer go) {
  if (!gortp_forked)
    goPadUnbind((guintptr)go);
}

void gortp_pad_bind(GstPad *pad, guintptr go, gboolean chains, gboolean events, gboolean queries) {
  gst_pad_set_element_private(pad, (gpointer)go);
  g_object_set_data_full(G_OBJECT(pad), "gortp-handlers", (gpointer)go, unbind);
  if (chains)
    gst_pad_set_chain_function(pad, chain);
  if (events)
    gst_pad_set_event_function(pad, event);
  if (queries)
    gst_pad_set_query_function(pad, query);
}

static void loop(gpointer pad) {
  if (!goPadLoop(HANDLE(pad))) /* it has panicked */
    gst_pad_pause_task(pad);
}

void gortp_pad_start_loop(GstPad *pad) {
  if (!GST_PAD_IS_FLUSHING(pad))
    gst_pad_start_task(pad, loop, pad, NULL);
}

/* A sink pad pulls if upstream can be read at any offset. */
static gboolean activate(GstPad *pad, GstObject *parent) {
  GstQuery *query = gst_query_new_scheduling();
  gboolean pulls = gst_pad_peer_query(pad, query) &&
                   gst_query_has_scheduling_mode_with_flags(query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE);

  gst_query_unref(query);
  return gst_pad_activate_mode(pad, pulls ? GST_PAD_MODE_PULL : GST_PAD_MODE_PUSH, TRUE);
}

static gboolean activate_mode(GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active) {
  if (GST_PAD_IS_SINK(pad) && mode == GST_PAD_MODE_PUSH)
    return TRUE;
  if (active)
    return gst_pad_start_task(pad, loop, pad, NULL);
  if (gortp_forked) /* the task's thread is not in this process */
    return TRUE;
  goPadInterrupt(HANDLE(pad));
  return gst_pad_stop_task(pad);
}

void gortp_pad_bind_loop(GstPad *pad) {
  if (GST_PAD_IS_SINK(pad))
    gst_pad_set_activate_function(pad, activate);
  gst_pad_set_activatemode_function(pad, activate_mode);
}

static GstPadProbeReturn probe(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  return gortp_forked ? GST_PAD_PROBE_OK : goPadProbe((guintptr)go, pad, info);
}

gulong gortp_pad_add_probe(GstPad *pad, GstPadProbeType mask, guintptr go) {
  return gst_pad_add_probe(pad, mask, probe, (gpointer)go, unbind);
}
