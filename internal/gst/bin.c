/* Signals and probes that lead to Go, and the macros that bins need. */

#include "bin.h"
#include "_cgo_export.h"

void gortp_bin_set_role(GstBin *bin, GstPadDirection direction) {
  gst_bin_set_suppressed_flags(bin, GST_ELEMENT_FLAG_SINK | GST_ELEMENT_FLAG_SOURCE);
  GST_OBJECT_FLAG_SET(bin, direction == GST_PAD_SINK ? GST_ELEMENT_FLAG_SINK : GST_ELEMENT_FLAG_SOURCE);
}

gboolean gortp_pad_is_flushing(GstPad *pad) {
  gboolean flushing;

  GST_OBJECT_LOCK(pad);
  flushing = GST_PAD_IS_FLUSHING(pad);
  GST_OBJECT_UNLOCK(pad);
  return flushing;
}

static void marshal(GClosure *closure, GValue *result, guint count, const GValue *values, gpointer hint,
                    gpointer data) {
  goSignal((guintptr)closure->data, result, count - 1, (GValue *)values + 1);
}

static void release(gpointer go) { goPadUnbind((guintptr)go); }

static void release_closure(gpointer go, GClosure *closure) { release(go); }

void gortp_connect(GObject *object, const char *signal, guintptr go) {
  GClosure *closure = g_closure_new_simple(sizeof(GClosure), (gpointer)go);

  g_closure_add_finalize_notifier(closure, (gpointer)go, release_closure);
  g_closure_set_marshal(closure, marshal);
  g_signal_connect_closure(object, signal, closure, FALSE);
}

void gortp_emit(GObject *object, const char *signal, guint first, guint second) {
  g_signal_emit_by_name(object, signal, first, second);
}

GObject *gortp_emit_for_object(GObject *object, const char *signal, guint argument) {
  GObject *result = NULL;

  g_signal_emit_by_name(object, signal, argument, &result);
  return result;
}

static GstPadProbeReturn probe(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  GortpInput in = {info->data};
  GstClockTime pts;
  gboolean keep;

  if (info->type & GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM) {
    goProbeEvent((guintptr)go, info->data);
    return GST_PAD_PROBE_OK;
  }
  if (!gst_buffer_map(in.buffer, &in.map, GST_MAP_READ))
    return GST_PAD_PROBE_DROP;
  pts = GST_BUFFER_PTS(in.buffer);
  keep = goProbeBuffer((guintptr)go, &in, &pts);
  gst_buffer_unmap(in.buffer, &in.map);
  if (keep && pts != GST_BUFFER_PTS(in.buffer)) {
    info->data = gst_buffer_make_writable(in.buffer);
    GST_BUFFER_PTS(info->data) = pts;
    GST_BUFFER_DTS(info->data) = GST_CLOCK_TIME_NONE;
  }
  return keep ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

static GstPadProbeReturn probe_once(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  goSignal((guintptr)go, NULL, 0, NULL);
  return GST_PAD_PROBE_REMOVE;
}

void gortp_probe_first(GstPad *pad, guintptr go) {
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, probe_once, (gpointer)go, release);
}

void gortp_probe(GstPad *pad, GstPadProbeType type, guintptr go) {
  gst_pad_add_probe(pad, type, probe, (gpointer)go, release);
}
