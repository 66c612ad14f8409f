package elements

import "gortp/internal/gst"

var sdpFeatures = []gst.Feature{}
