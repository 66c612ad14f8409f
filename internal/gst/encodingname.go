package gst

// #include "glue.h"
import "C"

// SetEncodingName changes the encoding name of the next Negotiate, for a format
// that has several.
func (p *Payloader) SetEncodingName(name string) {
	media := C.GoString(p.pay.media) // the call frees it
	C.gst_rtp_base_payload_set_options(p.pay, cString(media), C.TRUE, cString(name), p.pay.clock_rate)
}
