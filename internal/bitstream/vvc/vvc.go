// Package vvc reads the high-level syntax of H.266, Versatile Video Coding.
// Section numbers are those of ITU-T H.266.
package vvc

import (
	"fmt"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// The values of nal_unit_type (table 5).
const (
	TypeTrail     = 0
	TypeSTSA      = 1
	TypeRADL      = 2
	TypeRASL      = 3
	TypeIDRWRADL  = 7
	TypeIDRNLP    = 8
	TypeCRA       = 9
	TypeGDR       = 10
	TypeOPI       = 12
	TypeDCI       = 13
	TypeVPS       = 14
	TypeSPS       = 15
	TypePPS       = 16
	TypePrefixAPS = 17
	TypeSuffixAPS = 18
	TypePH        = 19
	TypeAUD       = 20
	TypeEOS       = 21
	TypeEOB       = 22
	TypePrefixSEI = 23
	TypeSuffixSEI = 24
	TypeFiller    = 25
)

// MaxSublayers is the number of temporal sublayers that a stream can have.
const MaxSublayers = 7

// The fields of the NAL unit header (section 7.3.1.2):
//
//	|0|1|2|3|4|5|6|7|0|1|2|3|4|5|6|7|
//	|F|Z|  LayerId  |  Type   | TID |
var (
	layerField    = nalu.Field{Shift: 8, Mask: 63}
	typeField     = nalu.Field{Shift: 3, Mask: 31}
	temporalField = nalu.Field{Shift: 0, Mask: 7}
)

// Codec describes VVC's NAL units.
var Codec = &nalu.Codec{
	Name:         "VVC",
	Type:         typeField,
	Layer:        layerField,
	Temporal:     temporalField,
	TemporalBias: 1,
	Kinds: [64]nalu.Kind{
		TypeTrail:     nalu.Slice,
		TypeSTSA:      nalu.SwitchSlice,
		TypeRADL:      nalu.Slice,
		TypeRASL:      nalu.SkippedSlice,
		4:             nalu.Slice,
		5:             nalu.Slice,
		6:             nalu.Slice,
		TypeIDRWRADL:  nalu.IntraSlice,
		TypeIDRNLP:    nalu.IntraSlice,
		TypeCRA:       nalu.IntraSlice,
		TypeGDR:       nalu.RefreshSlice,
		11:            nalu.IntraSlice,
		TypeOPI:       nalu.OperatingPoint,
		TypeDCI:       nalu.Capability,
		TypeVPS:       nalu.VideoSet,
		TypeSPS:       nalu.SequenceSet,
		TypePPS:       nalu.PictureSet,
		TypePrefixAPS: nalu.AdaptationSet,
		TypeSuffixAPS: nalu.Suffix,
		TypePH:        nalu.PictureHeader,
		TypeAUD:       nalu.Delimiter,
		TypeEOS:       nalu.End,
		TypeEOB:       nalu.End,
		TypePrefixSEI: nalu.Prefix,
		TypeSuffixSEI: nalu.Suffix,
		TypeFiller:    nalu.Suffix,
		26:            nalu.Prefix, // section 7.4.2.4.4 places the two reserved types
		27:            nalu.Suffix,
	},
	AdaptationTypes: 1<<TypePrefixAPS | 1<<TypeSuffixAPS,
	SequenceSetOf: func(unit []byte) (uint8, error) {
		pps, err := ParsePPS(unit)
		return pps.SPSID, err
	},
	SetID:      setID,
	NewTracker: func() nalu.Analyzer { return NewAnalyzer() },
}

func setID(unit []byte) (uint8, error) {
	if len(unit) <= nalu.HeaderSize {
		return 0, invalid("parameter set", bits.ErrTruncated)
	}
	switch t := typeField.Get(nalu.HeaderOf(unit)); t {
	case TypeDCI:
		return 0, nil
	case TypeVPS, TypeSPS:
		return unit[2] >> 4, nil
	case TypePPS:
		return unit[2] >> 2, nil
	case TypePrefixAPS, TypeSuffixAPS:
		return unit[2], nil // aps_params_type and the id: each type has ids of its own
	default:
		return 0, fmt.Errorf("a VVC unit of type %d is not a parameter set", t)
	}
}

// open starts reading the payload of a unit that must be of the given type.
func open(unit []byte, want uint8) bits.Reader {
	r := bits.NewEscapedReader(unit[min(len(unit), nalu.HeaderSize):])
	if len(unit) >= nalu.HeaderSize {
		if t := typeField.Get(nalu.HeaderOf(unit)); t != want {
			r.Fail(fmt.Errorf("the unit is of type %d, not %d", t, want))
		}
	}
	return r
}

func invalid(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("invalid VVC %s: %w", what, err)
}

// readMaxTemporalID reads a three-bit count of sublayers, less one.
func readMaxTemporalID(r *bits.Reader) uint8 {
	v := r.Bits(3)
	if v >= MaxSublayers {
		r.Fail(bits.ErrRange)
		return 0
	}
	return uint8(v)
}

func skipUE(r *bits.Reader, n int) {
	for range n {
		r.UE()
	}
}
