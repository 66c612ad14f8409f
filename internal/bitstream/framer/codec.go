package framer

import (
	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
)

// Codec is what a Framer needs to know about a codec.
type Codec struct {
	*nalu.Codec
	// Framing is that of the output.
	Framing nalu.Framing

	newAnalyzer func() nalu.Analyzer
	// isPrefix reports whether a unit belongs to the picture after it.
	isPrefix func(unit []byte) bool
	// isTorn reports whether a unit's own bytes show that its end is missing.
	isTorn func(unit []byte) bool
	// spsOf gives the id of the SPS that a PPS refers to.
	spsOf func(pps []byte) uint8
}

// VVC reads the byte stream of H.266 Annex B.
var VVC = &Codec{
	Codec:       vvc.Codec,
	Framing:     nalu.AnnexB,
	newAnalyzer: func() nalu.Analyzer { return vvc.NewAnalyzer() },
	isPrefix: func(unit []byte) bool {
		// Section 7.4.2.4.4 counts two of the unspecified types as well.
		h := nalu.HeaderOf(unit)
		return vvc.Codec.Kind(h).IsPrefix() || vvc.Codec.Type.Get(h)&^1 == 28
	},
	isTorn: func(unit []byte) bool {
		// SEI messages fill whole bytes, so the stop bit has one to itself.
		return vvc.Codec.Type.Get(nalu.HeaderOf(unit)) == vvc.TypeSuffixSEI && unit[len(unit)-1] != 0x80
	},
	spsOf: func(unit []byte) uint8 {
		pps, _ := vvc.ParsePPS(unit)
		return pps.SPSID
	},
}

// EVC reads units with four-byte lengths in either byte order.
var EVC = &Codec{
	Codec:       evc.Codec,
	Framing:     nalu.Length4,
	newAnalyzer: func() nalu.Analyzer { return evc.NewAnalyzer() },
	isPrefix: func(unit []byte) bool {
		return evc.Codec.Kind(nalu.HeaderOf(unit)).IsPrefix() && !evc.IsSuffixSEI(unit)
	},
	isTorn: func([]byte) bool { return false }, // the lengths show it
	spsOf: func(unit []byte) uint8 {
		pps, _ := evc.ParsePPS(unit)
		return pps.SPSID
	},
}

// isStored reports whether later pictures may need a unit of this kind.
func isStored(kind nalu.Kind) bool { return kind.IsParameterSet() || kind == nalu.OperatingPoint }
