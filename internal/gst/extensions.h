#ifndef GORTP_EXTENSIONS_H
#define GORTP_EXTENSIONS_H

#include <gst/rtp/rtp.h>

/* The header extensions that a depayloader's base class has. */
typedef struct {
  GstRTPBaseDepayload *depay;
  GSList *known; /* under its object lock */
} GortpExtensions;

void gortp_extensions_init(GortpExtensions *extensions, GstRTPBaseDepayload *depay);
GSList *gortp_extension_values_update(GSList *values, GortpExtensions *extensions, GstRTPBuffer *packet);
void gortp_extension_values_apply(GSList *values, GstBuffer *frame, GstPad *srcpad);
void gortp_extension_values_free(GSList *values);

static inline gboolean gortp_has_extensions(GortpExtensions *extensions) {
  return g_atomic_pointer_get(&extensions->known) != NULL;
}

#endif
