package avc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

type sps struct {
	format          nalu.Format
	frameNumberBits int // with colour_plane_id before it
	orderBits       int // zero unless pic_order_cnt_type is 0
	fields          bool
}

// readSPS reads seq_parameter_set_data() (section 7.3.2.1.1).
func readSPS(r *bits.Reader) (id int, s sps) {
	profile := r.Bits(8)
	r.Skip(16)
	id = r.UEMax(31)
	if profile != 66 && profile != 77 && profile != 88 {
		lists := 8
		if r.UE() == 3 { // chroma_format_idc
			lists = 12
			s.frameNumberBits = 2 * int(r.Bits(1))
		}
		r.UE()
		r.UE()
		r.Skip(1)
		if r.Flag() {
			skipScalingLists(r, lists)
		}
	}
	s.frameNumberBits += r.UEMax(12) + 4
	switch r.UE() {
	case 0:
		s.orderBits = r.UEMax(12) + 4
	case 1:
		r.Skip(1)
		r.SE()
		r.SE()
		for range r.UEMax(255) {
			r.SE()
		}
	}
	r.UE()
	r.Skip(1)
	r.UE()
	r.UE()
	s.fields = !r.Flag()
	if s.fields {
		r.Skip(1)
	}
	r.Skip(1)
	if r.Flag() { // frame_cropping_flag
		for range 4 {
			r.UE()
		}
	}
	s.format.Rate, s.format.Reorder = readVUI(*r)
	if s.orderBits == 0 {
		s.format.Reorder = 0
	}
	return id, s
}

func skipScalingLists(r *bits.Reader, lists int) {
	for i := range lists {
		size := 16
		if i >= 6 {
			size = 64
		}
		present := r.Flag()
		for scale := uint8(8); present && scale != 0 && size > 0; size-- {
			scale += uint8(r.SE())
		}
	}
}

// readVUI finds the frame rate and max_num_reorder_frames (section E.1.1). It takes
// a copy of the reader, as a bad VUI does not spoil the SPS.
func readVUI(r bits.Reader) (rate nalu.Ratio, reorder int) {
	if !r.Flag() {
		return rate, nalu.MaxReorder
	}
	nalu.SkipVideoDescription(&r)
	if r.Flag() { // timing_info_present_flag
		tick := r.Bits(32) // of a field
		timeScale := r.Bits(32)
		rate = nalu.NewRatio(uint64(timeScale), 2*uint64(tick))
		r.Skip(1)
	}
	if nal, vcl := skipHRD(&r), skipHRD(&r); nal || vcl {
		r.Skip(1)
	}
	r.Skip(1)
	restricted := r.Flag()
	r.Skip(1)
	for range 4 {
		r.UE()
	}
	reorder = r.UEMax(nalu.MaxReorder)
	if !restricted || r.Err() != nil {
		reorder = nalu.MaxReorder
	}
	return rate, reorder
}

func skipHRD(r *bits.Reader) (present bool) {
	if !r.Flag() {
		return false
	}
	count := r.UEMax(31) + 1
	r.Skip(8)
	for range count {
		r.UE()
		r.UE()
		r.Skip(1)
	}
	r.Skip(20)
	return true
}
