#ifndef GORTP_RTPFILTER_H
#define GORTP_RTPFILTER_H

#include "glue.h"

/* The most packets that Go is given in one call. */
#define GORTP_FILTER_BATCH 64

/* Something for the source pad. */
typedef struct {
  GstMiniObject *object; /* a buffer or an event; NULL for the input itself */
  gint origin;           /* the index of the input that a buffer comes from, or -1 */
} GortpFilterOutput;

typedef struct {
  GstPad *src;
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
