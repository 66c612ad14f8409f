package gsttest

// #include <gst/gst.h>
import "C"

import (
	"time"

	"gortp/internal/gst"
)

// AskCaps asks a pad's peer for its caps again and again, with a filter, until stop is closed.
func (p Pad) AskCaps(filter string, stop <-chan struct{}) {
	wanted := C.gst_caps_from_string(cString(filter))
	defer C.gst_mini_object_unref(&wanted.mini_object)
	for {
		select {
		case <-stop:
			return
		default:
			C.gst_mini_object_unref(&C.gst_pad_peer_query_caps(p.native(), wanted).mini_object)
		}
	}
}

// NewSeekWithoutFlush asks for a seek to a time, after the data that is on its way.
func NewSeekWithoutFlush(to time.Duration) gst.Event {
	return eventOf(C.gst_event_new_seek(1, C.GST_FORMAT_TIME, C.GST_SEEK_FLAG_NONE,
		C.GST_SEEK_TYPE_SET, C.gint64(to), C.GST_SEEK_TYPE_NONE, 0))
}
