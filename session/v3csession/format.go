package v3csession

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	syntax "gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
)

// Format is a payload type that can be received.
type Format struct {
	PayloadType uint8
	Codec       volume.Codec
	// Parameters are all that its depacketizer needs, from whichever attribute.
	Parameters payload.Parameters
	// Repairable says that the sender answers requests for lost packets, under
	// RepairType (RFC 4588).
	Repairable bool
	RepairType uint8

	// bySource has the format as it is for each source with an "a=ssrc:N fmtp:" line.
	bySource map[uint32]*Format
}

const maxDONDiff = "sprop-max-don-diff"

func (l *Line) chooseFormats(set *syntax.ParameterSet) error {
	refusal := fmt.Errorf("has no format for %v; an atlas takes v3c, and video H264, H265 or H266", l.Component.Name)
	for _, offered := range l.Media.Formats {
		codec, known := formats.ComponentCodec(offered.Encoding)
		if !known || (codec == volume.AtlasCodec) != l.Component.Header.Type.IsAtlas() {
			continue
		}
		f := &Format{PayloadType: offered.PayloadType, Codec: codec, bySource: map[uint32]*Format{}}
		f.RepairType, f.Repairable = repairType(l.Media, offered)
		err := f.setParameters(l, set, offered.Declared(), nil)
		for ssrc, own := range offered.Sources {
			f.bySource[ssrc] = new(*f)
			err = cmp.Or(err, f.bySource[ssrc].setParameters(l, set, offered.DeclaredFor(ssrc), own))
		}
		if err != nil {
			refusal = err
			continue
		}
		l.Formats = append(l.Formats, f)
	}
	if len(l.Formats) == 0 {
		return refusal
	}
	return nil
}

// setParameters takes the declared parameters, of which some may be a source's own.
func (f *Format) setParameters(l *Line, set *syntax.ParameterSet, declared, own payload.Parameters) error {
	f.Parameters = declared
	if f.Codec == volume.AtlasCodec {
		f.Parameters = l.atlasParameters(set, own)
	} else if l.params.MaxDONDiff > 0 { // Section 9.2.2 allows it in a=v3cfmtp.
		f.Parameters[maxDONDiff] = strconv.Itoa(l.params.MaxDONDiff)
	}
	if name := f.interleavedBy(); name != "" {
		return fmt.Errorf("has %s=%s, and only H266 video is put back in decoding order; have the sender send its %s in order",
			name, f.Parameters[name], formats.OfComponent(f.Codec).Encoding)
	}
	return nil
}

// forSource adds the parameter sets that are for one source alone (RFC 9328 section 7.3.2.3).
func (f *Format) forSource(ssrc uint32) *Format { return cmp.Or(f.bySource[ssrc], f) }

// interleavedBy names the parameter which says that packets have decoding order
// numbers, if they are H.264's or H.265's, which are not read.
func (f *Format) interleavedBy() string {
	number := func(name string) int {
		n, _ := strconv.Atoi(f.Parameters[name])
		return n
	}
	switch {
	case f.Codec == volume.H265 && number(maxDONDiff) > 0: // RFC 7798 section 4.4
		return maxDONDiff
	case f.Codec == volume.H264 && number("packetization-mode") == 2: // RFC 6184 section 6.4
		return "packetization-mode"
	case f.Codec == volume.H264 && number(maxDONDiff) > 0:
		return maxDONDiff
	}
	return ""
}

func (l *Line) atlasParameters(set *syntax.ParameterSet, own payload.Parameters) payload.Parameters {
	p := l.params
	source, _ := v3c.ParseParams(own)
	source.Unit = p.Unit
	// The muxer knows better than a depacketizer where the other out-of-band units go.
	sets := slices.DeleteFunc(slices.Concat(p.OutOfBand(), source.OutOfBand()),
		func(unit []byte) bool { return !kindOf(unit).IsParameterSet() })
	p.ParameterSet = set.Bytes
	p.AtlasData = nil
	p.CommonAtlasData = nil
	p.SEI = nil
	p.AddOutOfBand(sets...)
	// If one stream of an atlas has decoding order numbers, all have (section 5.4.2).
	for _, other := range l.Component.Lines {
		if p.MaxDONDiff == 0 {
			p.MaxDONDiff = other.params.MaxDONDiff
		}
	}
	return p.Parameters()
}

// repairType finds the retransmission format of a format that takes generic NACKs
// (RFC 4588 section 8.1).
func repairType(m *sdp.Media, original sdp.Format) (payloadType uint8, ok bool) {
	if !slices.Contains(original.Feedback, "nack") {
		return 0, false
	}
	for _, f := range m.Formats {
		if f.Encoding == "RTX" && f.Parameters["apt"] == strconv.Itoa(int(original.PayloadType)) {
			return f.PayloadType, true
		}
	}
	return 0, false
}

// Format finds the format that has a payload type, for its packets or their
// retransmissions, or gives nil.
func (l *Line) Format(payloadType uint8) *Format {
	for _, f := range l.Formats {
		if f.PayloadType == payloadType || f.Repairable && f.RepairType == payloadType {
			return f
		}
	}
	return nil
}
