package elements

import "gortp/internal/gst"

var v3cFeatures = []gst.Feature{}
