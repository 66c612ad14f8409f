#ifndef GORTP_PARSER_H
#define GORTP_PARSER_H

#include <gst/base/gstadapter.h>

#include "glue.h"

typedef struct {
  GstPadChainFunction base_chain;
  GstAdapter *held;
  GstBuffer *input;    /* borrowed: as it was pushed, before the base class retimed it */
  guint64 next_offset; /* in pull mode, any other offset means a seek */
  gboolean fed;        /* there has been input */
  gboolean pushed;     /* and output */
  gint timed;          /* atomic: upstream has a segment of time, and does the seeking */
  gint key_seek;       /* atomic: the last seek asked for a key unit */
  guint seek_seqnum;   /* atomic */
  gboolean starting;   /* the next frame is the first of a file's segment */
  gboolean snap;       /* the segment is to start at that frame */
  GstClockTime lead;   /* no picture of the file is shown before this */
} GortpParseState;

#define PARSE_STATE(element) ((GortpParseState *)((GortpElement *)(element))->state)
#define PARSE_BASE(element) ((GstBaseParseClass *)GORTP_PARENT_CLASS(element))

void gortp_parse_class_init(GortpClass *klass);
void gortp_parse_seek_class_init(GortpClass *klass);
void gortp_parse_init(GortpElement *self);
void gortp_parse_reset(GortpElement *self);
void gortp_parse_discard(GortpElement *self, gsize size);
GstBuffer *gortp_parse_take(GortpElement *self, gsize size);
gint64 gortp_parse_size(GortpElement *self);
gboolean gortp_parse_reads_freely(GortpElement *self);
gboolean gortp_parse_read(GortpElement *self, guint64 offset, gpointer data, guint size);
GstFlowReturn gortp_parse_push(GortpElement *self, GstBuffer *buffer, guint64 offset);

#endif
