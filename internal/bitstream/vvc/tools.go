package vvc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// sequenceTools is what the syntax of picture and slice headers needs of the middle of an SPS.
type sequenceTools struct {
	known bool // that part could be read

	alf, crossComponentALF, lmcs, scalingLists bool
	partitionOverride, dualTree, jointChroma   bool
	boundariesInPictureHeader                  bool
	// interFlags counts the tools that a picture header turns on and off for inter slices.
	interFlags int
}

// tools walks the middle of an SPS, which lies between the facts that matter
// here. It keeps only the flags that later syntax depends on.
type tools struct {
	*bits.Reader
	sequenceTools
	sps                               *SPS
	hasChroma                         bool
	transform64, transformSkip, lfnst bool
}

// readCodingTools reads from sps_log2_min_luma_coding_block_size_minus2 to
// the end of the virtual boundaries (section 7.3.2.4).
func readCodingTools(r *bits.Reader, s *SPS) sequenceTools {
	t := tools{Reader: r, sps: s, hasChroma: s.Chroma != nalu.Chroma400}
	t.partitioning()
	t.transforms()
	t.Skip(1) // SAO
	t.alf = t.Flag()
	t.crossComponentALF = t.alf && t.hasChroma && t.Flag()
	t.lmcs = t.Flag()
	t.referenceLists()
	t.inter()
	t.intraAndScaling()
	t.Skip(2)     // dependent quantisation, sign hiding
	if t.Flag() { // virtual boundaries
		t.boundariesInPictureHeader = !t.Flag()
		if !t.boundariesInPictureHeader {
			skipUE(r, t.UEMax(3))
			skipUE(r, t.UEMax(3))
		}
	}
	t.known = r.Err() == nil
	return t.sequenceTools
}

// option reads a flag, and passes over the n bits that follow when it is set.
func (t *tools) option(n int) {
	if t.Flag() {
		t.Skip(n)
	}
}

// interOption reads a tool's flag, and then whether picture headers have a flag for it.
func (t *tools) interOption() {
	if t.Flag() {
		t.interFlags += int(t.Bits(1))
	}
}

func (t *tools) partitioning() {
	t.UE()
	t.partitionOverride = t.Flag()
	skipTree(t.Reader) // intra
	t.dualTree = t.hasChroma && t.Flag()
	if t.dualTree {
		skipTree(t.Reader)
	}
	skipTree(t.Reader) // inter
}

// skipTree passes over the limits of one coding tree.
func skipTree(r *bits.Reader) {
	r.UE()
	if r.UE() != 0 { // the depth of the multi-type tree
		skipUE(r, 2)
	}
}

func (t *tools) transforms() {
	t.transform64 = t.sps.ctuLog2 > 5 && t.Flag()
	t.transformSkip = t.Flag()
	if t.transformSkip {
		t.UE()
		t.Skip(1)
	}
	t.option(2) // MTS
	t.lfnst = t.Flag()
	if !t.hasChroma {
		return
	}
	t.jointChroma = t.Flag()
	tables := 2
	if t.jointChroma {
		tables++
	}
	if t.Flag() {
		tables = 1
	}
	for range tables {
		t.SE()
		skipUE(t.Reader, 2*(t.UEMax(127)+1))
	}
}

func (t *tools) referenceLists() {
	weighted := t.Bits(2) != 0
	longTerm := t.Flag()
	interLayer := t.sps.VPSID > 0 && t.Flag()
	t.Skip(1)
	for range 2 - t.Bits(1) { // sps_rpl1_same_as_rpl0_flag
		for range t.UEMax(64) {
			t.referenceList(weighted, longTerm, interLayer)
		}
	}
}

// referenceList passes over ref_pic_list_struct (section 7.3.10).
func (t *tools) referenceList(weighted, longTerm, interLayer bool) {
	entries := t.UEMax(29)
	inHeader := longTerm && entries > 0 && t.Flag()
	for i := range entries {
		switch {
		case interLayer && t.Flag():
			t.UE()
		case !longTerm || t.Flag():
			if delta := t.UE(); delta > 0 || !weighted || i == 0 {
				t.Skip(1) // sign
			}
		case !inHeader:
			t.Skip(t.sps.orderBits)
		}
	}
}

func (t *tools) inter() {
	t.Skip(1)     // wraparound
	if t.Flag() { // temporal MVP
		t.interFlags++
		t.Skip(1)
	}
	amvr := t.Flag()
	t.interOption() // BDOF
	t.Skip(1)       // SMVD
	t.interOption() // DMVR
	t.interOption() // MMVD
	mergeCandidates := 6 - t.UEMax(5)
	t.Skip(1)     // SBT
	if t.Flag() { // affine
		t.UE()
		t.Skip(1)
		if amvr {
			t.Skip(1)
		}
		t.interOption() // PROF
	}
	t.Skip(2)                                                     // BCW, CIIP
	if mergeCandidates >= 2 && t.Flag() && mergeCandidates >= 3 { // GPM
		t.UE()
	}
	t.UE() // parallel merge level
}

func (t *tools) intraAndScaling() {
	t.Skip(3) // ISP, MRL, MIP
	if t.hasChroma {
		t.Skip(1) // CCLM
	}
	if t.sps.Chroma == nalu.Chroma420 {
		t.Skip(2) // sample positions
	}
	palette := t.Flag()
	colourTransform := t.sps.Chroma == nalu.Chroma444 && !t.transform64 && t.Flag()
	if t.transformSkip || palette {
		t.UE()
	}
	if t.Flag() { // IBC
		t.UE()
	}
	if t.Flag() { // LADF
		skipUE(t.Reader, 1+2*(int(t.Bits(2))+1))
	}
	t.scalingLists = t.Flag()
	if t.scalingLists {
		if t.lfnst {
			t.Skip(1)
		}
		if colourTransform {
			t.option(1)
		}
	}
}
