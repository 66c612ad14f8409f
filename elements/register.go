// Package elements holds gortp's GStreamer elements.
package elements

import (
	"slices"
	"sync"

	"gortp/elements/rtpevcdepay"
	"gortp/elements/rtpevcpay"
	"gortp/elements/rtpvvcdepay"
	"gortp/elements/rtpvvcpay"
	"gortp/internal/gst"
)

// Register starts GStreamer if need be and adds the elements to this process.
// A Go program calls it in place of loading libgstgortp.so, which would bring a
// second Go runtime. Later calls return the result of the first.
func Register() error { return register() }

var register = sync.OnceValue(func() error {
	nal := []gst.Feature{rtpvvcpay.Class, rtpvvcdepay.Class, rtpevcpay.Class, rtpevcdepay.Class}
	return gst.Register(slices.Concat(nal, parserFeatures, vp9Features, v3cFeatures, sdpFeatures)...)
})
