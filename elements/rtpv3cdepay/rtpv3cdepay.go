// Package rtpv3cdepay is the RTP depayloader for V3C atlas data.
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3cdepay

import (
	"errors"
	"slices"

	"gortp/elements/internal/common"
	"gortp/elements/internal/naldepay"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/v3c"
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpv3cdepay", TypeName: "V3CDepay", LongName: "RTP V3C atlas depayloader",
	Description: "Extracts V3C atlas and common atlas data from RTP packets (RFC 10034)",
})

var format = naldepay.Format{
	Codec:     bitstream.Codec,
	IsForeign: isForeign,
	StreamParameters: []string{
		"sprop-v3c-parameter-set", "sprop-v3c-unit-header", "sprop-v3c-unit-type", "sprop-v3c-vps-id", "sprop-v3c-atlas-id",
		"sprop-v3c-attr-idx", "sprop-v3c-attr-part-idx", "sprop-v3c-map-idx", "sprop-v3c-aux-video-flag", "sprop-v3c-tile-id",
		"sprop-v3c-tile-id-pres", "sprop-v3c-atlas-data", "sprop-v3c-common-atlas-data", "sprop-v3c-sei",
	},
	SetParameters: "sprop-v3c-atlas-data",
	// Nokia's payloader has the name in lower case.
	InputCaps:       common.RTPCaps(formats.V3C.Media, "{ "+formats.V3C.Encoding+", "+formats.V3C.Spelling+" }"),
	OutputCaps:      v3ccaps.Atlas,
	NewDepacketizer: v3c.NewDepacketizer,
	ReadCaps:        readCaps,
	Describe:        describe,
}

// isForeign goes by the F bit and the temporal id, whose field is never 0.
func isForeign(h nalu.Header) bool {
	return h&nalu.Forbidden != 0 || bitstream.Codec.Temporal.Get(h) == 0
}

// parse takes a line that names no component to be atlas 0.
func parse(fields payload.Parameters) (v3c.Params, error) {
	p, err := v3ccaps.ParseRTP(fields)
	if p.Unit.Type == 0 {
		p.Unit.Type = v3c.Atlas
		if set, err := bitstream.ParseParameterSet(p.ParameterSet); err == nil {
			p.Unit.ParameterSetID = set.ID
		}
	}
	if _, tooLarge := (bitstream.Config{ParameterSet: p.ParameterSet, Units: allOutOfBand(p)}).Bytes(); tooLarge != nil {
		p.AtlasData = nil
		p.CommonAtlasData = nil
		p.SEI = nil
		err = errors.Join(err, tooLarge)
	}
	return p, err
}

func allOutOfBand(p v3c.Params) [][]byte { return slices.Concat(p.CommonAtlasData, p.AtlasData, p.SEI) }

func readCaps(s *naldepay.Session) (nal.Params, error) {
	p, err := parse(s.Input)
	s.WarnOfCaps(err)
	if !p.Unit.Type.IsAtlas() {
		return nal.Params{}, gst.Negotiation.Errorf("the caps' unit header is that of %v data, and only an atlas has this format", p.Unit.Type)
	}
	if p.ParameterSet == nil {
		s.Warn("The caps have no sprop-v3c-parameter-set, which a decoder needs. If the SDP has it at session level, use rtpv3csrc")
	}
	s.OutOfBand = p.OutOfBand()
	s.Inspector = v3c.NewInspector(p)
	s.Depacketizer.TileIDPresence = uint8(p.TileIDPresence)
	return nal.Params{MaxDONDiff: p.MaxDONDiff}, nil
}

// describe gives codec_data the stream's latest parameter sets, and the other out-of-band units.
func describe(s *naldepay.Session, fields gst.Fields, latest [][]byte) error {
	p, _ := parse(s.Input)
	isSet := func(unit []byte) bool {
		own := bitstream.IsCommon(bitstream.TypeOf(unit)) == (p.Unit.Type == v3c.CommonAtlas)
		return own && bitstream.Codec.Kind(nalu.HeaderOf(unit)).IsParameterSet()
	}
	sets := slices.DeleteFunc(slices.Clone(latest), func(unit []byte) bool { return !isSet(unit) })
	config := bitstream.Config{Lengths: nalu.Length4, ParameterSet: p.ParameterSet}
	config.Units = slices.Concat(sets, slices.DeleteFunc(allOutOfBand(p), isSet))
	caps, err := v3ccaps.OfAtlas(p.Unit, config)
	if err != nil { // The stream itself has what does not fit.
		config.Units = nil
		caps, err = v3ccaps.OfAtlas(p.Unit, config)
	}
	fields["codec_data"] = caps.Fields["codec_data"]
	fields["vuh_data"] = caps.Fields["vuh_data"]
	return err
}
