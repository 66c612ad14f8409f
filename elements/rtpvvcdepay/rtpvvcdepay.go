// Package rtpvvcdepay is the RTP depayloader for VVC.
//
// Programs use it through elements.Register: its Go names may change.
package rtpvvcdepay

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/naldepay"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpvvcdepay", TypeName: "VvcDepay", LongName: "RTP VVC (H.266) depayloader",
	Description: "Extracts VVC video from RTP packets (RFC 9328)",
	Properties:  []gst.Property{common.OLSID},
})

var format = naldepay.Format{
	Codec:            bitstream.Codec,
	IsForeign:        isForeign,
	StreamParameters: []string{"sprop-sublayer-id", "sprop-ols-id", "sprop-dci", "sprop-vps", "sprop-sps", "sprop-pps", "sprop-sei"},
	SetParameters:    "sprop-sps and sprop-pps",
	InputCaps:        common.RTPCaps(formats.VVC.Media, formats.VVC.Encoding),
	OutputCaps: "video/x-h266, stream-format=(string)byte-stream, alignment=(string){ au, nal }; " +
		"video/x-h266, stream-format=(string){ vvi1, vvc1 }, alignment=(string)au",
	NewDepacketizer: vvc.NewDepacketizer,
	ReadCaps:        readCaps,
	Configure:       configure,
	PictureFormat:   bitstream.Describe,
	Describe:        describe,
}

// isForeign goes by the F and Z bits, and the reserved layers above 56, which is
// the one that uvgRTP gives its aggregation packets (RFC 9328 section 1.1.4).
func isForeign(h nalu.Header) bool { return h>>8 > 56 }

func readCaps(s *naldepay.Session) (nal.Params, error) {
	params, err := vvc.ParseParams(s.Input)
	s.WarnOfCaps(err)
	s.OutOfBand = params.OutOfBand()
	s.Inspector = vvc.NewInspector(params)
	return params.Params, nil
}

func configure(s *naldepay.Session) {
	d := s.Depacketizer
	d.OutputLayerSet = int(common.OLSID.Get(s.Element))
	d.StartCodes = s.StreamFormat == "byte-stream"
	d.OmitParameterSets = s.StreamFormat == "vvc1"
}

func describe(s *naldepay.Session, fields gst.Fields, parameterSets [][]byte) error {
	if s.StreamFormat == "byte-stream" {
		return nil
	}
	record, err := bitstream.Config{Framing: nalu.Length4, Units: parameterSets, Complete: s.StreamFormat == "vvc1"}.Marshal()
	fields["codec_data"] = gst.Bytes(record)
	return err
}
