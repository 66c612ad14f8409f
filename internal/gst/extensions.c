/* Header extensions (RFC 8285). The base classes keep their lists to themselves, so this follows the signals that change them.
 *
 * A payloader needs their sizes. A depayloader reads them into the frame whose packets had them, since its base
 * class reads the packets that came last, which may be another frame's. */

#include "extensions.h"

#include <string.h>

#define MAX_ONE_BYTE_ID 14
#define MAX_ONE_BYTE_SIZE 16

/* The last value that a frame's packets have had for an extension. */
typedef struct {
  GstRTPHeaderExtension *extension;
  GstRTPHeaderExtensionFlags form;
  guint size;
  guint8 data[255];
} Value;

static void forget_id(GortpExtensions *extensions, guint id) {
  GST_OBJECT_LOCK(extensions->element);
  for (GSList *each = extensions->known; each; each = each->next) {
    if (gst_rtp_header_extension_get_id(each->data) == id) {
      gst_object_unref(each->data);
      g_atomic_pointer_set(&extensions->known, g_slist_delete_link(extensions->known, each));
      break;
    }
  }
  GST_OBJECT_UNLOCK(extensions->element);
}

static void on_add(GstElement *element, GstRTPHeaderExtension *extension, GortpExtensions *extensions) {
  forget_id(extensions, gst_rtp_header_extension_get_id(extension));
  GST_OBJECT_LOCK(element);
  g_atomic_pointer_set(&extensions->known, g_slist_append(extensions->known, gst_object_ref(extension)));
  GST_OBJECT_UNLOCK(element);
}

static void forget_all(gpointer data) {
  GortpExtensions *extensions = data;

  g_slist_free_full(extensions->known, gst_object_unref);
  g_atomic_pointer_set(&extensions->known, NULL);
}

static void on_clear(GstElement *element, GortpExtensions *extensions) {
  GST_OBJECT_LOCK(element);
  forget_all(extensions);
  GST_OBJECT_UNLOCK(element);
}

/* This is the signal's first handler. It asks the others itself, to see their answer. */
static GstRTPHeaderExtension *on_request(GstElement *element, guint id, const char *uri,
                                         GortpExtensions *extensions) {
  GstRTPHeaderExtension *extension = NULL;

  g_signal_handlers_block_by_func(element, on_request, extensions);
  g_signal_emit_by_name(element, "request-extension", id, uri, &extension);
  g_signal_handlers_unblock_by_func(element, on_request, extensions);
  g_signal_stop_emission_by_name(element, "request-extension");
  forget_id(extensions, id);
  if (extension && gst_rtp_header_extension_get_id(extension) == id)
    on_add(element, extension, extensions);
  return extension;
}

static void on_dispose(gpointer extensions, GObject *element) { forget_all(extensions); }

void gortp_extensions_init(GortpExtensions *extensions, GstElement *element) {
  extensions->element = element;
  g_signal_connect(element, "add-extension", G_CALLBACK(on_add), extensions);
  g_signal_connect(element, "clear-extensions", G_CALLBACK(on_clear), extensions);
  g_signal_connect(element, "request-extension", G_CALLBACK(on_request), extensions);
  g_object_weak_ref(G_OBJECT(element), on_dispose, extensions);
}

/* Gives the most bytes that the extensions can add to a packet of a frame, which may be NULL, in the two-byte form (section 4.3).
 * Each counts as no smaller than the one-byte form allows, so that packets keep their size as small values vary. */
gint gortp_extensions_max_size(GortpExtensions *extensions, GstBuffer *frame) {
  g_autoptr(GstBuffer) given = frame ? gst_buffer_ref(frame) : gst_buffer_new();
  gint size = 0;

  GST_OBJECT_LOCK(extensions->element);
  for (GSList *each = extensions->known; each; each = each->next)
    size += 2 + CLAMP(gst_rtp_header_extension_get_max_size(each->data, given), MAX_ONE_BYTE_SIZE, G_MAXUINT8);
  GST_OBJECT_UNLOCK(extensions->element);
  return size > 0 ? 4 + GST_ROUND_UP_4(size) : 0;
}

/* Gives the form in which a packet has an extension, or 0. */
static GstRTPHeaderExtensionFlags find(GstRTPBuffer *packet, guint id, gpointer *data, guint *size) {
  if (id == 0 || id > G_MAXUINT8)
    return 0;
  if (id <= MAX_ONE_BYTE_ID && gst_rtp_buffer_get_extension_onebyte_header(packet, id, 0, data, size))
    return GST_RTP_HEADER_EXTENSION_ONE_BYTE;
  if (gst_rtp_buffer_get_extension_twobytes_header(packet, NULL, id, 0, data, size))
    return GST_RTP_HEADER_EXTENSION_TWO_BYTE;
  return 0;
}

static Value *value_for(GSList **values, GstRTPHeaderExtension *extension) {
  Value *value;

  for (GSList *each = *values; each; each = each->next) {
    value = each->data;
    if (value->extension == extension)
      return value;
  }
  value = g_new(Value, 1);
  value->extension = gst_object_ref(extension);
  *values = g_slist_append(*values, value);
  return value;
}

GSList *gortp_extension_values_update(GSList *values, GortpExtensions *extensions, GstRTPBuffer *packet) {
  GST_OBJECT_LOCK(extensions->element);
  for (GSList *each = extensions->known; each; each = each->next) {
    gpointer data;
    guint size;
    GstRTPHeaderExtensionFlags form = find(packet, gst_rtp_header_extension_get_id(each->data), &data, &size);

    if (form) {
      Value *value = value_for(&values, each->data);

      value->form = form;
      value->size = size;
      memcpy(value->data, data, size);
    }
  }
  GST_OBJECT_UNLOCK(extensions->element);
  return values;
}

static void update_caps(GstRTPHeaderExtension *extension, GstPad *srcpad) {
  g_autoptr(GstCaps) current = gst_pad_get_current_caps(srcpad);
  g_autoptr(GstCaps) caps = current ? gst_caps_copy(current) : NULL;

  if (caps && gst_rtp_header_extension_update_non_rtp_src_caps(extension, caps) && !gst_caps_is_equal(caps, current))
    gst_pad_set_caps(srcpad, caps);
}

void gortp_extension_values_apply(GSList *values, GstBuffer *frame, GstPad *srcpad) {
  for (GSList *each = values; each; each = each->next) {
    Value *value = each->data;

    if (gst_rtp_header_extension_read(value->extension, value->form, value->data, value->size, frame) &&
        gst_rtp_header_extension_wants_update_non_rtp_src_caps(value->extension))
      update_caps(value->extension, srcpad);
  }
}

static void value_free(gpointer value) {
  gst_object_unref(((Value *)value)->extension);
  g_free(value);
}

void gortp_extension_values_free(GSList *values) { g_slist_free_full(values, value_free); }
