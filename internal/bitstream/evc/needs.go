package evc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Inspectable is Codec with its Inspector.
var Inspectable = Codec.WithInspector(func() nalu.Inspector { return NewAnalyzer() })

// The values of aps_params_type.
const (
	apsALF = 0
	apsDRA = 1
)

// sliceI is the slice_type of an intra slice. That of B is 0, and that of P is 1.
const sliceI = 2

// readAdaptationID reads the id of an APS, and gives it as Codec.SetID does.
func readAdaptationID(r *bits.Reader, paramsType uint8) uint8 {
	return uint8(r.Bits(5))<<3 | paramsType
}

// EndAccessUnit implements nalu.Inspector.
func (a *Analyzer) EndAccessUnit() { a.slices = 0 }

// SlicesDue implements nalu.Inspector.
func (a *Analyzer) SlicesDue() bool { return a.slices > 0 && a.slicesDue }

// Needs implements nalu.Inspector.
func (a *Analyzer) Needs(slice []byte) nalu.Needs {
	if a.picture.Format == nil {
		return nalu.Unexplained(a.unreadable)
	}
	r := bits.NewReader(slice[nalu.HeaderSize:])
	pps := &a.pps[r.UEMax(maxPPSID)]
	readTiles(&r, pps)
	var needs nalu.Needs
	if a.firstTiles[0] != pps.firstTile {
		needs.Lacks = nalu.LacksStart
	}
	if sps := a.sps[pps.SPSID]; sps.alf {
		_, needs.AdaptationSets = readAdaptationSets(&r, sps, a.current.unitType)
	}
	if pps.hasDRA {
		needs.AdaptationSets.Add(pps.draSet)
	}
	if r.Err() != nil {
		return nalu.Unexplained(true)
	}
	return needs
}

// readAdaptationSets reads a slice header from slice_type to the end of the ALF's fields (section 7.3.4).
func readAdaptationSets(r *bits.Reader, sps *SPS, unitType uint8) (sliceType int, ids nalu.IDSet) {
	sliceType = r.UEMax(sliceI)
	if unitType == TypeIDR {
		r.Skip(1) // no_output_of_prior_pics_flag
	}
	if sps.mmvd && sliceType != sliceI {
		r.Skip(1)
	}
	if !sps.alf || !r.Flag() {
		return sliceType, ids
	}
	ids.Add(readAdaptationID(r, apsALF))
	r.Skip(1) // slice_alf_map_flag
	switch planes := r.Bits(2); {
	case sps.Chroma == nalu.Chroma444:
		for ; planes != 0; planes &= planes - 1 {
			ids.Add(readAdaptationID(r, apsALF))
			r.Skip(1)
		}
	case sps.Chroma != nalu.Chroma400 && planes != 0:
		ids.Add(readAdaptationID(r, apsALF))
	}
	return sliceType, ids
}
