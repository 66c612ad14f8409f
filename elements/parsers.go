package elements

import "gortp/internal/gst"

var parserFeatures = []gst.Feature{}
