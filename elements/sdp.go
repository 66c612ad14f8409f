package elements

import (
	"gortp/elements/sdpwrite"
	"gortp/internal/gst"
)

var sdpFeatures = []gst.Feature{sdpwrite.Class}
