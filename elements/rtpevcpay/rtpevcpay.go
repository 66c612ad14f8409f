// Package rtpevcpay is the RTP payloader for EVC.
//
// Programs use it through elements.Register: its Go names may change.
package rtpevcpay

import (
	"gortp/elements/internal/nalpay"
	bitstream "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/formats"
	"gortp/payload/nal"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpevcpay", TypeName: "EvcPay", LongName: "RTP EVC (MPEG-5) payloader",
	Description: "Packs EVC video into RTP packets (RFC 9584)",
	Properties:  []gst.Property{nalpay.SpropSEI},
})

var format = nalpay.Format{
	Media: formats.EVC.Media, EncodingName: formats.EVC.Encoding, Parser: "evcparse",
	InputCaps:     "video/x-evc, stream-format=(string)byte-stream, alignment=(string){ au, nal }",
	NewPacketizer: evc.NewPacketizer,
	Fit:           fit,
	Describe:      describe,
}

// fit limits the picture rate to that of the receiver's level. EVC signals no levels for sublayers.
func fit(s *nalpay.Session, asked nal.Selection, sets [][]byte) nalpay.Fit {
	var size nal.PictureFormat
	if f := bitstream.Describe(sets); f != nil {
		size = nal.PictureFormat{Width: f.Width, Height: f.Height}
	}
	return nalpay.Fit{Selection: asked, MaxRate: evc.MaxPictureRate(size, s.Receiver)}
}

func describe(s *nalpay.Session, stream nal.Stream) (payload.Parameters, error) {
	params, unknown := evc.Describe(stream)
	sei, err := nalpay.Units(s.Element, nalpay.SpropSEI, isSEI)
	if err != nil {
		return nil, err
	}
	params.SEI = sei
	if unknown != nil {
		return nalpay.WithoutProfile(params.Parameters()), nil //nolint:nilerr // The packets are right without it.
	}
	return params.Parameters(), s.Judge(params.Check(s.PicturesToCheck(), s.Receiver))
}

func isSEI(unit []byte) bool {
	return bitstream.Codec.Type.Get(nalu.HeaderOf(unit)) == bitstream.TypeSEI
}
