// Register runs a pipeline with gortp's elements linked into the program, so it
// needs no libgstgortp.so. It is a module of its own, as an application would be:
//
//	cd examples/go/register
//	go run . filesrc location=../../../testdata/vvc/lowdelay.266 ! vvcparse ! rtpvvcpay ! rtpvvcdepay ! filesink location=out.266
//
// The few lines of C stand for whichever GStreamer binding the application uses.
package main

/*
#cgo pkg-config: gstreamer-1.0
#include <gst/gst.h>
#include <stdlib.h>

// play runs a pipeline to its end, and gives its error or NULL.
static GError *play(const char *description) {
  GError *error = NULL;
  GstElement *pipeline = gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);

  if (!pipeline)
    return error;
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  GstMessage *last = gst_bus_poll(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_EOS | GST_MESSAGE_ERROR, GST_CLOCK_TIME_NONE);
  if (GST_MESSAGE_TYPE(last) == GST_MESSAGE_ERROR)
    gst_message_parse_error(last, &error, NULL);
  gst_message_unref(last);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(pipeline);
  return error;
}
*/
import "C"

import (
	"log"
	"os"
	"slices"
	"strings"
	"unsafe"

	"gortp/elements"
)

func main() {
	if !slices.Contains(os.Args[1:], "!") {
		log.Fatal("usage: register SOURCE ! ELEMENT ! ... ! SINK")
	}
	// This also starts GStreamer, unless the program has done so.
	if err := elements.Register(); err != nil {
		log.Fatal(err)
	}
	description := C.CString(strings.Join(os.Args[1:], " "))
	failure := C.play(description)
	C.free(unsafe.Pointer(description))
	if failure != nil {
		log.Fatal(C.GoString(failure.message))
	}
}
