/* The function that every typefinder registers. */

#include "_cgo_export.h"

static void typefind(GstTypeFind *find, gpointer go) { goTypefind(find, (guintptr)go); }

gboolean gortp_typefind_register(GstPlugin *plugin, const char *name, guint rank, const char *extensions,
                                 GstCaps *caps, guintptr go) {
  return gst_type_find_register(plugin, name, rank, typefind, extensions, caps, (gpointer)go, NULL);
}
