package vvc

import (
	mathbits "math/bits"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// SPS is a sequence parameter set (section 7.3.2.4).
type SPS struct {
	ID, VPSID     uint8 // a VPSID of 0 means that there is no VPS
	Layer         uint8
	MaxTemporalID uint8
	// PTL is nil in a layer that is never decoded alone: see the VPS.
	PTL *PTL
	// CodedWidth and CodedHeight are the largest size, before cropping.
	CodedWidth, CodedHeight int
	nalu.Format

	ctuLog2          int
	orderBits        int // of ph_pic_order_cnt_lsb
	orderCycleBits   int // of ph_poc_msb_cycle_val; 0 when there is none
	extraPHBits      int
	extraSliceBits   int
	subpictures      []ctu // where each begins
	subpictureIDBits int   // of sh_subpic_id; 0 when there is none
	tools            sequenceTools
}

// maxSubpictures is MaxSlicesPerAu of the highest level (table A.2).
const maxSubpictures = 1000

// ParseSPS reads an SPS NAL unit. The frame rate, aspect ratio and colour come
// last and are optional: they stay zero when that part cannot be read.
func ParseSPS(unit []byte) (*SPS, error) {
	r := open(unit, TypeSPS)
	s := readSPS(&r)
	if r.Err() != nil {
		return nil, invalid("SPS", r.Err())
	}
	s.Layer = layerField.Get(nalu.HeaderOf(unit))
	if format := s.readTail(&r); r.Err() == nil {
		s.Format = format
	}
	return s, nil
}

// readSPS reads as far as the DPB parameters.
func readSPS(r *bits.Reader) *SPS {
	s := &SPS{ID: uint8(r.Bits(4)), VPSID: uint8(r.Bits(4)), MaxTemporalID: readMaxTemporalID(r), subpictures: []ctu{{}}}
	s.Sublayers = int(s.MaxTemporalID) + 1
	s.Chroma = nalu.Chroma(r.Bits(2))
	s.ctuLog2 = int(r.Bits(2)) + 5
	if r.Flag() { // sps_ptl_dpb_hrd_params_present_flag
		s.PTL = readPTL(r, nil, s.MaxTemporalID)
		s.Profile, s.Tier, s.Level = s.PTL.Names()
	} else if s.VPSID == 0 {
		r.Fail(bits.ErrRange)
	}
	r.Skip(1)     // sps_gdr_enabled_flag
	if r.Flag() { // sps_ref_pic_resampling_enabled_flag
		r.Skip(1)
	}
	s.ReadSize(r)
	s.CodedWidth = s.Width
	s.CodedHeight = s.Height
	if r.Flag() {
		s.Crop(r)
	}
	if r.Flag() {
		s.readSubpictures(r)
	}
	s.LumaDepth = r.UEMax(8) + 8
	s.ChromaDepth = s.LumaDepth
	r.Skip(2) // wavefronts, entry points
	s.readHeaderLayout(r)
	s.Reorder = nalu.MaxReorder
	if s.PTL != nil {
		s.Reorder = readReorder(r, s.MaxTemporalID, s.MaxTemporalID > 0 && r.Flag())
	}
	return s
}

func (s *SPS) readSubpictures(r *bits.Reader) {
	if count := r.UEMax(maxSubpictures-1) + 1; count > 1 {
		s.readSubpictureLayout(r, count)
	}
	s.subpictureIDBits = r.UEMax(15) + 1
	if explicit := r.Flag(); explicit && r.Flag() {
		r.Skip(len(s.subpictures) * s.subpictureIDBits)
	}
}

func (s *SPS) readSubpictureLayout(r *bits.Reader, count int) {
	independent := r.Flag()
	sameSize := r.Flag()
	width := (s.CodedWidth-1)>>s.ctuLog2 + 1
	height := (s.CodedHeight-1)>>s.ctuLog2 + 1
	readPair := func() ctu { return ctu{uint16(r.Bits(addressBits(width))), uint16(r.Bits(addressBits(height)))} }
	var last ctu // the size less one
	for i := range count {
		switch {
		case i == 0:
		case sameSize:
			columns := max(width/int(last.x+1), 1)
			s.subpictures = append(s.subpictures, ctu{uint16(i%columns) * (last.x + 1), uint16(i/columns) * (last.y + 1)})
		default:
			s.subpictures = append(s.subpictures, readPair())
		}
		if i == 0 || !sameSize && i < count-1 {
			last = readPair()
		}
		if !independent {
			r.Skip(2)
		}
	}
}

// readHeaderLayout reads what sizes the start of a picture header.
func (s *SPS) readHeaderLayout(r *bits.Reader) {
	s.orderBits = int(r.Bits(4)) + 4
	if s.orderBits > 16 {
		r.Fail(bits.ErrRange)
	}
	if r.Flag() {
		s.orderCycleBits = r.UEMax(31-s.orderBits) + 1
	}
	s.extraPHBits = mathbits.OnesCount32(r.Bits(8 * int(r.Bits(2))))
	s.extraSliceBits = mathbits.OnesCount32(r.Bits(8 * int(r.Bits(2))))
}

// readReorder reads dpb_parameters (section 7.3.4) for the highest sublayer's
// dpb_max_num_reorder_pics.
func readReorder(r *bits.Reader, maxTemporalID uint8, eachSublayer bool) int {
	if eachSublayer {
		skipUE(r, 3*int(maxTemporalID))
	}
	r.UE()
	reorder := min(r.UE(), nalu.MaxReorder)
	r.UE()
	return int(reorder)
}

func (s *SPS) readTail(r *bits.Reader) nalu.Format {
	format := s.Format
	s.tools = readCodingTools(r, s)
	if s.PTL != nil && r.Flag() { // sps_timing_hrd_params_present_flag
		timing := readTiming(r)
		format.Rate = timing.readRate(r, s.MaxTemporalID, s.MaxTemporalID > 0 && r.Flag())
	}
	if r.Flag() { // sps_field_seq_flag
		format.Scan = nalu.Fields
	}
	if r.Flag() { // sps_vui_parameters_present_flag
		r.UE()
		r.Align()
		readVUI(r, &format)
	}
	return format
}

// readVUI reads the start of vui_parameters (H.274 section 7.2).
func readVUI(r *bits.Reader, f *nalu.Format) {
	if progressive, interlaced := r.Flag(), r.Flag(); interlaced && !progressive && f.Scan != nalu.Fields {
		f.Scan = nalu.InterlacedFrames
	}
	r.Skip(2) // packing and projection
	if r.Flag() {
		r.Skip(1)
		f.ReadPixelAspect(r)
	}
	if r.Flag() { // overscan
		r.Skip(1)
	}
	if r.Flag() {
		f.ReadColour(r)
		f.Colour.FullRange = r.Flag()
	}
}

// timing is general_timing_hrd_parameters (section 7.3.5.1).
type timing struct {
	tick, scale   uint32
	models        int // how many of the NAL and VCL models there are
	schedules     int
	decodingUnits bool
}

func readTiming(r *bits.Reader) timing {
	t := timing{tick: r.Bits(32), scale: r.Bits(32), models: mathbits.OnesCount32(r.Bits(2))}
	if t.models > 0 {
		r.Skip(1)
		t.decodingUnits = r.Flag()
		if t.decodingUnits {
			r.Skip(8 + 4)
		}
		r.Skip(4 + 4)
		t.schedules = r.UEMax(31) + 1
	}
	return t
}

// readRate reads ols_timing_hrd_parameters (section 7.3.5.2) for the picture
// rate of the highest sublayer.
func (t timing) readRate(r *bits.Reader, maxTemporalID uint8, eachSublayer bool) nalu.Ratio {
	sublayers := 1
	ticks := 1
	if eachSublayer {
		sublayers += int(maxTemporalID)
	}
	for range sublayers {
		ticks = 1
		if fixed := r.Flag(); fixed || r.Flag() {
			ticks += r.UEMax(2047)
		} else if t.schedules == 1 {
			r.Skip(1) // low_delay_hrd_flag
		}
		for range t.models * t.schedules {
			skipUE(r, 2)
			if t.decodingUnits {
				skipUE(r, 2)
			}
			r.Skip(1)
		}
	}
	return nalu.NewRatio(uint64(t.scale), uint64(t.tick)*uint64(ticks))
}
