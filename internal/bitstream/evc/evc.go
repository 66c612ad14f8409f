// Package evc reads the high-level syntax of MPEG-5 Essential Video Coding.
// Section numbers are those of ISO/IEC 23094-1.
package evc

import (
	"fmt"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// The values of the header's type field, which is NalUnitType plus one.
const (
	TypeNonIDR = 0 + 1
	TypeIDR    = 1 + 1
	TypeSPS    = 24 + 1
	TypePPS    = 25 + 1
	TypeAPS    = 26 + 1
	TypeFiller = 27 + 1
	TypeSEI    = 28 + 1
)

const (
	maxSPSID = 15
	maxPPSID = 63
)

// The fields of the NAL unit header (section 7.3.1.2):
//
//	|0|1|2|3|4|5|6|7|0|1|2|3|4|5|6|7|
//	|F|   Type    | TID | Reserve |E|
var (
	typeField     = nalu.Field{Shift: 9, Mask: 63}
	temporalField = nalu.Field{Shift: 6, Mask: 7}
)

// Codec describes EVC's NAL units. It calls every SEI unit a prefix, since the
// header cannot tell: see isSuffixSEI.
var Codec = &nalu.Codec{
	Name:            "EVC",
	Type:            typeField,
	Temporal:        temporalField,
	Kinds:           kinds(),
	AdaptationTypes: 1 << TypeAPS,
	IsSuffix:        isSuffixSEI,
	SequenceSetOf: func(unit []byte) (uint8, error) {
		pps, err := ParsePPS(unit)
		return pps.SPSID, err
	},
	SetID:      setID,
	NewTracker: func() nalu.Analyzer { return NewAnalyzer() },
}

func kinds() (k [64]nalu.Kind) {
	const firstUnspecified = 56
	for t := TypeNonIDR; t < firstUnspecified; t++ {
		k[t] = nalu.Slice
		if t >= TypeSPS {
			k[t] = nalu.Prefix
		}
	}
	k[TypeIDR] = nalu.IntraSlice
	k[TypeSPS] = nalu.SequenceSet
	k[TypePPS] = nalu.PictureSet
	k[TypeAPS] = nalu.AdaptationSet
	k[TypeFiller] = nalu.Suffix
	return k
}

// isSuffixSEI reports whether a unit is an SEI that belongs to the picture
// before it, which is so of the picture hash.
func isSuffixSEI(h nalu.Header, body []byte) bool {
	const pictureHash = 0x10 // the payload type that the reference encoders use
	return len(body) > 0 && typeField.Get(h) == TypeSEI && body[0] == pictureHash
}

func setID(unit []byte) (uint8, error) {
	if len(unit) <= nalu.HeaderSize {
		return 0, invalid("parameter set", bits.ErrTruncated)
	}
	limit := maxPPSID
	switch t := typeField.Get(nalu.HeaderOf(unit)); t {
	case TypeSPS:
		limit = maxSPSID
	case TypePPS:
	case TypeAPS:
		return unit[2], nil // the id and aps_params_type: each type has ids of its own
	default:
		return 0, fmt.Errorf("an EVC unit with type field %d is not a parameter set", t)
	}
	r := bits.NewReader(unit[nalu.HeaderSize:])
	id := r.UEMax(limit)
	return uint8(id), invalid("parameter set", r.Err())
}

// open starts reading the payload of a unit that must be of the given type.
// EVC has no emulation prevention.
func open(unit []byte, want uint8) bits.Reader {
	r := bits.NewReader(unit[min(len(unit), nalu.HeaderSize):])
	if len(unit) >= nalu.HeaderSize && typeField.Get(nalu.HeaderOf(unit)) != want {
		r.Fail(fmt.Errorf("its type field is not %d", want))
	}
	return r
}

func invalid(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("invalid EVC %s: %w", what, err)
}
