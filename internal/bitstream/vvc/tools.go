package vvc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// tools walks the middle of an SPS, which lies between the facts that matter
// here. It keeps only the flags that later syntax depends on.
type tools struct {
	*bits.Reader
	sps                               *SPS
	hasChroma                         bool
	transform64, transformSkip, lfnst bool
}

// skipCodingTools passes from sps_log2_min_luma_coding_block_size_minus2 to
// the end of the virtual boundaries (section 7.3.2.4).
func skipCodingTools(r *bits.Reader, s *SPS) {
	t := tools{Reader: r, sps: s, hasChroma: s.Chroma != nalu.Chroma400}
	t.partitioning()
	t.transforms()
	t.Skip(1)                    // SAO
	if t.Flag() && t.hasChroma { // ALF
		t.Skip(1)
	}
	t.Skip(1) // LMCS
	t.referenceLists()
	t.inter()
	t.intraAndScaling()
	t.Skip(2)                                     // dependent quantisation, sign hiding
	if enabled := t.Flag(); enabled && t.Flag() { // virtual boundaries
		skipUE(r, t.UEMax(3))
		skipUE(r, t.UEMax(3))
	}
}

// option reads a flag, and passes over the n bits that follow when it is set.
func (t *tools) option(n int) {
	if t.Flag() {
		t.Skip(n)
	}
}

func (t *tools) partitioning() {
	tree := func() {
		t.UE()
		if t.UE() != 0 { // the depth of the multi-type tree
			skipUE(t.Reader, 2)
		}
	}
	t.UE()
	t.Skip(1)
	tree()                       // intra
	if t.hasChroma && t.Flag() { // dual tree
		tree()
	}
	tree() // inter
}

func (t *tools) transforms() {
	t.transform64 = t.sps.ctuLog2 > 5 && t.Flag()
	if t.transformSkip = t.Flag(); t.transformSkip {
		t.UE()
		t.Skip(1)
	}
	t.option(2) // MTS
	t.lfnst = t.Flag()
	if !t.hasChroma {
		return
	}
	tables := 2 + t.Bits(1) // joint Cb-Cr has its own QP table
	if t.Flag() {
		tables = 1
	}
	for range tables {
		t.SE()
		skipUE(t.Reader, 2*(t.UEMax(127)+1))
	}
}

func (t *tools) referenceLists() {
	weighted, longTerm := t.Bits(2) != 0, t.Flag()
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
	t.Skip(1)   // wraparound
	t.option(1) // temporal MVP
	amvr := t.Flag()
	t.option(1) // BDOF
	t.Skip(1)   // SMVD
	t.option(1) // DMVR
	t.option(1) // MMVD
	mergeCandidates := 6 - t.UEMax(5)
	t.Skip(1)     // SBT
	if t.Flag() { // affine
		t.UE()
		t.Skip(1)
		if amvr {
			t.Skip(1)
		}
		t.option(1) // PROF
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
	if t.Flag() { // explicit scaling lists
		if t.lfnst {
			t.Skip(1)
		}
		if colourTransform {
			t.option(1)
		}
	}
}
