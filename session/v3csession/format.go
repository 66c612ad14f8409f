package v3csession

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
	"gortp/session"
)

const maxDONDiff = "sprop-max-don-diff"

// CodecOf gives the codec of one of a component's formats.
func CodecOf(f *session.Format) volume.Codec {
	codec, _ := formats.ComponentCodec(f.Encoding)
	return codec
}

// chooseFormats keeps the formats that suit a stream's component, and completes their parameters.
func (p *Plan) chooseFormats(l *part) error {
	refusal := fmt.Errorf("has no format for %v; an atlas takes v3c, and video H264, H265 or H266", l.Name)
	l.Formats = slices.DeleteFunc(l.Formats, func(f *session.Format) bool {
		codec, known := formats.ComponentCodec(f.Encoding)
		if !known || (codec == volume.AtlasCodec) != l.component.Header.Type.IsAtlas() {
			return true
		}
		offered := l.Media.Formats[slices.IndexFunc(l.Media.Formats, func(o sdp.Format) bool { return o.PayloadType == f.PayloadType })]
		f.Parameters = p.parameters(l, codec, f.Parameters, nil)
		err := checkOrder(codec, f.Parameters)
		for ssrc, declared := range f.BySource {
			f.BySource[ssrc] = p.parameters(l, codec, declared, offered.Sources[ssrc])
			err = cmp.Or(err, checkOrder(codec, f.BySource[ssrc]))
		}
		refusal = cmp.Or(err, refusal)
		return err != nil
	})
	if len(l.Formats) == 0 {
		return refusal
	}
	return nil
}

// parameters completes the declared parameters, of which some may be a source's own.
func (p *Plan) parameters(l *part, codec volume.Codec, declared, own payload.Parameters) payload.Parameters {
	if codec == volume.AtlasCodec {
		return p.atlasParameters(l, own)
	}
	if l.params.MaxDONDiff > 0 { // Section 9.2.2 allows it in a=v3cfmtp.
		declared[maxDONDiff] = strconv.Itoa(l.params.MaxDONDiff)
	}
	return declared
}

// checkOrder refuses the decoding order numbers of H.264 and H.265, which are not read.
func checkOrder(codec volume.Codec, parameters payload.Parameters) error {
	number := func(name string) int {
		n, _ := strconv.Atoi(parameters[name])
		return n
	}
	var name string
	switch {
	case codec == volume.H264 && number("packetization-mode") == 2: // RFC 6184 section 6.4
		name = "packetization-mode"
	case (codec == volume.H264 || codec == volume.H265) && number(maxDONDiff) > 0: // RFC 7798 section 4.4
		name = maxDONDiff
	default:
		return nil
	}
	return fmt.Errorf("has %s=%s, and only H266 video is put back in decoding order; have the sender send its %s in order",
		name, parameters[name], formats.OfComponent(codec).Encoding)
}

func (p *Plan) atlasParameters(l *part, own payload.Parameters) payload.Parameters {
	params := l.params
	source, _ := v3c.ParseParams(own)
	source.Unit = params.Unit
	// The muxer knows better than a depacketizer where the other out-of-band units go.
	sets := slices.DeleteFunc(slices.Concat(params.OutOfBand(), source.OutOfBand()),
		func(unit []byte) bool { return !kindOf(unit).IsParameterSet() })
	params.ParameterSet = p.Set.Bytes
	params.AtlasData = nil
	params.CommonAtlasData = nil
	params.SEI = nil
	params.AddOutOfBand(sets...)
	// If one stream of an atlas has decoding order numbers, all have (section 5.4.2).
	for _, other := range l.component.Streams {
		params.MaxDONDiff = cmp.Or(params.MaxDONDiff, p.parts[other].params.MaxDONDiff)
	}
	return params.Parameters()
}
