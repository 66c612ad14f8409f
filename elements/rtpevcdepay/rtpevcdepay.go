// Package rtpevcdepay is the RTP depayloader for EVC.
//
// Programs use it through elements.Register: its Go names may change.
package rtpevcdepay

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/naldepay"
	bitstream "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload/evc"
	"gortp/payload/formats"
	"gortp/payload/nal"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpevcdepay", TypeName: "EvcDepay", LongName: "RTP EVC (MPEG-5) depayloader",
	Description: "Extracts EVC video from RTP packets (RFC 9584)",
})

var format = naldepay.Format{
	Codec:            bitstream.Codec,
	IsForeign:        isForeign,
	StreamParameters: []string{"sprop-sps", "sprop-pps", "sprop-sei"},
	SetParameters:    "sprop-sps and sprop-pps",
	InputCaps:        common.RTPCaps(formats.EVC.Media, formats.EVC.Encoding),
	OutputCaps:       "video/x-evc, stream-format=(string)byte-stream, alignment=(string){ au, nal }",
	NewDepacketizer:  evc.NewDepacketizer,
	ReadCaps:         readCaps,
	PictureFormat:    bitstream.Describe,
}

// isForeign goes by the F bit, a type of 0, and the last six bits, which are
// reserved (RFC 9584 section 1.1.4).
func isForeign(h nalu.Header) bool {
	const reserved = 0x3f
	return h&(nalu.Forbidden|reserved) != 0 || bitstream.Codec.Type.Get(h) == 0
}

func readCaps(s *naldepay.Session) (nal.Params, error) {
	params, err := evc.ParseParams(s.Input)
	s.WarnOfCaps(err)
	s.OutOfBand = params.OutOfBand()
	s.Inspector = evc.NewInspector(params)
	return params.Params, nil
}
