package nalu

import "gortp/internal/bitstream/bits"

// SkipVideoDescription passes over the start of vui_parameters(), up to and with the
// chroma location, which H.264 (section E.1.1) and H.265 (section E.2.1) have alike.
func SkipVideoDescription(r *bits.Reader) {
	if r.Flag() {
		new(Format).ReadPixelAspect(r)
	}
	r.Skip(int(r.Bits(1))) // overscan
	if r.Flag() {          // video_signal_type_present_flag
		r.Skip(4)
		r.Skip(24 * int(r.Bits(1)))
	}
	if r.Flag() { // chroma_loc_info_present_flag
		r.UE()
		r.UE()
	}
}
