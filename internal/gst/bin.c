/* Signals and probes that lead to Go, and the macros that bins need. */

#include "bin.h"
#include "_cgo_export.h"
#include "process.h"

#include <gst/net/gstnetaddressmeta.h>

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
  GortpInput in = {info->data};
  gboolean keep;

  if (info->type & GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM) {
    goProbeEvent((guintptr)go, info->data);
    return GST_PAD_PROBE_OK;
  }
  if (!gst_buffer_map(in.buffer, &in.map, GST_MAP_READ))
    return GST_PAD_PROBE_DROP;
  keep = goProbeBuffer((guintptr)go, &in);
  gst_buffer_unmap(in.buffer, &in.map);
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

static GstPadProbeReturn count(GstPad *pad, GstPadProbeInfo *info, gpointer go) {
  goProbeCount((guintptr)go, info->type & GST_PAD_PROBE_TYPE_BUFFER ? 1 : gst_buffer_list_length(info->data));
  return GST_PAD_PROBE_OK;
}

void gortp_probe_count(GstPad *pad, guintptr go) {
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, count, (gpointer)go, release);
}

/* The meta's type is looked up, so that the plugin need not link with its library. */
gchar *gortp_take_sender(GstBuffer *buffer, gboolean wanted) {
  GType api = g_type_from_name("GstNetAddressMetaAPI");
  GstMeta *meta = api ? gst_buffer_get_meta(buffer, api) : NULL;
  gchar *text = NULL;

  if (meta && wanted)
    text = g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(((GstNetAddressMeta *)meta)->addr));
  if (meta && gst_buffer_is_writable(buffer))
    gst_buffer_remove_meta(buffer, meta);
  return text;
}

gboolean gortp_add_extension(GObject *payloader, const char *uri, guint id, const char *property, const char *value) {
  GstRTPHeaderExtension *extension = gst_rtp_header_extension_create_from_uri(uri);

  if (!extension)
    return FALSE;
  gst_rtp_header_extension_set_id(extension, id);
  g_object_set(extension, property, value, NULL);
  g_signal_emit_by_name(payloader, "add-extension", extension);
  gst_object_unref(extension);
  return TRUE;
}
