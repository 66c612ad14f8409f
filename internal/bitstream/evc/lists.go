package evc

import (
	mathbits "math/bits"
	"slices"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

const (
	// maxSublayers is how many values TemporalId has.
	maxSublayers = 8
	// maxEntries bounds the entries of a reference list.
	maxEntries = 32
)

// sequenceLists is what an SPS says of reference lists.
type sequenceLists struct {
	// longTerm says that entries may be long-term ones, whose syntax is not read.
	longTerm bool
	// candidates are for list 0 and list 1.
	candidates [2][][]int32
}

// pictureLists is what a PPS says of them.
type pictureLists struct {
	// active is how many entries of each list are used for prediction, unless a slice says otherwise.
	active         [2]uint8
	hasSecondIndex bool
}

func readSequenceLists(r *bits.Reader) *sequenceLists {
	l := &sequenceLists{longTerm: r.Flag()}
	same := r.Flag() // rpl1_same_as_rpl0_flag
	for i := range l.candidates {
		if i == 1 && same {
			l.candidates[1] = l.candidates[0]
			break
		}
		for range r.UEMax(64) {
			l.candidates[i] = append(l.candidates[i], readList(r, nil))
		}
	}
	return l
}

// readList reads a ref_pic_list_struct (section 7.3.7), and adds how far each entry is before the picture, in order counts.
func readList(r *bits.Reader, distances []int32) []int32 {
	var distance int32
	for range r.UEMax(maxEntries) {
		delta := int32(r.UEMax(1 << 15))
		if delta != 0 && r.Flag() {
			delta = -delta
		}
		distance += delta
		distances = append(distances, distance)
	}
	return distances
}

// AppendReferences implements nalu.Referrer (section 7.3.4). Implied lists never have a picture of a higher sublayer.
func (a *Analyzer) AppendReferences(orders []int32, slice []byte) []int32 {
	if a.picture.Format == nil || a.current.unitType == TypeIDR {
		return orders
	}
	r := bits.NewReader(slice[nalu.HeaderSize:])
	pps := &a.pps[r.UEMax(maxPPSID)]
	sps := a.sps[pps.SPSID]
	if sps.lists == nil || sps.lists.longTerm {
		return orders
	}
	readTiles(&r, pps)
	sliceType, _ := readAdaptationSets(&r, sps, a.current.unitType)
	r.Skip(sps.orderBits)
	var room [2][maxEntries]int32
	var lists [2][]int32
	fromSPS, index := false, 0
	for i, candidates := range sps.lists.candidates {
		if i == 0 || pps.lists.hasSecondIndex {
			fromSPS, index = len(candidates) > 0 && r.Flag(), 0
			if fromSPS && len(candidates) > 1 {
				index = r.UEMax(len(candidates) - 1)
			}
		}
		if !fromSPS {
			lists[i] = readList(&r, room[i][:0])
		} else if index < len(candidates) {
			lists[i] = candidates[index]
		}
	}
	before, overrides := len(orders), r.Flag()
	for i, list := range lists[:sliceI-sliceType] { // both lists, the first or none
		active := int(pps.lists.active[i])
		if overrides {
			active = r.UEMax(maxEntries) + 1
		}
		for _, distance := range list[:min(active, len(list))] {
			orders = append(orders, a.picture.Order-distance)
		}
	}
	if r.Err() != nil {
		return orders[:before]
	}
	return orders
}

// distances gives, for each index, how far the entries of both lists are from the picture.
func (l *sequenceLists) distances() (all [][]int) {
	for _, candidates := range l.candidates {
		for i, list := range candidates {
			if i == len(all) {
				all = append(all, nil)
			}
			for _, distance := range list {
				if distance != 0 {
					all[i] = append(all[i], int(max(distance, -distance)))
				}
			}
		}
	}
	return all
}

// SublayerNeeded gives the highest sublayer that a decoder needs for the pictures up
// to a given one. That is the same, unless they refer to a higher one, as xeve's do.
//
// A picture to be referred to is gone by the time that a slice names it, so this foretells it by
// the lists of the SPS. In a group of 8, sublayer 0 has every 8th picture, sublayer 1 is 4
// from its nearest reference, and so on. A list of 8, 16 and 12 is then one of sublayer 0,
// whose 12 leads to sublayer 1. It knows nothing of a hierarchy that is not made by halving.
// Entries that are not active count too, since xeve's slices use them in place of pictures that are gone.
func (s *SPS) SublayerNeeded(highest int) int {
	if s.lists == nil {
		return highest
	}
	references, group := s.lists.distances(), 0
	for _, list := range references {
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
		for _, list := range references {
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
