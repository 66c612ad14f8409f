package gsttest

// #include <gst/gst.h>
import "C"

import "time"

// SendEOS tells an element to end its stream, as an application does to finish a recording.
func (o Object) SendEOS() { C.gst_element_send_event(o.element(), C.gst_event_new_eos()) }

// SeekUnflushed makes a seek without a flush.
func (o Object) SeekUnflushed(to time.Duration) bool {
	return C.gst_element_seek_simple(o.element(), C.GST_FORMAT_TIME, C.GST_SEEK_FLAG_NONE, C.gint64(to)) != 0
}
