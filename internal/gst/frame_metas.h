/* What a frame carries beside its bytes, kept while an element holds the frame back. */

#ifndef GORTP_FRAME_METAS_H
#define GORTP_FRAME_METAS_H

#include <gst/gst.h>

typedef struct {
  guint64 time;       /* names the frame: a payloader's PTS, or a depayloader's RTP timestamp */
  GstBuffer *metas;   /* has no memory */
  GSList *extensions; /* a depayloader's: see extensions.c */
} GortpFrameMetas;

GortpFrameMetas *gortp_frame_metas_find(GQueue *held, guint64 time);
GortpFrameMetas *gortp_frame_metas_add(GQueue *held, guint64 time);
void gortp_frame_metas_free(GortpFrameMetas *kept);
void gortp_frame_metas_clear(GQueue *held);

gboolean gortp_has_metas(GstBuffer *buffer);
gboolean gortp_has_lasting_metas(GstBuffer *buffer);
void gortp_copy_metas(GstBuffer *to, GstBuffer *from);

#endif
