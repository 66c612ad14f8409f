// Package rtpvvcpay is the RTP payloader for VVC.
//
// Programs use it through elements.Register: its Go names may change.
package rtpvvcpay

import (
	"gortp/elements/internal/common"
	"gortp/elements/internal/nalpay"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/vvc"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpvvcpay", TypeName: "VvcPay", LongName: "RTP VVC (H.266) payloader",
	Description: "Packs VVC video into RTP packets (RFC 9328)",
	Properties:  []gst.Property{common.OLSID, nalpay.SpropSEI},
})

var format = nalpay.Format{
	Media: formats.VVC.Media, EncodingName: formats.VVC.Encoding, Parser: "vvcparse",
	InputCaps: "video/x-h266, stream-format=(string)byte-stream, alignment=(string){ au, nal }; " +
		"video/x-h266, stream-format=(string){ vvc1, vvi1 }, alignment=(string)au",
	NewPacketizer: vvc.NewPacketizer,
	ReadCaps:      readCaps,
	Configure:     configure,
	Fit:           fit,
	Describe:      describe,
}

func readCaps(s *nalpay.Session) error {
	streamFormat, _ := s.Input.Text("stream-format")
	if streamFormat == "byte-stream" {
		s.Packetizer.LengthSize = 0
		return nil
	}
	codecData, _ := s.Input.Fields["codec_data"].(gst.Bytes)
	config, err := bitstream.ParseConfig(codecData)
	if err != nil {
		return gst.Negotiation.Errorf("stream-format=%s needs a vvcC record as codec_data: %w", streamFormat, err)
	}
	s.Packetizer.LengthSize = int(config.Framing)
	if err := s.Packetizer.SetOutOfBand(config.Units); err != nil {
		s.Warn("Skipped a part of codec_data: %v", err)
	}
	return nil
}

// configure lets the receiver's choice of layers narrow that of the properties.
func configure(s *nalpay.Session) error {
	p := s.Packetizer
	receiver, _ := vvc.ParseParams(s.Receiver) // describe tells of bad values
	p.MaxTemporalLayer = nalpay.Lower(p.MaxTemporalLayer, receiver.RecvSublayerID)
	p.OutputLayerSet = receiver.RecvOLSID
	if p.OutputLayerSet == nal.All {
		p.OutputLayerSet = int(common.OLSID.Get(s.Element))
	}
	return nil
}

func describe(s *nalpay.Session, stream nal.Stream) (payload.Parameters, error) {
	params, unknown := vvc.Describe(stream)
	sei, err := nalpay.Units(s.Element, nalpay.SpropSEI, isSEI)
	if err != nil {
		return nil, err
	}
	params.SEI = sei
	parameters := params.Parameters()
	if unknown != nil {
		return nalpay.WithoutProfile(parameters), nil //nolint:nilerr // The packets are right without it.
	}
	fmtp.SetInt(parameters, "sprop-sublayer-id", params.SublayerID) // also where it is the default

	pictures := pictureSize(stream.ParameterSets)
	pictures.Rate = s.PicturesToCheck().Rate
	return parameters, s.Judge(params.Check(pictures, s.Receiver))
}

func isSEI(unit []byte) bool {
	t := bitstream.Codec.Type.Get(nalu.HeaderOf(unit))
	return t == bitstream.TypePrefixSEI || t == bitstream.TypeSuffixSEI
}
