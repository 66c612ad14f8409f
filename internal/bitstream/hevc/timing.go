package hevc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// readRate finds the timing information of an SPS (sections 7.3.2.2 and E.2.1),
// from after its sub-layer ordering. It takes a copy of the reader, since the
// part that was read before stays good whatever follows it.
func readRate(r bits.Reader, orderBits int) nalu.Ratio {
	skipUE(&r, 6) // block sizes and depths
	if scaling := r.Flag(); scaling && r.Flag() {
		skipScalingLists(&r)
	}
	r.Skip(2)
	if r.Flag() { // pcm_enabled_flag
		r.Skip(8)
		skipUE(&r, 2)
		r.Skip(1)
	}
	skipReferenceSets(&r)
	if r.Flag() { // long_term_ref_pics_present_flag
		r.Skip(r.UEMax(32) * (orderBits + 1))
	}
	r.Skip(2)
	if !r.Flag() { // vui_parameters_present_flag
		return nalu.Ratio{}
	}
	nalu.SkipVideoDescription(&r)
	r.Skip(3)
	if r.Flag() { // default_display_window_flag
		skipUE(&r, 4)
	}
	if !r.Flag() { // vui_timing_info_present_flag
		return nalu.Ratio{}
	}
	tick := r.Bits(32)
	timeScale := r.Bits(32)
	return nalu.NewRatio(uint64(timeScale), uint64(tick))
}

func skipUE(r *bits.Reader, count int) {
	for range count {
		r.UE()
	}
}

// skipScalingLists passes over scaling_list_data() (section 7.3.4).
func skipScalingLists(r *bits.Reader) {
	for _, size := range []struct{ matrices, values int }{{6, 16}, {6, 64}, {6, 65}, {2, 65}} {
		for range size.matrices {
			if r.Flag() { // scaling_list_pred_mode_flag
				skipUE(r, size.values)
			} else {
				r.UE()
			}
		}
	}
}

// skipReferenceSets passes over the st_ref_pic_set() structures (section 7.3.7).
func skipReferenceSets(r *bits.Reader) {
	pictures := 0 // in the set before
	for i := range r.UEMax(64) {
		if i > 0 && r.Flag() { // inter_ref_pic_set_prediction_flag
			r.Skip(1)
			r.UE()
			candidates := pictures + 1
			pictures = 0
			for range candidates {
				if used := r.Flag(); used || r.Flag() {
					pictures++
				}
			}
			continue
		}
		pictures = r.UEMax(16) + r.UEMax(16)
		for range pictures {
			r.UE()
			r.Skip(1)
		}
	}
}
