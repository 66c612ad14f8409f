package evc

import (
	mathbits "math/bits"
	"slices"

	"gortp/internal/bitstream/bits"
)

// maxSublayers is how many values TemporalId has.
const maxSublayers = 8

// readReferenceLists reads the ref_pic_list_structs (section 7.3.7). For each
// index it gives how far the references of both lists are from the picture, in order counts.
func readReferenceLists(r *bits.Reader) (distances [][]int) {
	r.Skip(1)                 // long_term_ref_pics_flag
	for range 2 - r.Bits(1) { // rpl1_same_as_rpl0_flag
		for i := range r.UEMax(64) {
			if i == len(distances) {
				distances = append(distances, nil)
			}
			distance := 0
			for range r.UEMax(32) {
				delta := r.UEMax(1 << 15)
				if delta != 0 && r.Flag() {
					delta = -delta
				}
				distance += delta
				if distance != 0 {
					distances[i] = append(distances[i], max(distance, -distance))
				}
			}
		}
	}
	return distances
}

// SublayerNeeded gives the highest sublayer that a decoder needs for the pictures up
// to a given one. That is the same, unless they refer to a higher one, as xeve's do.
//
// A picture to be referred to is gone by the time that a slice names it, so this goes by
// the lists of the SPS. In a group of 8, sublayer 0 has every 8th picture, sublayer 1 is 4
// from its nearest reference, and so on. A list of 8, 16 and 12 is then one of sublayer 0,
// whose 12 leads to sublayer 1. It knows nothing of a hierarchy that is not made by halving.
func (s *SPS) SublayerNeeded(highest int) int {
	group := 0
	for _, list := range s.references {
		if len(list) > 0 {
			group = max(group, slices.Min(list))
		}
	}
	if mathbits.OnesCount(uint(group)) != 1 {
		return highest
	}
	sublayerAt := func(distance int) int {
		return max(mathbits.TrailingZeros(uint(group))-mathbits.TrailingZeros(uint(distance)), 0)
	}
	for sublayer := 0; sublayer <= highest && sublayer < maxSublayers; sublayer++ {
		for _, list := range s.references {
			if len(list) == 0 || sublayerAt(slices.Min(list)) != sublayer {
				continue
			}
			for _, distance := range list {
				highest = max(highest, sublayerAt(distance))
			}
		}
	}
	return highest
}
