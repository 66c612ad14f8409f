#ifndef GORTP_PARSER_H
#define GORTP_PARSER_H

#include <gst/base/gstadapter.h>

#include "glue.h"

typedef struct {
  GstPadChainFunction base_chain;
  GstAdapter *held;
  GstBuffer *input;    /* borrowed: as it was pushed, before the base class retimed it */
  guint64 next_offset; /* in pull mode, any other offset means a seek */
  gboolean pushed;     /* there has been output */
  gboolean starting;   /* the next frame is the first of a file's segment */
} GortpParseState;

#define PARSE_STATE(element) ((GortpParseState *)((GortpElement *)(element))->state)
#define PARSE_BASE(element) ((GstBaseParseClass *)GORTP_PARENT_CLASS(element))

void gortp_parse_class_init(GortpClass *klass);
void gortp_parse_init(GortpElement *self);
void gortp_parse_reset(GortpElement *self);
GstBuffer *gortp_parse_take(GortpElement *self, gsize size);
gboolean gortp_parse_base_sink_event(GortpElement *self, GstEvent *event);
gboolean gortp_parse_base_src_event(GortpElement *self, GstEvent *event);
GstFlowReturn gortp_parse_push(GortpElement *self, GstBuffer *buffer, guint64 offset);

#endif
