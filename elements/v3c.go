package elements

import (
	"gortp/elements/rtpv3cdepay"
	"gortp/elements/rtpv3cpay"
	"gortp/elements/rtpv3csink"
	"gortp/elements/rtpv3csrc"
	"gortp/elements/v3cdemux"
	"gortp/elements/v3cmux"
	"gortp/internal/gst"
)

var v3cFeatures = []gst.Feature{
	v3cdemux.Typefinder, v3cdemux.Class, v3cmux.Class, rtpv3cpay.Class, rtpv3cdepay.Class, rtpv3csink.Class, rtpv3csrc.Class,
}
