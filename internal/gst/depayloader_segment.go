package gst

// #include "glue.h"
import "C"

import "unsafe"

// Downstream needs caps, then a segment, then frames. The base class makes a segment at the
// first packet and sends it with the first frame, which is right but for two cases:
//
//   - With onvif-mode=true it passes upstream's segment on at once, though our caps come only with a frame.
//   - A frame can leave before any packet has come, as an atlas does that is wholly in the SDP.

// keepSegment takes note of a borrowed segment, and reports whether the base class must not have it yet.
func (d *Depayloader) keepSegment(event Event) (withheld bool) {
	d.segment.clear()
	if d.onvif && C.gst_pad_has_current_caps(d.Src.c) != 0 {
		return false
	}
	d.segment = event.Ref()
	return d.onvif
}

// sendSegment comes before the first frame after a segment, when there are caps.
func (d *Depayloader) sendSegment() {
	defer d.segment.clear()
	switch {
	case d.onvif:
		C.gortp_depay_forward(d.c, d.segment.Ref().c)
	case (*C.GstRTPBaseDepayload)(unsafe.Pointer(d.c)).need_newsegment != 0:
		d.Src.PushEvent(d.segment.Ref())
	}
}
