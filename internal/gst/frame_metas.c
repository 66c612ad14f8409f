/* Carries metas between frames and packets, by the rule of the stock RTP elements. */

#include "frame_metas.h"

#include "extensions.h"

/* Nothing says when a frame is lost or thinned away, so its entry just grows old. */
#define MAX_HELD 1024

GortpFrameMetas *gortp_frame_metas_find(GQueue *held, guint64 time) {
  for (GList *each = held->tail; each; each = each->prev) {
    GortpFrameMetas *kept = each->data;

    if (kept->time == time)
      return kept;
  }
  return NULL;
}

GortpFrameMetas *gortp_frame_metas_add(GQueue *held, guint64 time) {
  GortpFrameMetas *kept = g_new0(GortpFrameMetas, 1);

  kept->time = time;
  kept->metas = gst_buffer_new();
  if (held->length == MAX_HELD)
    gortp_frame_metas_free(g_queue_pop_head(held));
  g_queue_push_tail(held, kept);
  return kept;
}

void gortp_frame_metas_free(GortpFrameMetas *kept) {
  gst_buffer_unref(kept->metas);
  gortp_extension_values_free(kept->extensions);
  g_free(kept);
}

void gortp_frame_metas_clear(GQueue *held) { g_queue_clear_full(held, (GDestroyNotify)gortp_frame_metas_free); }

gboolean gortp_has_metas(GstBuffer *buffer) {
  gpointer state = NULL;

  return gst_buffer_iterate_meta(buffer, &state) != NULL;
}

/* A meta that depends on size, layout or memory does not last through packetization. */
static gboolean lasts(const GstMetaInfo *info) {
  /* Reading tags takes a lock, and udpsrc puts the same meta on every packet. */
  static __thread const GstMetaInfo *last_refused;
  const gchar *const *tags;

  if (info == last_refused)
    return FALSE;
  tags = gst_meta_api_type_get_tags(info->api);
  if (info->transform_func && (!tags || !tags[0] || (!tags[1] && g_str_equal(tags[0], "video"))))
    return TRUE;
  last_refused = info;
  return FALSE;
}

gboolean gortp_has_lasting_metas(GstBuffer *buffer) {
  gpointer state = NULL;
  GstMeta *meta;

  while ((meta = gst_buffer_iterate_meta(buffer, &state)))
    if (lasts(meta->info))
      return TRUE;
  return FALSE;
}

/* Copies the lasting metas of each kind that the buffer does not have yet. */
void gortp_copy_metas(GstBuffer *to, GstBuffer *from) {
  GstMetaTransformCopy copy = {FALSE, 0, -1};
  gpointer state = NULL;
  GSList *missing = NULL;
  GstMeta *meta;

  while ((meta = gst_buffer_iterate_meta(from, &state)))
    if (lasts(meta->info) && !gst_buffer_get_meta(to, meta->info->api))
      missing = g_slist_append(missing, meta);
  for (GSList *each = missing; each; each = each->next) {
    meta = each->data;
    meta->info->transform_func(to, meta, from, _gst_meta_transform_copy, &copy);
  }
  g_slist_free(missing);
}
