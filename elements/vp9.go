package elements

import (
	"gortp/elements/internal/vp9layers"
	"gortp/elements/rtpvp9depay"
	"gortp/elements/rtpvp9pay"
	"gortp/internal/gst"
)

var vp9Features = []gst.Feature{vp9layers.Meta, rtpvp9pay.Class, rtpvp9depay.Class}
