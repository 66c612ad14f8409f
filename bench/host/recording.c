/* Files of buffers. */

#include <stdio.h>
#include <string.h>

#include "host.h"

#define KEPT_FLAGS (GST_BUFFER_FLAG_DELTA_UNIT | GST_BUFFER_FLAG_MARKER)

GPtrArray *recording_load(const char *path, GstCaps **caps) {
  GPtrArray *buffers = g_ptr_array_new();
  RecordHeader header;
  char *file, *at;
  gsize size;

  if (!g_file_get_contents(path, &file, &size, NULL))
    die("cannot read %s", path);
  at = strchr(file, '\n');
  *at++ = '\0';
  *caps = gst_caps_from_string(file);
  for (; at < file + size; at += header.size) {
    GstBuffer *buffer;

    memcpy(&header, at, sizeof header);
    at += sizeof header;
    buffer = gst_buffer_new_wrapped_full(0, at, header.size, 0, header.size, NULL, NULL);
    GST_BUFFER_PTS(buffer) = header.pts;
    GST_BUFFER_FLAGS(buffer) = header.flags;
    g_ptr_array_add(buffers, buffer);
  }
  return buffers;
}

void recording_save(const char *path, GstCaps *caps, GPtrArray *buffers) {
  FILE *file = fopen(path, "w");

  if (!file || !caps)
    die("cannot write %s", path);
  fprintf(file, "%s\n", gst_caps_to_string(caps));
  for (guint i = 0; i < buffers->len; i++) {
    GstBuffer *buffer = g_ptr_array_index(buffers, i);
    RecordHeader header = {GST_BUFFER_PTS(buffer), gst_buffer_get_size(buffer), GST_BUFFER_FLAGS(buffer) & KEPT_FLAGS};
    GstMapInfo map;

    gst_buffer_map(buffer, &map, GST_MAP_READ);
    fwrite(&header, sizeof header, 1, file);
    fwrite(map.data, 1, map.size, file);
    gst_buffer_unmap(buffer, &map);
  }
  if (fclose(file))
    die("cannot write %s", path);
}
