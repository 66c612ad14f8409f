#ifndef GORTP_GLUE_H
#define GORTP_GLUE_H

#include <gst/base/gstbaseparse.h>
#include <gst/gst.h>
#include <gst/rtp/rtp.h>

#include "splice.h"

#include "process.h"

/* An element on any base class. The union gives the fields one offset. */
typedef struct {
  union {
    GstElement element;
    GstBin bin;
    GstBaseParse parse;
    GstRTPBasePayload pay;
    GstRTPBaseDepayload depay;
  } base;
  void *go;             /* the pinned Go Element */
  void *state;          /* of the base class's glue; freed with g_free */
  GstClockTime latency; /* under the object lock */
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
void gortp_set_latency(GortpElement *self, GstClockTime latency);
gboolean gortp_plugin_init(GstPlugin *plugin);

void gortp_pad_bind(GstPad *pad, guintptr go, gboolean chain, gboolean event, gboolean query);

/* A borrowed buffer, mapped for reading. */
typedef struct {
  GstBuffer *buffer;
  GstMapInfo map;
} GortpInput;

gboolean gortp_has_metas(GstBuffer *buffer);
void gortp_copy_metas(GstBuffer *to, GstBuffer *from);

/* Memory from a pool, with the buffer that holds it. */
typedef struct {
  struct GortpSlot *returned; /* a stack: any thread pushes, and the owner takes it whole */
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
void gortp_slot_free(GortpSlot *slot);

typedef struct {
  GstPadChainFunction base_chain;
  gboolean has_metas; /* the input in hand */
  gboolean has_caps, untimed, reconfigure;
  guint8 csrc_count;
  guint8 csrcs[15 * 4];
  GortpSlot *first; /* packets with one timestamp, not yet pushed */
  guint count;
} GortpPayState;

void gortp_pay_class_init(GortpClass *klass);
void gortp_pay_init(GortpElement *self);
GstFlowReturn gortp_pay_push(GortpElement *self, GstBuffer *input);

typedef struct {
  guint8 *payload;
  gsize size;
  GstClockTime pts, dts;
  GortpHeader header;
} GortpPacket;

/* What Go has left for C to do. */
typedef struct {
  GstBuffer *frame; /* to push */
  GortpSplicer splicer;
  gboolean skipped; /* packets of another payload type have come since the last frame */
} GortpDepayWork;

void gortp_depay_class_init(GortpClass *klass);
GortpDepayWork *gortp_depay_init(GortpElement *self, gsize max_prefix);
void gortp_depay_reset(GortpElement *self);
void gortp_depay_push(GortpElement *self);

#endif
