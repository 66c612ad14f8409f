package v3c

import (
	mathbits "math/bits"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// MaxTiles bounds the tiles of an atlas frame.
const MaxTiles = 1024

// sequenceSet is what tile headers and timing need of an ASPS.
type sequenceSet struct {
	Size
	valid          bool
	orderBits      int
	auxiliaryVideo bool
	rate           nalu.Ratio
}

// readSequenceSet reads atlas_sequence_parameter_set_rbsp() (section 8.3.6.1),
// from after its id.
func readSequenceSet(r *bits.Reader) (s sequenceSet) {
	s.Width = r.UEMax(1 << 20)
	s.Height = r.UEMax(1 << 20)
	r.Skip(10)
	s.orderBits = r.UEMax(12) + 4
	r.UE()
	longTerm := r.Flag()
	for range r.UEMax(64) {
		for range r.UEMax(64) { // ref_list_struct()
			if longTerm && !r.Flag() {
				r.Skip(s.orderBits)
			} else if r.UE() > 0 {
				r.Skip(1)
			}
		}
	}
	r.Skip(1)
	if r.Flag() { // asps_extended_projection_enabled_flag
		r.UE()
	}
	r.Skip(7)
	maps := int(r.Bits(4)) + 1
	if r.Flag() { // asps_pixel_deinterleaving_enabled_flag
		r.Skip(maps)
	}
	raw := r.Flag()
	eom := r.Flag()
	if eom && maps == 1 {
		r.Skip(4)
	}
	s.auxiliaryVideo = (raw || eom) && r.Flag()
	s.valid = r.Err() == nil

	if r.Flag() { // asps_plr_information()
		for range maps {
			if r.Flag() {
				r.Skip(6*int(r.Bits(4)+1) + 6)
			}
		}
	}
	s.rate = readRate(r)
	return s
}

// readRate reads the flag that announces vui_parameters(), and their timing information.
func readRate(r *bits.Reader) nalu.Ratio {
	if hasVUI := r.Flag(); !hasVUI || !r.Flag() {
		return nalu.Ratio{}
	}
	tick := r.Bits(32)
	timeScale := r.Bits(32)
	return nalu.NewRatio(uint64(timeScale), uint64(tick))
}

// commonSet is what frame headers and timing need of a CASPS.
type commonSet struct {
	orderBits int // zero if there is no such set
	rate      nalu.Ratio
}

// readCommonSet reads common_atlas_sequence_parameter_set_rbsp(), from after its id.
// The VUI is in its MIV extension (ISO/IEC 23090-12).
func readCommonSet(r *bits.Reader) (s commonSet) {
	orderBits := r.UEMax(12) + 4
	if r.Err() != nil {
		return s
	}
	s.orderBits = orderBits
	if extended := r.Flag(); extended && r.Flag() { // casps_miv_extension_present_flag
		r.Skip(7 + 2) // the other extensions' flags, and two about depth
		s.rate = readRate(r)
	}
	return s
}

// frameSet is what tile headers need of an AFPS.
type frameSet struct {
	// idsAt is the bit of the AFPS where its list of tile ids begins, or zero if it has none.
	idsAt             int
	tiles             int
	valid             bool
	idBits, orderBits int
	hasOutputFlag     bool
	size              Size
	rate              nalu.Ratio
}

// readFrameSet reads atlas_frame_parameter_set_rbsp() (section 8.3.6.2).
func readFrameSet(body []byte, sequences *[maxSequenceSets]sequenceSet) frameSet {
	r := bits.NewReader(body)
	r.UE()
	s := &sequences[r.UEMax(maxSequenceSets-1)]
	tiles := 1
	if !r.Flag() { // afti_single_tile_in_atlas_frame_flag
		tiles = readTiles(&r, s)
	}
	if s.auxiliaryVideo {
		for range tiles + 1 {
			r.UE()
		}
	}
	f := frameSet{tiles: tiles, idBits: ceilLog2(tiles), orderBits: s.orderBits, size: s.Size, rate: s.rate}
	if r.Flag() { // afti_signalled_tile_id_flag
		f.idBits = r.UEMax(15) + 1
		f.idsAt = r.Position()
		r.Skip(tiles * f.idBits)
	}
	f.hasOutputFlag = r.Flag()
	f.valid = s.valid && r.Err() == nil
	return f
}

// readTiles reads the partitions of atlas_frame_tile_information(), and counts the tiles.
func readTiles(r *bits.Reader, s *sequenceSet) int {
	var columns, rows int
	if r.Flag() { // afti_uniform_partition_spacing_flag
		width := 64 * (r.UEMax(1<<14) + 1)
		height := 64 * (r.UEMax(1<<14) + 1)
		columns = (s.Width + width - 1) / width
		rows = (s.Height + height - 1) / height
	} else {
		columns = r.UEMax(MaxTiles) + 1
		rows = r.UEMax(MaxTiles) + 1
		for range columns + rows - 2 {
			r.UE()
		}
	}
	tiles := columns * rows
	if !r.Flag() { // afti_single_partition_per_tile_flag
		tiles = r.UEMax(MaxTiles-1) + 1
		for range tiles {
			r.Skip(ceilLog2(columns * rows))
			r.UE()
			r.UE()
		}
	}
	if tiles < 1 || tiles > MaxTiles {
		r.Fail(bits.ErrRange)
		return 1
	}
	return tiles
}

func ceilLog2(n int) int { return mathbits.Len(uint(max(n, 1) - 1)) }
