package elements

import (
	"gortp/elements/evcparse"
	"gortp/elements/vvcparse"
	"gortp/internal/gst"
)

var parserFeatures = []gst.Feature{vvcparse.Class, vvcparse.Typefinder, evcparse.Class, evcparse.Typefinder}
