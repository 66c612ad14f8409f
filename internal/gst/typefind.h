#ifndef GORTP_TYPEFIND_H
#define GORTP_TYPEFIND_H

#include <gst/gst.h>

/* What libgstgortp.so leaves for libgstgortptypefind.so to call. It is object data of
 * the GstPlugin, under the typefinder's name. */
typedef struct {
  GstTypeFindFunction function;
  gpointer data;
} GortpTypefinder;

#endif
