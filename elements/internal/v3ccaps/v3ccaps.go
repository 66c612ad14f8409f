// Package v3ccaps holds the caps and properties that the V3C elements share.
package v3ccaps

import (
	"errors"
	"fmt"
	"math"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/payload/formats"
)

// Template caps.
const (
	Stream = "video/x-v3c"
	Atlas  = "video/x-atlas, stream-format=(string){ v3cg, v3ag }, alignment=(string)au"
	Video  = "video/x-h264, stream-format=(string)byte-stream, alignment=(string)au; " +
		"video/x-h265, stream-format=(string)byte-stream, alignment=(string)au; " +
		"video/x-h266, stream-format=(string)byte-stream, alignment=(string)au"
)

// The properties that an element and the bin around it both have.
var (
	Framerate = gst.FractionProperty(gst.About{
		Name: "framerate", Nick: "Frame rate",
		Blurb: "Volumetric frames a second (0/1 = the atlas's own, else 25/1)",
	}, gst.Fraction{Den: 1}, gst.Fraction{Num: math.MaxInt32, Den: 1}, gst.Fraction{Den: 1}).BeforeStart()
	MaxSizeBytes = gst.UintProperty(gst.About{
		Name: "max-size-bytes", Nick: "Maximum size",
		Blurb: "Most bytes to hold for one V3C unit or group of frames",
	}, 1, math.MaxInt32, volume.DefaultMaxBytes).BeforeStart()
)

// CodecOf finds the codec of a component's caps.
func CodecOf(caps gst.Structure) volume.Codec {
	codec, _ := formats.ComponentCodec(caps.Name) // the pad templates allow no other
	return codec
}

// TemplateOf names the pad template of a type of component.
func TemplateOf(t v3c.UnitType) string {
	if t == v3c.CommonAtlas {
		return volume.Name{Type: t}.String()
	}
	return t.String() + "_%u"
}

// Components gives a pad template for each type of component.
func Components(direction gst.Direction, presence gst.Presence) (templates []gst.PadTemplate) {
	for t := v3c.Atlas; t <= v3c.CommonAtlas; t++ {
		caps := Video
		if t.IsAtlas() {
			caps = Atlas
		}
		templates = append(templates, gst.PadTemplate{Name: TemplateOf(t), Direction: direction, Presence: presence, Caps: caps})
	}
	return templates
}

// OfAtlas gives the caps of an atlas or common atlas.
func OfAtlas(header v3c.Header, config v3c.Config) (gst.Structure, error) {
	data, err := config.Bytes()
	return gst.Structure{Name: formats.V3C.MediaType, Fields: gst.Fields{
		"stream-format": gst.String("v3cg"), "alignment": gst.String("au"),
		"codec_data": gst.Bytes(data), "vuh_data": gst.Bytes(header.Bytes()),
	}}, err
}

// Of gives the caps of a component.
func Of(f *volume.Format) (caps gst.Structure, err error) {
	if f.Codec == volume.AtlasCodec {
		caps, err = OfAtlas(f.Header, v3c.Config{Lengths: f.Framing, ParameterSet: f.Set.Bytes, Units: f.Setup})
	} else {
		caps = gst.Structure{Name: formats.OfComponent(f.Codec).MediaType, Fields: gst.Fields{
			"stream-format": gst.String("byte-stream"), "alignment": gst.String("au"), "vuh_data": gst.Bytes(f.Header.Bytes()),
		}}
	}
	if f.Rate.Den > 0 {
		caps.Fields["framerate"] = gst.Fraction{Num: int32(f.Rate.Num), Den: int32(f.Rate.Den)}
	}
	return caps, err
}

// Read gives what caps say of a component. The header is zero without vuh_data,
// and the configuration is zero for video.
func Read(caps gst.Structure) (header v3c.Header, config v3c.Config, err error) {
	if data, ok := caps.Fields["vuh_data"].(gst.Bytes); ok {
		if len(data) != v3c.HeaderSize {
			return header, config, fmt.Errorf("vuh_data has %d bytes, and a V3C unit header has %d", len(data), v3c.HeaderSize)
		}
		header = v3c.ParseHeader([v3c.HeaderSize]byte(data))
	}
	if CodecOf(caps) != volume.AtlasCodec {
		return header, v3c.Config{Lengths: nalu.AnnexB}, nil
	}
	data, ok := caps.Fields["codec_data"].(gst.Bytes)
	if !ok {
		return header, config, errors.New("the atlas caps have no codec_data; take the atlas from v3cdemux or rtpv3cdepay")
	}
	config, err = v3c.ParseConfig(data)
	return header, config, err
}
