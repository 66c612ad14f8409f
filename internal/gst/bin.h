#ifndef GORTP_BIN_H
#define GORTP_BIN_H

#include "glue.h"

void gortp_bin_set_role(GstBin *bin, GstPadDirection direction);
gboolean gortp_pad_is_flushing(GstPad *pad);
void gortp_connect(GObject *object, const char *signal, guintptr go);
void gortp_probe(GstPad *pad, GstPadProbeType type, guintptr go);
void gortp_probe_first(GstPad *pad, guintptr go);
void gortp_emit(GObject *object, const char *signal, guint first, guint second);
GObject *gortp_emit_for_object(GObject *object, const char *signal, guint argument);

#endif
