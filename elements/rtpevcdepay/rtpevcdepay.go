// Package rtpevcdepay is the RTP depayloader for EVC.
package rtpevcdepay

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/naldepay"
	bitstream "gortp/internal/bitstream/evc"
	"gortp/internal/gst"
	"gortp/payload/evc"
	"gortp/payload/nal"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpevcdepay", TypeName: "EvcDepay", LongName: "RTP EVC (MPEG-5) depayloader",
	Description: "Extracts EVC video from RTP packets (RFC 9584)",
})

var format = naldepay.Format{
	InputCaps:       common.RTPCaps("video", "EVC"),
	OutputCaps:      "video/x-evc, stream-format=(string)byte-stream, alignment=(string){ au, nal }",
	NewDepacketizer: evc.NewDepacketizer,
	ReadCaps:        readCaps,
	Describe:        describe,
}

func readCaps(s *naldepay.Session) (nal.Params, error) {
	params, err := evc.ParseParams(s.Input)
	s.WarnOfCaps(err)
	s.OutOfBand = params.OutOfBand()
	return params.Params, nil
}

func describe(_ *naldepay.Session, fields gst.Fields, parameterSets [][]byte) error {
	naldepay.SetFormat(fields, bitstream.Describe(parameterSets))
	return nil
}
