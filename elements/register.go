// Package elements holds gortp's GStreamer elements.
package elements

import (
	"sync"

	"gortp/elements/evcparse"
	"gortp/elements/internal/vp9layers"
	"gortp/elements/rtpevcdepay"
	"gortp/elements/rtpevcpay"
	"gortp/elements/rtpv3cdepay"
	"gortp/elements/rtpv3cpay"
	"gortp/elements/rtpv3csink"
	"gortp/elements/rtpv3csrc"
	"gortp/elements/rtpvp9depay"
	"gortp/elements/rtpvp9pay"
	"gortp/elements/rtpvvcdepay"
	"gortp/elements/rtpvvcpay"
	"gortp/elements/sdpwrite"
	"gortp/elements/v3cdemux"
	"gortp/elements/v3cmux"
	"gortp/elements/vvcparse"
	"gortp/internal/gst"
)

// Register starts GStreamer if need be and adds the elements to this process.
// A Go program calls it in place of loading libgstgortp.so, which would bring a
// second Go runtime. Later calls return the result of the first.
func Register() error { return register() }

var register = sync.OnceValue(func() error {
	return gst.Register(
		vvcparse.Typefinder, vvcparse.Class, rtpvvcpay.Class, rtpvvcdepay.Class,
		evcparse.Typefinder, evcparse.Class, rtpevcpay.Class, rtpevcdepay.Class,
		vp9layers.Meta, rtpvp9pay.Class, rtpvp9depay.Class,
		v3cdemux.Typefinder, v3cdemux.Class, v3cmux.Class, rtpv3cpay.Class, rtpv3cdepay.Class, rtpv3csink.Class, rtpv3csrc.Class,
		sdpwrite.Class,
	)
})
