/* The function behind every typefinder. */

#include "typefind.h"

#include "_cgo_export.h"

static void typefind(GstTypeFind *find, gpointer go) {
  if (gortp_forked) {
    g_warning(GORTP_FORKED_TEXT);
    return;
  }
  gortp_protect_go_stacks();
  goTypefind(find, (guintptr)go);
}

gboolean gortp_typefind_register(GstPlugin *plugin, const char *name, guint rank, const char *extensions,
                                 GstCaps *caps, guintptr go) {
  return gst_type_find_register(plugin, name, rank, typefind, extensions, caps, (gpointer)go, NULL);
}

void gortp_typefind_offer(GstPlugin *plugin, const char *name, guintptr go) {
  GortpTypefinder offer = {typefind, (gpointer)go};

  g_object_set_data_full(G_OBJECT(plugin), name, g_memdup2(&offer, sizeof offer), g_free);
}
