package vvc

import (
	mathbits "math/bits"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// maxOLSs is the largest TotalNumOlss.
const maxOLSs = 257

// Layers is a set of layers: bit n stands for nuh_layer_id n.
type Layers uint64

// Has reports whether the set holds a layer.
func (l Layers) Has(id uint8) bool { return l>>id&1 == 1 }

// Count is the number of layers.
func (l Layers) Count() int { return mathbits.OnesCount64(uint64(l)) }

// Highest is the highest layer id, or -1.
func (l Layers) Highest() int { return mathbits.Len64(uint64(l)) - 1 }

// OLS is an output layer set.
type OLS struct {
	Layers Layers // all that it needs
	Output Layers // those that are shown
	PTL    *PTL   // never nil
	// Reorder and Rate are as in nalu.Format, for a set of several layers. The
	// SPS has them for a single layer.
	Reorder int
	Rate    nalu.Ratio
}

// VPS is a video parameter set (section 7.3.2.3).
type VPS struct {
	ID            uint8
	MaxTemporalID uint8
	Layers        Layers
	// References has, by layer id, the layers that it depends on, directly or not.
	References [64]Layers
	// OLSs is indexed by output layer set index, and has at least one entry.
	OLSs []OLS
}

// Widest is the index of the first output layer set with the most layers.
func (v *VPS) Widest() int {
	best := 0
	for i, ols := range v.OLSs {
		if ols.Layers.Count() > v.OLSs[best].Layers.Count() {
			best = i
		}
	}
	return best
}

// vpsReader holds what later parts of the syntax depend on.
type vpsReader struct {
	bits.Reader
	*VPS
	ids             []uint8
	defaultSublayer bool // vps_default_ptl_dpb_hrd_max_tid_flag
}

// ParseVPS reads a VPS NAL unit.
func ParseVPS(unit []byte) (*VPS, error) {
	r := vpsReader{Reader: open(unit, TypeVPS), VPS: &VPS{}}
	r.ID = uint8(r.Bits(4))
	count := int(r.Bits(6)) + 1
	r.MaxTemporalID = readMaxTemporalID(&r.Reader)
	r.defaultSublayer = count == 1 || r.MaxTemporalID == 0 || r.Flag()
	independent := count == 1 || r.Flag()
	r.readLayers(count, independent)
	eachAlone := count == 1 || independent && r.Flag()
	r.readSets(eachAlone, independent)
	r.readPTLs()
	if r.Err() != nil {
		return nil, invalid("VPS", r.Err())
	}
	if !eachAlone {
		r.readBuffering()
	}
	return r.VPS, nil
}

func (r *vpsReader) readLayers(count int, independent bool) {
	for i := range count {
		id := uint8(r.Bits(6))
		if int(id) <= r.Layers.Highest() {
			r.Fail(bits.ErrRange)
		}
		if i > 0 && !independent && !r.Flag() {
			limitsSublayers := r.Flag()
			for _, lower := range r.ids {
				if !r.Flag() { // vps_direct_ref_layer_flag
					continue
				}
				r.References[id] |= 1<<lower | r.References[lower]
				if limitsSublayers {
					r.Skip(3)
				}
			}
		}
		r.ids = append(r.ids, id)
		r.Layers |= 1 << id
	}
}

// readSets derives the layers of each output layer set (section 7.4.3.3).
func (r *vpsReader) readSets(eachAlone, independent bool) {
	const highestOutput, allOutput, explicit = 0, 1, 2 // vps_ols_mode_idc
	add := func(layers, output Layers) {
		r.OLSs = append(r.OLSs, OLS{Layers: layers, Output: output, Reorder: nalu.MaxReorder})
	}
	if eachAlone {
		for _, id := range r.ids {
			add(1<<id, 1<<id)
		}
		return
	}
	mode := uint32(explicit)
	if !independent {
		mode = r.Bits(2)
	}
	add(1<<r.ids[0], 1<<r.ids[0])
	switch mode {
	case highestOutput, allOutput:
		for _, id := range r.ids[1:] {
			layers := r.Layers & (2<<id - 1)
			if mode == allOutput {
				add(layers, layers)
			} else {
				add(layers, 1<<id)
			}
		}
	case explicit:
		for range r.Bits(8) + 1 {
			var layers, output Layers
			for _, id := range r.ids {
				if r.Flag() {
					output |= 1 << id
					layers |= 1<<id | r.References[id]
				}
			}
			add(layers, output)
		}
	default:
		r.Fail(bits.ErrRange)
	}
}

func (r *vpsReader) readSublayer() uint8 {
	if r.defaultSublayer {
		return r.MaxTemporalID
	}
	return readMaxTemporalID(&r.Reader)
}

func (r *vpsReader) readPTLs() {
	count := 1
	if len(r.ids) > 1 {
		count += int(r.Bits(8))
	}
	hasProfile := make([]bool, count)
	sublayer := make([]uint8, count)
	for i := range count {
		hasProfile[i] = i == 0 || r.Flag()
		sublayer[i] = r.readSublayer()
	}
	r.Align()
	ptls := make([]*PTL, count)
	for i := range ptls {
		var previous *PTL
		if !hasProfile[i] {
			previous = ptls[i-1]
		}
		ptls[i] = readPTL(&r.Reader, previous, sublayer[i])
	}
	for i := range r.OLSs {
		r.OLSs[i].PTL = ptls[r.choose(i, len(r.OLSs), count, func() uint32 { return r.Bits(8) })]
	}
}

// choose gives which of some structures the i-th of some sets uses. It is read
// only when their numbers leave a choice.
func (r *vpsReader) choose(i, sets, structures int, read func() uint32) int {
	switch structures {
	case 1:
		return 0
	case sets:
		return i
	}
	if index := read(); index < uint32(structures) {
		return int(index)
	}
	r.Fail(bits.ErrRange)
	return 0
}

// readBuffering reads the DPB and timing parameters of the sets with several
// layers. They are optional here, so an error only leaves them unset.
func (r *vpsReader) readBuffering() {
	var sets []*OLS
	for i := range r.OLSs {
		if r.OLSs[i].Layers.Count() > 1 {
			sets = append(sets, &r.OLSs[i])
		}
	}
	reorders := make([]int, r.UEMax(maxOLSs)+1)
	eachSublayer := r.MaxTemporalID > 0 && r.Flag()
	for i := range reorders {
		reorders[i] = readReorder(&r.Reader, r.readSublayer(), eachSublayer)
	}
	for i, set := range sets {
		skipUE(&r.Reader, 2) // size
		r.Skip(2)            // chroma format
		r.UE()               // bit depth
		if index := r.choose(i, len(sets), len(reorders), r.UE); r.Err() == nil {
			set.Reorder = reorders[index]
		}
	}
	if !r.Flag() { // vps_timing_hrd_params_present_flag
		return
	}
	timing := readTiming(&r.Reader)
	eachSublayer = r.MaxTemporalID > 0 && r.Flag()
	rates := make([]nalu.Ratio, r.UEMax(maxOLSs)+1)
	for i := range rates {
		rates[i] = timing.readRate(&r.Reader, r.readSublayer(), eachSublayer)
	}
	for i, set := range sets {
		if index := r.choose(i, len(sets), len(rates), r.UE); r.Err() == nil {
			set.Rate = rates[index]
		}
	}
}
