package gst

/*
#include "glue.h"

static GstFlowReturn pass_buffer(GstPad *pad, GstObject *parent, GstBuffer *buffer) {
  return gst_pad_push(GST_ELEMENT(parent)->srcpads->data, buffer);
}

static GstFlowReturn pass_list(GstPad *pad, GstObject *parent, GstBufferList *list) {
  return gst_pad_push_list(GST_ELEMENT(parent)->srcpads->data, list);
}

static void pass_through(GstPad *sink, GstPad *src) {
  guint proxy = GST_PAD_FLAG_PROXY_CAPS | GST_PAD_FLAG_PROXY_ALLOCATION | GST_PAD_FLAG_PROXY_SCHEDULING;

  gst_pad_set_chain_function(sink, pass_buffer);
  gst_pad_set_chain_list_function(sink, pass_list);
  GST_OBJECT_FLAG_SET(sink, proxy);
  GST_OBJECT_FLAG_SET(src, GST_PAD_FLAG_PROXY_CAPS);
}
*/
import "C"

// AddPassthroughPads adds the pads "sink" and "src" to an element that only
// watches events. Buffers and lists go from one to the other without entering Go.
func (e *Element) AddPassthroughPads(event func(Event) bool) (sink, src Pad) {
	sink = e.NewPad("sink", "sink", PadHandlers{Event: event})
	src = e.NewPad("src", "src", PadHandlers{})
	C.pass_through(sink.c, src.c)
	e.AddPad(sink)
	e.AddPad(src)
	return sink, src
}
