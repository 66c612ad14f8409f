package evc

import (
	"strconv"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// SPS is a sequence parameter set (section 7.3.2.1).
type SPS struct {
	ID                   uint8
	ProfileIDC, LevelIDC uint8
	Toolset              uint64 // toolset_idc_h, then toolset_idc_l
	nalu.Format

	mmvd, alf  bool
	orderBits  int // of slice_pic_order_cnt_lsb; 0 when order counts are implied
	subGOPLog2 int
	lists      *sequenceLists // nil if reference lists are implied
}

// ProfileName spells profile_idc (section A.3) for caps, or is empty.
func ProfileName(idc uint8) string {
	if names := [...]string{"baseline", "main", "baseline-still-picture", "main-still-picture"}; int(idc) < len(names) {
		return names[idc]
	}
	return ""
}

// LevelName spells level_idc, which is 30 times the level (section A.4), as "4"
// or "4.1". It is empty for other values.
func LevelName(idc uint8) string {
	switch {
	case idc < 30 || idc%3 != 0:
		return ""
	case idc%30 == 0:
		return strconv.Itoa(int(idc / 30))
	default:
		return strconv.Itoa(int(idc/30)) + "." + strconv.Itoa(int(idc%30/3))
	}
}

// ParseSPS reads an SPS NAL unit. The cropping and the VUI come last, and are
// left out when that part cannot be read.
func ParseSPS(unit []byte) (*SPS, error) {
	reader := open(unit, TypeSPS)
	r := &reader
	s := &SPS{ID: uint8(r.UEMax(maxSPSID)), ProfileIDC: uint8(r.Bits(8)), LevelIDC: uint8(r.Bits(8))}
	s.Toolset = uint64(r.Bits(32))<<32 | uint64(r.Bits(32))
	s.Profile = ProfileName(s.ProfileIDC)
	s.Level = LevelName(s.LevelIDC)
	s.Chroma = nalu.Chroma(r.UEMax(3))
	s.ReadSize(r)
	s.LumaDepth = r.UEMax(8) + 8
	s.ChromaDepth = r.UEMax(8) + 8
	s.readTools(r)
	hasLists := r.Flag()
	signalsOrder := r.Flag()
	r.Skip(2) // delta QP, DRA
	if signalsOrder {
		s.orderBits = r.UEMax(12) + 4
	}
	if !signalsOrder || !hasLists {
		s.subGOPLog2 = r.UEMax(5)
		if s.subGOPLog2 == 0 {
			r.UE() // log2_ref_pic_gap_length
		}
	}
	// With implied order counts, the even half of a sub-GOP comes before its first picture.
	s.Reorder = 1 << s.subGOPLog2 / 2
	if buffers := int(min(r.UE(), nalu.MaxReorder)); signalsOrder && hasLists {
		s.Reorder = buffers
	} else if signalsOrder {
		s.Reorder = nalu.MaxReorder
	}
	if r.Err() != nil {
		return nil, invalid("SPS", r.Err())
	}
	if hasLists {
		s.lists = readSequenceLists(r)
	}
	if format := s.readTail(r); r.Err() == nil {
		s.Format = format
	}
	return s, nil
}

// readTools reads from sps_btt_flag to sps_htdf_flag.
func (s *SPS) readTools(r *bits.Reader) {
	for _, sizes := range [...]int{5, 2} { // BTT, SUCO
		if r.Flag() {
			for range sizes {
				r.UE()
			}
		}
	}
	if r.Flag() { // ADMVP
		r.Skip(3)
		s.mmvd = r.Flag()
		r.Skip(1)
	}
	if eipd := r.Flag(); eipd && r.Flag() { // IBC
		r.UE()
	}
	r.Skip(int(r.Bits(1))) // context initialisation, then ADCC
	r.Skip(int(r.Bits(1))) // IQT, then ATS
	r.Skip(1)              // ADDB
	s.alf = r.Flag()
	r.Skip(1) // HTDF
}

func (s *SPS) readTail(r *bits.Reader) nalu.Format {
	f := s.Format
	if r.Flag() {
		f.Crop(r)
	}
	if s.Chroma != nalu.Chroma400 && r.Flag() { // chroma QP tables
		tables := 2 - r.Bits(1)
		r.Skip(1)
		for range tables {
			for range r.UEMax(63) + 1 {
				r.Skip(6)
				r.SE()
			}
		}
	}
	if r.Flag() {
		readVUI(r, &f)
	}
	return f
}

// readVUI reads vui_parameters (section E.2.1) as far as the timing.
func readVUI(r *bits.Reader, f *nalu.Format) {
	if r.Flag() {
		f.ReadPixelAspect(r)
	}
	r.Skip(int(r.Bits(1))) // overscan
	if r.Flag() {          // video_signal_type_present_flag
		r.Skip(3)
		f.Colour.FullRange = r.Flag()
		if r.Flag() {
			f.ReadColour(r)
		}
	}
	if r.Flag() { // chroma sample positions
		r.UE()
		r.UE()
	}
	r.Skip(1)     // neutral chroma
	if r.Flag() { // field_seq_flag
		f.Scan = nalu.Fields
	}
	if r.Flag() {
		tick := r.Bits(32)
		f.Rate = nalu.NewRatio(uint64(r.Bits(32)), uint64(tick))
	}
}

// Describe gives the format of the last valid SPS among some units, or nil.
func Describe(units [][]byte) (format *nalu.Format) {
	for unit := range Codec.OfKind(nalu.SequenceSet, units) {
		if sps, err := ParseSPS(unit); err == nil {
			format = &sps.Format
		}
	}
	return format
}
