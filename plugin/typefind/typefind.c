/* libgstgortptypefind.so: gortp's typefinders, as a plugin of their own.
 *
 * GStreamer loads a typefinder's plugin for any input of uncertain type, and loading
 * libgstgortp.so starts the Go runtime. So these look at the first bytes, and load it
 * for its verdict only if they could be of its formats. */

#include <gst/gst.h>

#include "../../internal/gst/typefind.h"

#define HEAD_SIZE 32
/* The most that gortp reads for a verdict. */
#define MAX_PEEK (32 << 10)

/* Gives the offset of the first byte that is not zero, or MAX_PEEK. */
static gint64 skip_zeros(GstTypeFind *find) {
  for (gint64 offset = 0; offset < MAX_PEEK; offset += HEAD_SIZE) {
    const guint8 *head = gst_type_find_peek(find, offset, HEAD_SIZE);

    if (!head)
      break;
    for (int i = 0; i < HEAD_SIZE; i++)
      if (head[i] != 0)
        return offset + i;
  }
  return MAX_PEEK;
}

/* A start code, and the header of a unit that can come before the first SPS or is
 * one (H.266 sections B.2 and 7.3.1.2, and table 5). */
static gboolean could_be_vvc(GstTypeFind *find) {
  enum { MAX_LAYER = 55, OPI = 12, SPS = 15, FILLER = 25 };
  gint64 zeros = skip_zeros(find);
  const guint8 *head = zeros >= 2 && zeros < MAX_PEEK ? gst_type_find_peek(find, zeros, 3) : NULL;
  guint layer, type, temporal_id_plus1;

  if (!head || head[0] != 1)
    return FALSE;
  layer = head[1]; /* with the two zero bits before it */
  type = head[2] >> 3;
  temporal_id_plus1 = head[2] & 7;
  if (layer > MAX_LAYER || type < OPI || type > FILLER || temporal_id_plus1 == 0)
    return FALSE;
  /* The headers of H.264 and MPEG video read as those of higher layers and sublayers. */
  return temporal_id_plus1 == 1 || (layer == 0 && type > SPS);
}

/* A length in either byte order, and the header of a parameter set, filler or SEI
 * unit (ISO/IEC 23094-1 section 7.3.1.2). */
static gboolean could_be_evc(GstTypeFind *find) {
  enum { SPS = 24, SEI = 28, RESERVED_BITS = 0x3f };
  const guint8 *head = gst_type_find_peek(find, 0, 6);
  guint32 length;
  int type;

  if (!head)
    return FALSE;
  length = MIN(GST_READ_UINT32_BE(head), GST_READ_UINT32_LE(head));
  type = (head[4] >> 1) - 1; /* with the zero bit before it */
  return length > 2 && length < MAX_PEEK && type >= SPS && type <= SEI && (head[5] & RESERVED_BITS) == 0;
}

/* A sample stream header, a size of the width that it gives, and the header of a
 * parameter set unit, which is all zeros (ISO/IEC 23090-5 annex C). */
static gboolean could_be_v3c(GstTypeFind *find) {
  enum { MIN_SIZE = 12, MAX_SIZE = 4096, RESERVED_BITS = 0x1f };
  const guint8 *head = gst_type_find_peek(find, 0, 1 + 8 + 4);
  guint64 size = 0;
  guint width;

  if (!head || head[0] & RESERVED_BITS)
    return FALSE;
  width = (head[0] >> 5) + 1;
  for (guint i = 1; i <= width; i++)
    size = size << 8 | head[i];
  return size >= MIN_SIZE && size <= MAX_SIZE && GST_READ_UINT32_BE(head + 1 + width) == 0;
}

/* These mirror the Typefinder values of the Go elements. */
static const struct Typefinder {
  const char *name;
  GstRank rank;
  const char *extensions;
  const char *caps;
  gboolean (*could_be)(GstTypeFind *find);
} typefinders[] = {
    {"gortp-vvc", GST_RANK_MARGINAL, "266,h266,vvc", "video/x-h266, stream-format=byte-stream, parsed=false", could_be_vvc},
    {"gortp-evc", GST_RANK_MARGINAL, "evc", "video/x-evc, stream-format=byte-stream, parsed=false", could_be_evc},
    {"gortp-v3c", GST_RANK_SECONDARY, "v3c,bin,bit", "video/x-v3c", could_be_v3c},
};

static void typefind(GstTypeFind *find, gpointer data) {
  const struct Typefinder *typefinder = data;
  const GortpTypefinder *verdict;
  GstPlugin *gortp;

  if (!typefinder->could_be(find))
    return;
  gortp = gst_plugin_load_by_name("gortp");
  if (!gortp) {
    GST_WARNING("%s needs libgstgortp.so, which is missing or blacklisted", typefinder->name);
    return;
  }
  verdict = g_object_get_data(G_OBJECT(gortp), typefinder->name);
  if (verdict)
    verdict->function(find, verdict->data);
  gst_object_unref(gortp);
}

static gboolean plugin_init(GstPlugin *plugin) {
  gboolean ok = TRUE;

  for (gsize i = 0; i < G_N_ELEMENTS(typefinders); i++) {
    const struct Typefinder *t = &typefinders[i];
    GstCaps *caps = gst_caps_from_string(t->caps);

    ok &= gst_type_find_register(plugin, t->name, t->rank, typefind, t->extensions, caps, (gpointer)t, NULL);
    gst_caps_unref(caps);
  }
  return ok;
}

#define PACKAGE "gortp"
GST_PLUGIN_DEFINE(1, 22, gortptypefind, "Recognises VVC, EVC and V3C files", plugin_init, VERSION, "MIT/X11", PACKAGE,
                  PACKAGE)
