/* Seeking and reading ahead in a raw stream, on GstBaseParse. */

#include "parser.h"

/* The base class stops a byte seek at the first key frame after the stop time, but
 * frames that follow it may be shown before it. The output ends by itself. */
static GstPadProbeReturn remove_byte_stop(GstPad *pad, GstPadProbeInfo *info, gpointer data) {
  GstEvent *event = info->data;
  GstSeekFlags flags;
  GstFormat format;
  gint64 start;
  gdouble rate;

  if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK)
    return GST_PAD_PROBE_OK;
  gst_event_parse_seek(event, &rate, &format, &flags, NULL, &start, NULL, NULL);
  if (format == GST_FORMAT_BYTES) {
    info->data = gst_event_new_seek(rate, format, flags, GST_SEEK_TYPE_SET, start, GST_SEEK_TYPE_SET, -1);
    gst_event_set_seqnum(info->data, gst_event_get_seqnum(event));
    gst_event_unref(event);
  }
  return GST_PAD_PROBE_OK;
}

/* A raw stream has no timestamps to find after a guessed offset, so every seek in
 * it is made an accurate one, which starts from an indexed frame. */
static gboolean src_event(GstBaseParse *parse, GstEvent *event) {
  GortpParseState *state = PARSE_STATE(parse);
  GstSeekType start_type, stop_type;
  GstSeekFlags flags;
  GstFormat format;
  gint64 start, stop;
  gdouble rate;
  guint32 seqnum = gst_event_get_seqnum(event);
  gulong probe = 0;
  gboolean handled;

  if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK)
    return PARSE_BASE(parse)->src_event(parse, event);
  gst_event_parse_seek(event, &rate, &format, &flags, &start_type, &start, &stop_type, &stop);
  if (g_atomic_int_get(&state->timed) || rate < 0)
    return gst_pad_push_event(parse->sinkpad, event);
  gst_event_unref(event);

  g_atomic_int_set(&state->key_seek, (flags & GST_SEEK_FLAG_KEY_UNIT) != 0);
  g_atomic_int_set(&state->seek_seqnum, seqnum);
  event = gst_event_new_seek(rate, format, flags | GST_SEEK_FLAG_ACCURATE, start_type, start, stop_type, stop);
  gst_event_set_seqnum(event, seqnum);
  if (format == GST_FORMAT_TIME)
    probe = gst_pad_add_probe(parse->sinkpad, GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, remove_byte_stop, NULL, NULL);
  handled = PARSE_BASE(parse)->src_event(parse, event);
  if (probe)
    gst_pad_remove_probe(parse->sinkpad, probe);
  return handled;
}

/* Fits a segment to its first frame, and reports whether that has changed it. */
static gboolean fit_segment(GortpParseState *state, GstSegment *segment, GstClockTime pts) {
  if (state->snap && pts < segment->start) {
    segment->start = pts;
    segment->time = pts;
    segment->position = pts;
    return TRUE;
  }
  /* After a seek without a flush, the wait for the first picture would be a gap. It
   * overlaps the segment before, whose last pictures are still being shown. */
  if (segment->base > 0 && segment->start < state->lead) {
    segment->base -= MIN(segment->base, (guint64)((state->lead - segment->start) / segment->rate));
    return TRUE;
  }
  return FALSE;
}

/* Runs after the pending segment has gone out. Having it also turns off the base
 * class's clipping, which goes by PTS and would cut off reordered frames. */
static GstFlowReturn pre_push_frame(GstBaseParse *parse, GstBaseParseFrame *frame) {
  GortpParseState *state = PARSE_STATE(parse);
  gboolean changed;
  GstEvent *event;

  if (!state->starting)
    return GST_FLOW_OK;
  state->starting = FALSE;
  GST_OBJECT_LOCK(parse);
  changed = fit_segment(state, &parse->segment, GST_BUFFER_PTS(frame->buffer));
  GST_OBJECT_UNLOCK(parse);
  if (changed) {
    event = gst_event_new_segment(&parse->segment);
    gst_event_set_seqnum(event, g_atomic_int_get(&state->seek_seqnum));
    gst_pad_push_event(parse->srcpad, event);
  }
  return GST_FLOW_OK;
}

gint64 gortp_parse_size(GortpElement *self) {
  gint64 size;

  return gst_pad_peer_query_duration(self->base.parse.sinkpad, GST_FORMAT_BYTES, &size) ? size : -1;
}

/* A download can be pulled too, but each jump in it is a new request. */
gboolean gortp_parse_reads_freely(GortpElement *self) {
  GstPad *pad = self->base.parse.sinkpad;
  GstQuery *query = gst_query_new_scheduling();
  GstSchedulingFlags flags = 0;

  if (GST_PAD_MODE(pad) == GST_PAD_MODE_PULL && gst_pad_peer_query(pad, query))
    gst_query_parse_scheduling(query, &flags, NULL, NULL, NULL);
  gst_query_unref(query);
  return flags == GST_SCHEDULING_FLAG_SEEKABLE;
}

gboolean gortp_parse_read(GortpElement *self, guint64 offset, gpointer data, guint size) {
  GstBuffer *buffer = NULL;
  gsize count;

  if (gst_pad_pull_range(self->base.parse.sinkpad, offset, size, &buffer) != GST_FLOW_OK)
    return FALSE;
  count = gst_buffer_extract(buffer, 0, data, size);
  gst_buffer_unref(buffer);
  return count == size;
}

void gortp_parse_seek_class_init(GortpClass *klass) {
  klass->base.parse.src_event = src_event;
  klass->base.parse.pre_push_frame = pre_push_frame;
}
