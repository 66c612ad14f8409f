#ifndef GORTP_BIN_H
#define GORTP_BIN_H

#include "glue.h"

#include <gst/rtp/rtp.h>

void gortp_bin_set_role(GstBin *bin, GstPadDirection direction);
void gortp_connect(GObject *object, const char *signal, guintptr go);
void gortp_disconnect(GObject *object, guintptr go);
gint64 gortp_ts_offset(GObject *jitter_buffer);
void gortp_probe(GstPad *pad, GstPadProbeType type, guintptr go);
void gortp_probe_first(GstPad *pad, guintptr go);
void gortp_probe_count(GstPad *pad, guintptr go);
gchar *gortp_take_sender(GstBuffer *buffer, gboolean wanted);
gboolean gortp_add_extension(GObject *payloader, const char *uri, guint id, const char *property, const char *value);
GObject *gortp_emit_for_object(GObject *object, const char *signal, guint argument);

#endif
