// Package volume holds what its packages demux and mux share: the names, codecs
// and frames of a V3C stream's components. It knows nothing of GStreamer or RTP.
package volume

import (
	"slices"
	"strconv"
	"strings"

	"gortp/internal/bitstream/avc"
	"gortp/internal/bitstream/hevc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/bitstream/vvc"
)

// DefaultMaxBytes bounds a group of frames.
const DefaultMaxBytes = 256 << 20

// Bounds on the units that are kept for a component apart from its frames.
const (
	MaxSetupUnits = 255
	MaxSetupSize  = 1<<16 - 1 // of one unit
)

// Codec is how a component is coded.
type Codec uint8

// The codecs.
const (
	AtlasCodec Codec = iota
	H264
	H265
	H266
)

// Syntax describes the codec's NAL units.
func (c Codec) Syntax() *nalu.Codec {
	return [...]*nalu.Codec{v3c.Codec, avc.Codec, hevc.Codec, vvc.Codec}[c]
}

func (c Codec) String() string { return c.Syntax().Name }

// IsUnit reports whether data is long enough for the codec's NAL unit header.
func (c Codec) IsUnit(data []byte) bool {
	return len(data) >= nalu.HeaderSize || c == H264 && len(data) == 1
}

// Kind classifies a unit.
func (c Codec) Kind(unit []byte) nalu.Kind {
	if len(unit) < nalu.HeaderSize {
		return c.Syntax().Kind(nalu.Header(unit[0]) << 8)
	}
	return c.Syntax().Kind(nalu.HeaderOf(unit))
}

// IsLeading reports whether a unit is a slice of a RADL or RASL picture, which follows
// its key picture in decoding order and is shown before it. H.264 has no such types.
func (c Codec) IsLeading(unit []byte) bool {
	if c == H264 {
		return false
	}
	nalType := c.Syntax().Type.Get(nalu.HeaderOf(unit))
	if c == H266 {
		return nalType == vvc.TypeRADL || nalType == vvc.TypeRASL
	}
	return nalType >= 6 && nalType <= 9 // an atlas has the numbers of H.265
}

// Name is a component's pad name: its type, and its place among those of that type.
type Name struct {
	Type  v3c.UnitType
	Index int
}

func (n Name) String() string {
	if n.Type == v3c.CommonAtlas {
		return "common_atlas"
	}
	return n.Type.String() + "_" + strconv.Itoa(n.Index)
}

// ParseName reads what Name.String writes.
func ParseName(text string) (Name, bool) {
	_, number, _ := strings.Cut(text, "_")
	index, _ := strconv.ParseUint(number, 10, 16)
	for t := v3c.Atlas; t <= v3c.CommonAtlas; t++ {
		if n := (Name{t, int(index)}); n.String() == text {
			return n, true
		}
	}
	return Name{}, false
}

// Names numbers each type of component from 0.
func Names(components []v3c.Component) []Name {
	names := make([]Name, len(components))
	counts := map[v3c.UnitType]int{}
	for i, c := range components {
		names[i] = Name{c.Header.Type, counts[c.Header.Type]}
		counts[c.Header.Type]++
	}
	return names
}

// Format describes a component's frames.
type Format struct {
	Codec   Codec
	Framing nalu.Framing
	// Header may be zero for a Muxer, which then goes by the Name.
	Header v3c.Header
	// Set is nil for video that a Muxer gets.
	Set *v3c.ParameterSet
	// Setup is the out-of-band units.
	Setup [][]byte
	// Rate is in pictures a second.
	Rate nalu.Ratio
}

// undeclared are the components that a Muxer knows by name though no parameter
// set declares them: common atlas data never is, and packed video is not in the
// layouts that drafts had.
var undeclared = []v3c.Header{{Type: v3c.CommonAtlas}, {Type: v3c.Packed}}

// IsUndeclared reports whether a Muxer knows a component by name without a parameter set's word.
func IsUndeclared(h v3c.Header) bool { return slices.Contains(undeclared, h) }

// NameOf gives the name by which a Muxer knows a component.
func NameOf(set *v3c.ParameterSet, h v3c.Header) (Name, bool) {
	if i := slices.IndexFunc(set.Components, func(c v3c.Component) bool { return c.Header == h.WithID(0) }); i >= 0 {
		return Names(set.Components)[i], true
	}
	return Name{Type: h.Type}, slices.Contains(undeclared, h.WithID(0))
}
