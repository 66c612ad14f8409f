package vvc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Inspectable is Codec with its Inspector.
var Inspectable = Codec.WithInspector(func() nalu.Inspector { return NewAnalyzer() })

// The values of aps_params_type (table 6).
const (
	apsALF = iota
	apsLMCS
	apsScaling
)

// apsSet has eight bits for each aps_params_type, one for each id.
type apsSet uint32

// read adds an id of so many bits.
func (s *apsSet) read(r *bits.Reader, paramsType uint32, width int) {
	*s |= 1 << (8*paramsType + r.Bits(width))
}

// ids converts to the values of Codec.SetID.
func (s apsSet) ids() (ids nalu.IDSet) {
	for bit := uint8(0); s>>bit != 0; bit++ {
		if s>>bit&1 != 0 {
			ids.Add(bit/8<<5 | bit%8)
		}
	}
	return ids
}

// EndAccessUnit implements nalu.Inspector.
func (a *Analyzer) EndAccessUnit() { a.inUnit = false }

// SlicesDue implements nalu.Inspector.
func (a *Analyzer) SlicesDue() bool { return a.slicesDue }

// countSlice notes whether a slice is the last of its picture. The reader stands
// after sh_picture_header_in_slice_header_flag.
func (a *Analyzer) countSlice(r *bits.Reader) {
	p := a.current()
	p.slices++
	switch {
	case p.sps == nil || p.inSlice:
		a.slicesDue = false
	case p.tools.slicing == rasterScan:
		a.slicesDue = p.readAddress(r) < int(p.tools.tiles) && r.Err() == nil
	case p.tools.slicing == subpictures:
		a.slicesDue = p.slices < len(p.sps.subpictures)
	default:
		a.slicesDue = p.slices < len(p.tools.slices)
	}
}

// Needs implements nalu.Inspector.
func (a *Analyzer) Needs(slice []byte) nalu.Needs {
	p := *a.current()
	if p.sps == nil || p.sps.VPSID > 0 && a.vps[p.sps.VPSID] == nil {
		return nalu.Unexplained(a.unreadable)
	}
	h := nalu.HeaderOf(slice)
	r := bits.NewEscapedReader(slice[nalu.HeaderSize:])
	if r.Flag() { // sh_picture_header_in_slice_header_flag
		a.readPictureHeader(new(pictureHeader), h, &r)
		p.readAdaptationSets(&r)
		p.skipRest(&r)
	}
	p.readSliceHeader(&r, typeField.Get(h))

	needs := nalu.Needs{AdaptationSets: p.adaptationSets.ids()}
	if r.Err() != nil || p.tools.slicing == unknownSlicing || !p.sps.tools.known {
		needs = nalu.Unexplained(true)
	}
	if vps := a.vps[p.sps.VPSID]; p.sps.VPSID > 0 && vps.Layers&(1<<p.layer-1) != 0 {
		needs.Lacks |= nalu.LacksLowerLayer
	}
	return needs
}

// readAdaptationSets reads the part of a picture header that follows the order count (section 7.3.2.8).
func (p *pictureHeader) readAdaptationSets(r *bits.Reader) {
	tools := &p.sps.tools
	if tools.alf && p.tools.alfInPictureHeader {
		p.readALF(r)
	}
	if tools.lmcs && r.Flag() {
		p.adaptationSets.read(r, apsLMCS, 2)
		if p.sps.Chroma != nalu.Chroma400 {
			r.Skip(1)
		}
	}
	if tools.scalingLists && r.Flag() {
		p.adaptationSets.read(r, apsScaling, 3)
	}
}

// readALF reads what is alike in picture and slice headers.
func (p *pictureHeader) readALF(r *bits.Reader) {
	if !r.Flag() {
		return
	}
	for range r.Bits(3) {
		p.adaptationSets.read(r, apsALF, 3)
	}
	if p.sps.Chroma != nalu.Chroma400 && r.Bits(2) != 0 {
		p.adaptationSets.read(r, apsALF, 3)
	}
	for range 2 {
		if p.sps.tools.crossComponentALF && r.Flag() {
			p.adaptationSets.read(r, apsALF, 3)
		}
	}
}

// skipRest passes over the rest of a picture header that is in a slice header.
// The PPS then moves nothing from the slice header into it (section 7.4.8).
func (p *pictureHeader) skipRest(r *bits.Reader) {
	tools := &p.sps.tools
	if tools.boundariesInPictureHeader && r.Flag() {
		skipUE(r, r.UEMax(3))
		skipUE(r, r.UEMax(3))
	}
	if p.tools.outputFlag && !p.unreferenced {
		r.Skip(1)
	}
	override := tools.partitionOverride && r.Flag()
	if p.intra {
		if override && tools.dualTree {
			skipTree(r)
		}
		p.skipPartitioning(r, override)
	}
	if p.inter {
		p.skipPartitioning(r, override)
		r.Skip(tools.interFlags + 1) // and ph_mvd_l1_zero_flag
	}
	if tools.jointChroma {
		r.Skip(1)
	}
	if p.tools.headerExtension {
		r.Skip(8 * r.UEMax(256))
	}
}

func (p *pictureHeader) skipPartitioning(r *bits.Reader, override bool) {
	if override {
		skipTree(r)
	}
	if p.tools.qpDelta {
		r.UE()
	}
	if p.tools.chromaOffsetLists {
		r.UE()
	}
}

// readSliceHeader reads from sh_subpic_id to the ALF's APS (section 7.3.7).
func (p *pictureHeader) readSliceHeader(r *bits.Reader, unitType uint8) {
	if !p.sps.tools.alf || p.tools.alfInPictureHeader {
		return
	}
	p.readAddress(r)
	if p.inter {
		r.UE() // sh_slice_type
	}
	if unitType >= TypeIDRWRADL {
		r.Skip(1) // sh_no_output_of_prior_pics_flag
	}
	p.readALF(r)
}

// readAddress reads from sh_subpic_id to sh_num_tiles_in_slice_minus1. For a
// slice in raster scan it gives the index of the tile that follows it.
func (p *pictureHeader) readAddress(r *bits.Reader) (nextTile int) {
	r.Skip(p.sps.subpictureIDBits)
	switch p.tools.slicing {
	case rasterScan:
		nextTile = int(r.Bits(addressBits(int(p.tools.tiles)))) + 1
	case rectangles:
		r.Skip(addressBits(p.tools.slicesBeside(p.slices-1, p.sps.subpictures)))
	}
	r.Skip(p.sps.extraSliceBits)
	if p.tools.slicing == rasterScan && nextTile < int(p.tools.tiles) {
		nextTile += r.UEMax(maxTiles)
	}
	return nextTile
}
