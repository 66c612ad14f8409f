// Package elements holds gortp's GStreamer elements.
package elements

import (
	"sync"

	"gortp/elements/gortpsink"
	"gortp/elements/gortpsrc"
	"gortp/elements/internal/classes"
	"gortp/elements/rtpsvcfilter"
	"gortp/elements/rtpv3csink"
	"gortp/elements/rtpv3csrc"
	"gortp/elements/sdpwrite"
	"gortp/elements/v3cdemux"
	"gortp/elements/v3cmux"
	"gortp/internal/gst"
)

// Register starts GStreamer if need be and adds the elements to this process.
// A Go program calls it in place of loading libgstgortp.so, which would bring a
// second Go runtime. Later calls return the result of the first.
func Register() error { return register() }

var register = sync.OnceValue(func() error {
	return gst.Register(append(classes.Features(),
		v3cdemux.Typefinder, v3cdemux.Class, v3cmux.Class, rtpv3csink.Class, rtpv3csrc.Class,
		rtpsvcfilter.Class, sdpwrite.Class, gortpsink.Class, gortpsrc.Class,
	)...)
})
