// Package rtpvvcdepay is the RTP depayloader for VVC.
package rtpvvcdepay

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/naldepay"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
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
	InputCaps: common.RTPCaps("video", "H266"),
	OutputCaps: "video/x-h266, stream-format=(string)byte-stream, alignment=(string){ au, nal }; " +
		"video/x-h266, stream-format=(string){ vvc1, vvi1 }, alignment=(string)au",
	NewDepacketizer: vvc.NewDepacketizer,
	ReadCaps:        readCaps,
	Configure:       configure,
	Describe:        describe,
}

func readCaps(s *naldepay.Session) (nal.Params, error) {
	params, err := vvc.ParseParams(s.Input)
	s.WarnOfCaps(err)
	s.OutOfBand = params.OutOfBand()
	return params.Params, nil
}

func configure(s *naldepay.Session) {
	d := s.Depacketizer
	d.OutputLayerSet = int(common.OLSID.Get(s.Element))
	d.StartCodes, d.OmitParameterSets = s.StreamFormat == "byte-stream", s.StreamFormat == "vvc1"
}

func describe(s *naldepay.Session, fields gst.Fields, parameterSets [][]byte) error {
	naldepay.SetFormat(fields, bitstream.Describe(parameterSets))
	if s.StreamFormat == "byte-stream" {
		return nil
	}
	record, err := bitstream.Config{Framing: nalu.Length4, Units: parameterSets, Complete: s.StreamFormat == "vvc1"}.Marshal()
	fields["codec_data"] = gst.Bytes(record)
	return err
}
