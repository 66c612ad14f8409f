package elements

import "gortp/internal/gst"

var vp9Features = []gst.Feature{}
