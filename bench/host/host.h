#ifndef HOST_H
#define HOST_H

#include <gst/gst.h>

/* A recording is a line of caps, then each buffer: this header and its bytes. */
typedef struct {
  guint64 pts;
  guint32 size, flags;
} RecordHeader;

GPtrArray *recording_load(const char *path, GstCaps **caps);
void recording_save(const char *path, GstCaps *caps, GPtrArray *buffers);

/* Registers floorpay, floordepay and floorparse, which cuts frames of the given size. */
void floors_register(gsize frame_size);

G_GNUC_NORETURN G_GNUC_PRINTF(1, 2) void die(const char *format, ...);

#endif
