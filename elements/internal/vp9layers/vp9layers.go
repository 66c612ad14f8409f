// Package vp9layers holds what the two VP9 elements share: their names on the
// wire, their layer limits, and the meta that carries a picture's layers.
package vp9layers

import (
	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload/formats"
	"gortp/payload/vp9"
)

// The encoding names. The second is from before the RFC.
var (
	EncodingName      = formats.VP9.Encoding
	DraftEncodingName = "VP9-DRAFT-IETF-01"
	EncodingNames     = "{ " + EncodingName + ", " + DraftEncodingName + " }"
)

// EncodingNameFor gives the name that a receiver's caps allow.
func EncodingNameFor(receiver gst.Structure) string {
	if receiver.Allows("encoding-name", gst.String(EncodingName)) {
		return EncodingName
	}
	return DraftEncodingName
}

// Rank is below that of the stock elements, so that installing the plugin
// changes no pipeline.
const Rank = gst.RankMarginal - 1

// MaxSpatialLayer is a property of both elements.
var MaxSpatialLayer = gst.IntProperty(gst.About{
	Name: "max-spatial-layer", Nick: "Maximum spatial layer",
	Blurb: "Highest spatial layer to pass on (-1 = all). A lower value applies at once, a higher one at the next switching point",
}, -1, 7, -1)

// Limit reads an element's two layer properties.
func Limit(e *gst.Element) vp9.Limit {
	return vp9.Limit{
		SpatialLayers:  int(MaxSpatialLayer.Get(e)) + 1,
		TemporalLayers: int(common.MaxTemporalLayer.Get(e)) + 1,
	}
}
