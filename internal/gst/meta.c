/* Carries metas between frames and packets, by the rule of the stock RTP elements. */

#include "glue.h"

gboolean gortp_has_metas(GstBuffer *buffer) {
  gpointer state = NULL;

  return gst_buffer_iterate_meta(buffer, &state) != NULL;
}

/* A meta that depends on size, layout or memory does not survive packetization. */
static gboolean survives(const GstMetaInfo *info) {
  const gchar *const *tags = gst_meta_api_type_get_tags(info->api);

  return info->transform_func && (!tags || !tags[0] || (!tags[1] && g_str_equal(tags[0], "video")));
}

void gortp_copy_metas(GstBuffer *to, GstBuffer *from) {
  GstMetaTransformCopy copy = {FALSE, 0, -1};
  gpointer state = NULL;
  GstMeta *meta;

  while ((meta = gst_buffer_iterate_meta(from, &state)))
    if (survives(meta->info))
      meta->info->transform_func(to, meta, from, _gst_meta_transform_copy, &copy);
}
