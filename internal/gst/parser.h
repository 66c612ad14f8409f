#ifndef GORTP_PARSER_H
#define GORTP_PARSER_H

#include "glue.h"

void gortp_parse_class_init(GortpClass *klass);
void gortp_parse_init(GortpElement *self);
void gortp_parse_reset(GortpElement *self);
void gortp_parse_discard(GortpElement *self, gsize size);
GstBuffer *gortp_parse_take(GortpElement *self, gsize size);
GstFlowReturn gortp_parse_push(GortpElement *self, GstBuffer *buffer, guint64 offset);

#endif
