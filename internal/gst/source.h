#ifndef GORTP_SOURCE_H
#define GORTP_SOURCE_H

#include "glue.h"

void gortp_source_class_init(GortpClass *klass);
void gortp_add_uri_handler(GType type, const char *protocol);
void gortp_absorb_flow(GstPad *ghost);

#endif
