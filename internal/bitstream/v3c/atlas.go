package v3c

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Atlas NAL unit types (table 4).
const (
	TypeBLA         = 16 // the first IRAP type
	TypeIDR         = 23 // without leading frames
	TypeCRA         = 26
	TypeGCRA        = 27
	TypeLastIRAP    = 29
	TypeLastTile    = 35
	TypeASPS        = 36
	TypeAFPS        = 37
	TypeEOS         = 40
	TypeEOB         = 41
	TypePrefixNSEI  = 43
	TypePrefixESEI  = 45
	TypeSuffixESEI  = 46
	TypeAAPS        = 47
	TypeCASPS       = 48
	TypeCommonIDR   = 49
	TypeCommonTrail = 50
)

// Codec describes atlas and common atlas NAL units (section 8.3.5.2). A common
// atlas frame counts as a slice. Its trackers are of type *Tracker.
//
//	| F:1 | type:6 | layer:6 | temporal id plus one:3 |
var Codec = &nalu.Codec{
	Name:            "V3C",
	Type:            nalu.Field{Shift: 9, Mask: 63},
	Layer:           nalu.Field{Shift: 3, Mask: 63},
	Temporal:        nalu.Field{Mask: 7},
	TemporalBias:    1,
	Kinds:           kinds,
	AdaptationTypes: 1 << TypeAAPS,
	SetID:           setID,
	NewTracker:      func() nalu.Analyzer { return new(Tracker) },
}

var kinds = func() (k [64]nalu.Kind) {
	for _, run := range []struct {
		first, last int
		kind        nalu.Kind
	}{
		{0, TypeLastTile, nalu.Slice},
		{2, 5, nalu.SwitchSlice},
		{8, 9, nalu.SkippedSlice},
		{TypeBLA, TypeLastIRAP, nalu.IntraSlice},
		{38, 39, nalu.Delimiter},
		{TypeEOS, TypeEOB, nalu.End},
		{42, TypeSuffixESEI, nalu.Suffix},
		{51, 55, nalu.Prefix},
	} {
		for t := run.first; t <= run.last; t++ {
			k[t] = run.kind
		}
	}
	k[TypeASPS] = nalu.SequenceSet
	k[TypeCASPS] = nalu.SequenceSet
	k[TypeAFPS] = nalu.PictureSet
	k[TypeAAPS] = nalu.AdaptationSet
	k[TypePrefixNSEI] = nalu.Prefix
	k[TypePrefixESEI] = nalu.Prefix
	k[TypeCommonIDR] = nalu.IntraSlice
	k[TypeCommonTrail] = nalu.Slice
	return k
}()

// TypeOf gives nal_unit_type.
func TypeOf(unit []byte) uint8 { return unit[0] >> 1 & 63 }

// IsSEI reports whether the type is one of the four that hold SEI messages.
func IsSEI(nalType uint8) bool { return nalType >= TypePrefixNSEI && nalType <= TypeSuffixESEI }

// IsCommon reports whether the type occurs only in common atlas data.
func IsCommon(nalType uint8) bool { return nalType >= TypeCASPS && nalType <= TypeCommonTrail }

const (
	maxSequenceSets = 16
	maxFrameSets    = 64
)

// setID puts CASPS ids after those of ASPSs, as the two are of one kind.
func setID(unit []byte) (uint8, error) {
	r := bits.NewReader(unit[nalu.HeaderSize:])
	var id int
	switch TypeOf(unit) {
	case TypeCASPS:
		id = maxSequenceSets + int(r.Bits(4))
	case TypeASPS:
		id = r.UEMax(maxSequenceSets - 1)
	default:
		id = r.UEMax(maxFrameSets - 1)
	}
	return uint8(id), r.Err()
}
