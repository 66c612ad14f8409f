package gst

/*
#include "glue.h"

static void accept_any_caps(GstPad *pad) {
  GstPadTemplate *any = gst_pad_template_new("any", GST_PAD_DIRECTION(pad), GST_PAD_ALWAYS, GST_CAPS_ANY);

  g_object_set(pad, "template", gst_object_ref_sink(any), NULL);
  gst_object_unref(any);
}
*/
import "C"

// AcceptAnyCaps lets a lone pad take new caps. Without a template it would
// hold to its first ones.
func (p Pad) AcceptAnyCaps() { C.accept_any_caps(p.c) }
