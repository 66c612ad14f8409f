/* Signals and probes that lead to Go, and the macros that bins need. */

#include "bin.h"
#include "_cgo_export.h"
#include "process.h"

void gortp_bin_set_role(GstBin *bin, GstPadDirection direction) {
  gst_bin_set_suppressed_flags(bin, GST_ELEMENT_FLAG_SINK | GST_ELEMENT_FLAG_SOURCE);
  GST_OBJECT_FLAG_SET(bin, direction == GST_PAD_SINK ? GST_ELEMENT_FLAG_SINK : GST_ELEMENT_FLAG_SOURCE);
}

static void marshal(GClosure *closure, GValue *result, guint count, const GValue *values, gpointer hint,
                    gpointer data) {
  goSignal((guintptr)closure->data, result, count - 1, (GValue *)values + 1);
}

static void release(gpointer go) {
  if (!gortp_forked)
    goPadUnbind((guintptr)go);
}

static void release_closure(gpointer go, GClosure *closure) { release(go); }

void gortp_connect(GObject *object, const char *signal, guintptr go) {
  GClosure *closure = g_closure_new_simple(sizeof(GClosure), (gpointer)go);

  g_closure_add_finalize_notifier(closure, (gpointer)go, release_closure);
  g_closure_set_marshal(closure, marshal);
  g_signal_connect_closure(object, signal, closure, FALSE);
}

void gortp_disconnect(GObject *object, guintptr go) { g_signal_handlers_disconnect_by_data(object, (gpointer)go); }

typedef struct {
  GObject *object;
  guintptr go;
} SyncHook;

static gboolean before_sync(GSignalInvocationHint *hint, guint count, const GValue *values, gpointer data) {
  SyncHook *hook = data;

  if (g_value_get_object(values) == hook->object)
    goSignal(hook->go, NULL, count - 1, (GValue *)values + 1);
  return TRUE;
}

static void release_sync_hook(gpointer data) {
  release((gpointer)((SyncHook *)data)->go);
  g_free(data);
}

static guint sync_signal(GObject *jitter_buffer) { return g_signal_lookup("handle-sync", G_OBJECT_TYPE(jitter_buffer)); }

/* Only an emission hook runs before a handler that is already connected. */
gulong gortp_hook_sync(GObject *jitter_buffer, guintptr go) {
  SyncHook *hook = g_new(SyncHook, 1);

  *hook = (SyncHook){jitter_buffer, go};
  return g_signal_add_emission_hook(sync_signal(jitter_buffer), 0, before_sync, hook, release_sync_hook);
}

void gortp_unhook_sync(GObject *jitter_buffer, gulong id) { g_signal_remove_emission_hook(sync_signal(jitter_buffer), id); }

void gortp_emit_sync(GObject *jitter_buffer, GstStructure *sync) { g_signal_emit(jitter_buffer, sync_signal(jitter_buffer), 0, sync); }

gint64 gortp_ts_offset(GObject *jitter_buffer) {
  gint64 offset = 0;

  g_object_get(jitter_buffer, "ts-offset", &offset, NULL);
  return offset;
}

GObject *gortp_emit_for_object(GObject *object, const char *signal, guint argument) {
  GObject *result = NULL;

  g_signal_emit_by_name(object, signal, argument, &result);
  return result;
}

static GstPadProbeReturn probe(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  goProbeEvent((guintptr)go, info->data);
  return GST_PAD_PROBE_OK;
}

void gortp_probe_events(GstPad *pad, guintptr go) {
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, probe, (gpointer)go, release);
}

static GstPadProbeReturn probe_buffer(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  GValue buffer = G_VALUE_INIT;

  g_value_set_static_boxed(g_value_init(&buffer, GST_TYPE_BUFFER), info->data);
  goSignal((guintptr)go, NULL, 1, &buffer);
  return GST_PAD_PROBE_OK;
}

gulong gortp_probe_buffers(GstPad *pad, guintptr go) {
  return gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, probe_buffer, (gpointer)go, release);
}
