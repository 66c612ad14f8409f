/* Seeking in a raw stream, on GstBaseParse. */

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

  g_atomic_int_set(&state->key_seek, (flags & GST_SEEK_FLAG_KEY_UNIT) && (flags & GST_SEEK_FLAG_FLUSH));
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

/* Runs after the pending segment has gone out. Having it also turns off the base
 * class's clipping, which goes by PTS and would cut off reordered frames. */
static GstFlowReturn pre_push_frame(GstBaseParse *parse, GstBaseParseFrame *frame) {
  GstClockTime pts = GST_BUFFER_PTS(frame->buffer);
  GstEvent *event;

  if (PARSE_STATE(parse)->snap && pts < parse->segment.start) {
    GST_OBJECT_LOCK(parse);
    parse->segment.start = parse->segment.time = parse->segment.position = pts;
    GST_OBJECT_UNLOCK(parse);
    event = gst_event_new_segment(&parse->segment);
    gst_event_set_seqnum(event, g_atomic_int_get(&PARSE_STATE(parse)->seek_seqnum));
    gst_pad_push_event(parse->srcpad, event);
  }
  PARSE_STATE(parse)->snap = FALSE;
  return GST_FLOW_OK;
}

void gortp_parse_seek_class_init(GortpClass *klass) {
  klass->base.parse.src_event = src_event;
  klass->base.parse.pre_push_frame = pre_push_frame;
}
