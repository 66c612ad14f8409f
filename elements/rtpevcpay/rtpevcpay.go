// Package rtpevcpay is the RTP payloader for EVC.
package rtpevcpay

import (
	"gortp/elements/internal/nalpay"
	bitstream "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/nal"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpevcpay", TypeName: "EvcPay", LongName: "RTP EVC (MPEG-5) payloader",
	Description: "Packs EVC video into RTP packets (RFC 9584)",
	Properties:  []gst.Property{nalpay.SpropSEI},
})

var format = nalpay.Format{
	Media: "video", EncodingName: "EVC", Parser: "evcparse",
	InputCaps:     "video/x-evc, stream-format=(string)byte-stream, alignment=(string){ au, nal }",
	NewPacketizer: evc.NewPacketizer,
	Describe:      describe,
}

func describe(s *nalpay.Session, stream nal.Stream) (_ payload.Parameters, err error) {
	params, unknown := evc.Describe(stream)
	if params.SEI, err = nalpay.Units(s.Element, nalpay.SpropSEI, isSEI); err != nil {
		return nil, err
	}
	if unknown != nil {
		return nalpay.WithoutProfile(params.Parameters()), nil //nolint:nilerr // The packets are right without it.
	}
	pictures := s.Pictures()
	if stream.MaxTemporalLayer != nal.All {
		pictures.Rate = 0 // that of the input no longer holds
	}
	return params.Parameters(), s.Judge(params.Check(pictures, s.Receiver))
}

func isSEI(unit []byte) bool {
	return bitstream.Codec.Type.Get(nalu.HeaderOf(unit)) == bitstream.TypeSEI
}
