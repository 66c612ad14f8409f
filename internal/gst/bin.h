#ifndef GORTP_BIN_H
#define GORTP_BIN_H

#include "glue.h"

#include <gst/rtp/rtp.h>

void gortp_bin_set_role(GstBin *bin, GstPadDirection direction);
void gortp_connect(GObject *object, const char *signal, guintptr go);
void gortp_disconnect(GObject *object, guintptr go);
gulong gortp_hook_sync(GObject *jitter_buffer, guintptr go);
void gortp_unhook_sync(GObject *jitter_buffer, gulong id);
void gortp_emit_sync(GObject *jitter_buffer, GstStructure *sync);
gint64 gortp_ts_offset(GObject *jitter_buffer);
void gortp_probe_events(GstPad *pad, guintptr go);
gulong gortp_probe_buffers(GstPad *pad, guintptr go);
GObject *gortp_emit_for_object(GObject *object, const char *signal, guint argument);

#endif
