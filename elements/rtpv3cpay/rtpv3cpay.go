// Package rtpv3cpay is the RTP payloader for V3C atlas data.
//
// Programs use it through elements.Register: its Go names may change.
package rtpv3cpay

import (
	"slices"

	"gortp/elements/internal/common"
	"gortp/elements/internal/nalpay"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/v3c"
)

var (
	tileIDPresent = gst.BoolProperty(gst.About{
		Name: "tile-id-present", Nick: "Tile id present", Blurb: "Put the tile id field into packets, so that middleboxes can pick tiles",
	}, false).BeforeStart()
	tileIDs = gst.StringProperty(gst.About{
		Name: "tile-ids", Nick: "Tile ids", Blurb: "Ids of the tiles to send, separated by commas (empty = all)",
	}, "")
	separateFields = gst.BoolProperty(gst.About{
		Name: "separate-unit-fields", Nick: "Separate unit fields",
		Blurb: "Announce the V3C unit header as sprop-v3c-unit-type and its other fields, in place of sprop-v3c-unit-header",
	}, false)
	sei = gst.StringProperty(gst.About{Name: "sprop-v3c-sei", Nick: nalpay.SpropSEI.Nick, Blurb: nalpay.SpropSEI.Blurb}, "")
)

// Class is the element.
var Class = format.Class(gst.Class{
	Name: "rtpv3cpay", TypeName: "V3CPay", LongName: "RTP V3C atlas payloader",
	Description: "Packs V3C atlas and common atlas data into RTP packets (RFC 10034)",
	Properties:  []gst.Property{tileIDPresent, tileIDs, separateFields, sei},
})

var format = nalpay.Format{
	Media: formats.V3C.Media, EncodingName: formats.V3C.Encoding, Parser: "v3cdemux",
	InputCaps:     v3ccaps.Atlas,
	NewPacketizer: v3c.NewPacketizer,
	ReadCaps:      readCaps,
	Configure:     configure,
	Describe:      describe,
}

// input reads the caps. A parameter set that has been announced stays, with its id.
func input(s *nalpay.Session) (bitstream.Header, bitstream.Config, error) {
	header, config, err := v3ccaps.Read(s.Input)
	if err != nil {
		return header, config, gst.Negotiation.Errorf("%w", err)
	}
	if _, err := bitstream.ParseProfile(config.ParameterSet); err != nil {
		return header, config, gst.Negotiation.Errorf("codec_data has no V3C parameter set, which a receiver needs; take the atlas from v3cdemux")
	}
	src, _ := s.Pad("src")
	if old, _ := v3ccaps.ParseRTP(common.Parameters(src.Caps())); old.ParameterSet != nil {
		if !bitstream.SameParameterSet(old.ParameterSet, config.ParameterSet) && !resizesInBand(s, old.ParameterSet, header, config) {
			return header, config, gst.BadStream.Errorf("the V3C parameter set changes in mid-stream, and an RTP session can follow only a new frame size; " +
				"encode with one parameter set, or send each part in a session of its own")
		}
		header.ParameterSetID = old.Unit.ParameterSetID
		config.ParameterSet = old.ParameterSet
	}
	if header.Type.IsVideo() {
		return header, config, gst.Negotiation.Errorf("vuh_data is that of %v video, which goes to its codec's payloader", header.Type)
	}
	return header, config, nil
}

// resizesInBand reports whether a parameter set differs from the announced one only in frame
// sizes, and the atlas's sequence parameter set tells a receiver its own. It warns of a new size.
func resizesInBand(s *nalpay.Session, announced []byte, header bitstream.Header, config bitstream.Config) bool {
	old, oldErr := bitstream.ParseParameterSet(announced)
	set, err := bitstream.ParseParameterSet(config.ParameterSet)
	if oldErr != nil || err != nil || !old.SameButForSizes(set) {
		return false
	}
	size := set.SizeOf(header.AtlasID)
	if header.Type == bitstream.CommonAtlas || size == old.SizeOf(header.AtlasID) {
		return true
	}
	inBand := slices.ContainsFunc(config.Units, func(unit []byte) bool {
		stated, ok := bitstream.SequenceSize(unit)
		return ok && stated == size
	})
	if inBand {
		s.WarnOnce("The frame size changes in mid-stream, and the announced V3C parameter set keeps the first. " +
			"rtpv3csrc and v3cmux follow that, but other receivers may not")
	}
	return inBand
}

func readCaps(s *nalpay.Session) error {
	header, config, err := input(s)
	if err != nil {
		return err
	}
	s.Packetizer.LengthSize = int(config.Lengths)
	p := v3c.Params{Unit: header}
	p.AddOutOfBand(config.Units...)
	// An out-of-band frame is only announced: it is no part of the next one.
	if err := s.Packetizer.SetOutOfBand(slices.DeleteFunc(p.OutOfBand(), func(unit []byte) bool { return kindOf(unit).IsSlice() })); err != nil {
		s.Warn("Skipped a part of codec_data: %v", err)
	}
	return nil
}

func kindOf(unit []byte) nalu.Kind { return bitstream.Codec.Kind(nalu.HeaderOf(unit)) }

func configure(s *nalpay.Session) error {
	s.Packetizer.TileIDs = bool(tileIDPresent.Get(s.Element))
	s.Packetizer.Tiles = nil
	if text := string(tileIDs.Get(s.Element)); text != "all" {
		p, err := v3c.ParseParams(payload.Parameters{"sprop-v3c-tile-id": text})
		if err != nil {
			return gst.Settings.Errorf("tile-ids=%q is not a list of integers from 0 to 65535, such as 0,2", text)
		}
		s.Packetizer.Tiles = p.TileIDs
	}
	return nil
}

func describe(s *nalpay.Session, stream nal.Stream) (payload.Parameters, error) {
	header, config, err := input(s)
	if err != nil {
		return nil, err
	}
	announced, err := nalpay.Units(s.Element, sei, func(unit []byte) bool { return bitstream.IsSEI(bitstream.TypeOf(unit)) })
	if err != nil {
		return nil, err
	}
	p := v3c.Describe(stream, config.ParameterSet, header)
	// The packetizer has the latest of its own parameter sets.
	p.AddOutOfBand(slices.DeleteFunc(config.Units, func(unit []byte) bool {
		return kindOf(unit).IsParameterSet() && bitstream.IsCommon(bitstream.TypeOf(unit)) == (header.Type == v3c.CommonAtlas)
	})...)
	p.AddOutOfBand(announced...)
	p.SeparateFields = bool(separateFields.Get(s.Element))
	if s.Packetizer.TileIDs {
		p.TileIDPresence = v3c.TileIDPerPacket
	}

	receiver, err := v3ccaps.ParseRTP(s.Receiver)
	s.WarnOfReceiver(err)
	if err := s.Judge(nil, p.Check(receiver)); err != nil {
		return nil, err
	}
	if _, fixed := s.Receiver[v3ccaps.Attribute]; fixed && receiver.ParameterSet == nil {
		return p.Parameters(), nil // The receiver's attribute will stand, so ours need fields of their own.
	}
	return v3ccaps.RTPFields(p), nil
}
