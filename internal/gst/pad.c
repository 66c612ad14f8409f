/* Pad functions that lead to Go. */

#include "_cgo_export.h"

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
  gboolean handled = goPadEvent(HANDLE(pad), event);

  gst_event_unref(event);
  return handled;
}

static gboolean query(GstPad *pad, GstObject *parent, GstQuery *query) {
  return goPadQuery(HANDLE(pad), query);
}

static void unbind(gpointer go) { goPadUnbind((guintptr)go); }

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
