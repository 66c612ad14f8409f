package nalpay

import (
	"math"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/nal"
)

var (
	configInterval = gst.IntProperty(gst.About{
		Name: "config-interval", Nick: "Parameter set interval",
		Blurb: "Seconds between repeats of the parameter sets in the stream (0 = never, -1 = with every key frame)",
	}, -1, 3600, 0)
	aggregateMode = gst.EnumProperty(gst.About{
		Name: "aggregate-mode", Nick: "Aggregation mode",
		Blurb: "Whether small NAL units of one access unit share a packet. Some receivers cannot read such packets",
	}, "AggregateMode", gst.Int(nal.AggregateNone),
		gst.Choice{Value: gst.Int(nal.AggregateNone), Nick: "none", Description: "Do not aggregate NAL units"},
		gst.Choice{Value: gst.Int(nal.AggregateZeroLatency), Nick: "zero-latency", Description: "Aggregate the units that are at hand"},
		gst.Choice{Value: gst.Int(nal.AggregateMax), Nick: "max", Description: "Wait for the whole access unit, if it comes in parts"},
	)
	maxDONDiff = gst.IntProperty(gst.About{
		Name: "max-don-diff", Nick: "Maximum DON difference",
		Blurb: "Interleave NAL units by up to this many places, to spread a burst of loss (0 = send in decoding order)",
	}, 0, math.MaxInt16, 0).BeforeStart()

	properties = []gst.Property{configInterval, aggregateMode, maxDONDiff, common.MaxTemporalLayer, common.PayloadStats, common.StatsInterval}
)

// SpropSEI is the property of the formats that have the parameter of this name.
var SpropSEI = gst.StringProperty(gst.About{
	Name: "sprop-sei", Nick: "Out-of-band SEI",
	Blurb: "SEI NAL units that hold for the whole session, to announce in the caps: base64, separated by commas",
}, "")

// Units reads a property that lists NAL units in base64, each of which must pass a test.
func Units(e *gst.Element, property *gst.Setting[gst.String], fits func(unit []byte) bool) ([][]byte, error) {
	text := string(property.Get(e))
	if text == "" {
		return nil, nil
	}
	r := fmtp.Reader{Parameters: payload.Parameters{property.Name: text}}
	units := r.List(property.Name, 3)
	for _, unit := range units {
		if !fits(unit) {
			r.Reject(property.Name, "has a NAL unit of another type")
		}
	}
	if err := r.Err(); err != nil {
		return nil, gst.Settings.Errorf("the property %w", err)
	}
	return units, nil
}
