/* Carries metas between frames and packets, by the rule of the stock RTP elements. */

#include "notes.h"

#include "extensions.h"

/* Nothing says when a frame is lost or thinned away, so its note just grows old. */
#define MAX_NOTES 1024

GortpNote *gortp_note_find(GQueue *notes, guint64 time) {
  for (GList *each = notes->tail; each; each = each->prev) {
    GortpNote *note = each->data;

    if (note->time == time)
      return note;
  }
  return NULL;
}

GortpNote *gortp_note_add(GQueue *notes, guint64 time) {
  GortpNote *note = g_new0(GortpNote, 1);

  note->time = time;
  note->metas = gst_buffer_new();
  if (notes->length == MAX_NOTES)
    gortp_note_free(g_queue_pop_head(notes));
  g_queue_push_tail(notes, note);
  return note;
}

void gortp_note_free(GortpNote *note) {
  gst_buffer_unref(note->metas);
  gortp_extension_values_free(note->extensions);
  g_free(note);
}

void gortp_notes_clear(GQueue *notes) { g_queue_clear_full(notes, (GDestroyNotify)gortp_note_free); }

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
