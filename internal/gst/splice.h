/* The C side of package splice, which states the contract. */

#ifndef GORTP_SPLICE_H
#define GORTP_SPLICE_H

#include <gst/gst.h>
#include <string.h>

/* The fixed header of an RTP packet, as far as a depayloader needs it. */
typedef struct {
  guint32 timestamp, ssrc;
  guint16 sequence;
  guint8 payload_type, marker;
} GortpHeader;

typedef struct {
  GortpHeader last; /* of the last packet that Go was given or that was spliced */
  guint8 *room;
  gsize room_size; /* 0 while no offer is open */
  gsize packets, bytes;
  gsize prefix_size;
  guint8 *prefix; /* has room for splice.MaxPrefix bytes */
} GortpSplicer;

/* Takes a packet that only adds to the frame, if Go has offered that. */
static inline gboolean gortp_splice(GortpSplicer *s, const GortpHeader *header, const guint8 *payload, gsize size) {
  if (size <= s->prefix_size || size - s->prefix_size > s->room_size || header->marker ||
      header->sequence != (guint16)(s->last.sequence + 1) || header->timestamp != s->last.timestamp ||
      header->ssrc != s->last.ssrc || header->payload_type != s->last.payload_type)
    return FALSE;
  for (gsize i = 0; i < s->prefix_size; i++) /* too few bytes to be worth calling memcmp */
    if (payload[i] != s->prefix[i])
      return FALSE;
  size -= s->prefix_size;
  memcpy(s->room + s->bytes, payload + s->prefix_size, size);
  s->room_size -= size;
  s->bytes += size;
  s->packets++;
  s->last.sequence++;
  return TRUE;
}

#endif
