// Package formats lists the NAL formats. A format's own folders hold its
// elements, and all that treats the formats alike reads this table.
package formats

import (
	"slices"
	"strings"

	"gortp/elements/evcparse"
	"gortp/elements/internal/v3ccaps"
	"gortp/elements/rtpevcdepay"
	"gortp/elements/rtpevcpay"
	"gortp/elements/rtpv3cdepay"
	"gortp/elements/rtpv3cpay"
	"gortp/elements/rtpvvcdepay"
	"gortp/elements/rtpvvcpay"
	"gortp/elements/vvcparse"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vvc"
)

// Format is one NAL format.
type Format struct {
	// Media and Encoding are those of its RTP caps. The encoding is in upper case.
	Media, Encoding        string
	Payloader, Depayloader *gst.Class
	// Files are the parser and the typefinder of its raw files, if it has its own.
	Files []gst.Feature
	// ReadSession gives what a forwarder needs of a session's parameters. Bad ones count as absent.
	ReadSession func(payload.Parameters) (inspector *nal.Inspector, outOfBand [][]byte)
}

// All is the table.
var All = []Format{
	{
		Media: "video", Encoding: "H266",
		Payloader: rtpvvcpay.Class, Depayloader: rtpvvcdepay.Class,
		Files:       []gst.Feature{vvcparse.Typefinder, vvcparse.Class},
		ReadSession: reader(vvc.ParseParams, vvc.NewInspector),
	},
	{
		Media: "video", Encoding: "EVC",
		Payloader: rtpevcpay.Class, Depayloader: rtpevcdepay.Class,
		Files:       []gst.Feature{evcparse.Typefinder, evcparse.Class},
		ReadSession: reader(evc.ParseParams, evc.NewInspector),
	},
	{
		Media: "application", Encoding: "V3C",
		Payloader: rtpv3cpay.Class, Depayloader: rtpv3cdepay.Class,
		ReadSession: reader(v3ccaps.ParseRTP, v3c.NewInspector),
	},
}

func reader[Params interface{ OutOfBand() [][]byte }](
	parse func(payload.Parameters) (Params, error), newInspector func(Params) *nal.Inspector,
) func(payload.Parameters) (*nal.Inspector, [][]byte) {
	return func(parameters payload.Parameters) (*nal.Inspector, [][]byte) {
		p, _ := parse(parameters)
		return newInspector(p), p.OutOfBand()
	}
}

// Find gives the format of an encoding name in any letter case, or nil.
func Find(encoding string) *Format {
	i := slices.IndexFunc(All, func(f Format) bool { return strings.EqualFold(f.Encoding, encoding) })
	if i < 0 {
		return nil
	}
	return &All[i]
}

// Features lists what the formats register.
func Features() []gst.Feature {
	var features []gst.Feature
	for _, f := range All {
		features = append(features, f.Files...)
		features = append(features, f.Payloader, f.Depayloader)
	}
	return features
}
