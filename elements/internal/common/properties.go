// Package common holds what the RTP elements of every format share.
package common

import (
	"math"

	"gortp/internal/gst"
	"gortp/payload"
)

// MulticastIface is a property of the elements that have sockets.
var MulticastIface = gst.StringProperty(gst.About{
	Name: "multicast-iface", Nick: "Multicast interface",
	Blurb: "Name of the network interface for a multicast group (empty = by the routing table)",
}, "").BeforeStart()

// The properties that several formats have.
var (
	MaxTemporalLayer = gst.IntProperty(gst.About{
		Name: "max-temporal-layer", Nick: "Maximum temporal layer",
		Blurb: "Highest temporal layer to pass on (-1 = all). A lower value applies at once, a higher one at the next switching point",
	}, -1, 7, -1)
	OLSID = gst.IntProperty(gst.About{
		Name: "ols-id", Nick: "Output layer set",
		Blurb: "Index in the VPS of the output layer set to pass on (-1 = all layers). Layers go at once, and come at the next IRAP picture",
	}, -1, 256, -1)
	RequestKeyframe = gst.BoolProperty(gst.About{
		Name: "request-keyframe", Nick: "Request keyframe",
		Blurb: "Ask upstream for a key frame when packet loss makes one necessary",
	}, false)
	WaitForKeyframe = gst.BoolProperty(gst.About{
		Name: "wait-for-keyframe", Nick: "Wait for keyframe",
		Blurb: "After packet loss, hold back frames that may depend on it, in place of flagging them as corrupted",
	}, false)
	MaxFrameSize = gst.UintProperty(gst.About{
		Name: "max-frame-size", Nick: "Maximum frame size",
		Blurb: "Drop an access unit or picture of more than this many bytes",
	}, 1, math.MaxInt32, payload.DefaultMaxFrameSize)
)
