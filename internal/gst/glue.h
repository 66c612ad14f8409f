#ifndef GORTP_GLUE_H
#define GORTP_GLUE_H

#include <gst/base/gstbaseparse.h>
#include <gst/gst.h>
#include <gst/rtp/rtp.h>

#include "extensions.h"
#include "frame_metas.h"
#include "process.h"
#include "splice.h"

/* An element on any base class. The union gives the fields one offset. */
typedef struct {
  union {
    GstElement element;
    GstBin bin;
    GstBaseParse parse;
    GstRTPBasePayload pay;
    GstRTPBaseDepayload depay;
  } base;
  void *go;    /* the pinned Go Element */
  void *state; /* of the base class's glue; freed with g_free */
} GortpElement;

typedef struct {
  union {
    GstElementClass element;
    GstBinClass bin;
    GstBaseParseClass parse;
    GstRTPBasePayloadClass pay;
    GstRTPBaseDepayloadClass depay;
  } base;
  guintptr go; /* handle of the Go Class */
} GortpClass;

#define GORTP_PARENT_CLASS(element) g_type_class_peek_parent(G_OBJECT_GET_CLASS(element))

GType gortp_register_type(GType parent, const char *name, guintptr go);
void gortp_answer_latency(GstPad *srcpad);
gboolean gortp_plugin_init(GstPlugin *plugin);

void gortp_pad_bind(GstPad *pad, guintptr go, gboolean chain, gboolean event, gboolean query);
gboolean gortp_pad_query_default(GstPad *pad, GstObject *parent, GstQuery *query);
gulong gortp_pad_add_probe(GstPad *pad, GstPadProbeType mask, guintptr go);

/* A borrowed buffer, mapped for reading. */
typedef struct {
  GstBuffer *buffer;
  GstMapInfo map;
} GortpInput;

/* Memory from a pool, with the buffer that holds it. */
typedef struct {
  struct GortpSlot *returned; /* a stack: any thread pushes, and the owner takes it whole */
  gint slots;                 /* how many exist, wherever they are; atomic */
} GortpPool;

typedef struct GortpSlot {
  GstMemory memory;
  guint8 *data;
  GstBuffer *buffer;
  GortpPool *pool;
  struct GortpSlot *next;
} GortpSlot;

GortpPool *gortp_pool_new(void);
void gortp_pool_close(GortpPool *pool);
GortpSlot *gortp_slot_new(GortpPool *pool, gsize capacity);
void gortp_slot_resize(GortpSlot *slot, gsize capacity);
void gortp_slot_replace(GortpSlot *slot, gsize capacity);
void gortp_slot_free(GortpSlot *slot);

typedef struct {
  GstPadChainFunction base_chain;

  /* These hold while an input buffer is in hand. */
  GstBuffer *input;
  gboolean has_metas;
  gboolean input_sent; /* the last packet of its frame has gone out */

  /* These follow events and negotiation. */
  gboolean has_caps;
  gboolean restating_caps; /* the caps event in hand is our own */
  gboolean untimed;        /* upstream's segment is not of time */
  gboolean reconfigure;    /* downstream has changed since the last negotiation */
  GortpExtensions extensions;

  GQueue held;         /* the metas of each frame that is held back, until it is sent or drained */
  guint sources;       /* the most contributing sources of the input or of those frames */
  gint extension_room; /* the most bytes of header extensions, likewise */

  /* Packets with one timestamp, until they are pushed. */
  GortpSlot *first, *last;
  guint count;
} GortpPayState;

void gortp_pay_class_init(GortpClass *klass);
void gortp_pay_init(GortpElement *self);
void gortp_pay_measure_header(GortpElement *self);
GstFlowReturn gortp_pay_push(GortpElement *self);
void gortp_pay_discard(GortpElement *self);
void gortp_pay_forward(GortpElement *self, GstEvent *event);
void gortp_pay_announce_rate(GortpElement *self, gint numerator, gint denominator);

typedef struct {
  guint8 *payload;
  gsize size;
  GstClockTime pts, dts, ntp;
  GortpHeader header;
} GortpPacket;

GstClockTime gortp_ntp_time(GstBuffer *buffer);

/* What Go has left for C to do. */
typedef struct {
  GstBuffer *frame;  /* to push */
  guint32 timestamp; /* of its packets */
  GortpSplicer splicer;
  gboolean skipped; /* packets of another payload type have come since the last frame */
} GortpDepayWork;

void gortp_depay_class_init(GortpClass *klass);
GortpDepayWork *gortp_depay_init(GortpElement *self, gsize max_prefix);
void gortp_depay_reset(GortpElement *self);
void gortp_depay_push(GortpElement *self);
void gortp_depay_forward(GortpElement *self, GstEvent *event);

#endif
