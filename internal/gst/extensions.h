#ifndef GORTP_EXTENSIONS_H
#define GORTP_EXTENSIONS_H

#include <gst/rtp/rtp.h>

/* The header extensions that the base class of a payloader or depayloader has. */
typedef struct {
  GstElement *element;
  GSList *known; /* under its object lock */
} GortpExtensions;

void gortp_extensions_init(GortpExtensions *extensions, GstElement *element);
gint gortp_extensions_max_size(GortpExtensions *extensions, GstBuffer *frame);
GSList *gortp_extension_values_update(GSList *values, GortpExtensions *extensions, GstRTPBuffer *packet);
void gortp_extension_values_apply(GSList *values, GstBuffer *frame, GstPad *srcpad);
void gortp_extension_values_free(GSList *values);

static inline gboolean gortp_has_extensions(GortpExtensions *extensions) {
  return g_atomic_pointer_get(&extensions->known) != NULL;
}

#endif
