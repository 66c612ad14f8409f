/* What a frame carries beside its bytes, kept while an element holds the frame back. */

#ifndef GORTP_NOTES_H
#define GORTP_NOTES_H

#include <gst/gst.h>

typedef struct {
  guint64 time;       /* names the frame: a payloader's PTS, or a depayloader's RTP timestamp */
  GstBuffer *metas;   /* has no memory */
  GSList *extensions; /* a depayloader's: see extensions.c */
} GortpNote;

GortpNote *gortp_note_find(GQueue *notes, guint64 time);
GortpNote *gortp_note_add(GQueue *notes, guint64 time);
void gortp_note_free(GortpNote *note);
void gortp_notes_clear(GQueue *notes);

gboolean gortp_has_metas(GstBuffer *buffer);
gboolean gortp_has_lasting_metas(GstBuffer *buffer);
void gortp_copy_metas(GstBuffer *to, GstBuffer *from);

#endif
