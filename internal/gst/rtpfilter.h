#ifndef GORTP_RTPFILTER_H
#define GORTP_RTPFILTER_H

#include "glue.h"

/* The most packets that Go is given in one call. */
#define GORTP_FILTER_BATCH 64

/* The flags of a packet that go on with its copy. */
#define GORTP_FILTER_KEPT_FLAGS \
  (GST_BUFFER_FLAG_CORRUPTED | GST_BUFFER_FLAG_HEADER | GST_BUFFER_FLAG_DELTA_UNIT | GST_RTP_BUFFER_FLAG_RETRANSMISSION)

/* Something for the source pad. */
typedef struct {
  GstMiniObject *object; /* a buffer or an event; NULL for the input itself */
  gint origin;           /* the index of the input that a buffer comes from, or -1 */
} GortpFilterOutput;

/* The middle packets of a frame, which C handles by itself. See RTPFilter.ExpectRun. */
typedef struct {
  guint room; /* how many more it may take; 0 while there is no run */
  /* The next packet's fixed header, and the start of its payload. */
  guint8 header[12], prefix[8];
  gsize prefix_size;
  gboolean dropped;
  guint16 offset;
  GortpPool *pool; /* NULL until Go has used it */
  gsize packets, bytes;
} GortpFilterRun;

typedef struct {
  GstPad *src;
  GortpFilterRun run;
  GortpInput inputs[GORTP_FILTER_BATCH];
  guint input_count;
  /* Go appends to these, and C pushes them when the call is over. */
  GortpFilterOutput *outputs;
  guint output_count, output_room;
} GortpFilterState;

void gortp_filter_init(GortpElement *self, GstPad *sink, GstPad *src);
void gortp_filter_grow(GortpFilterState *state);
GstFlowReturn gortp_filter_push(GortpFilterState *state);
GstEvent *gortp_event_with_seqnum_field(GstEvent *event, guint seqnum);

#endif
