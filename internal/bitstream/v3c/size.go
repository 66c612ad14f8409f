package v3c

import (
	"slices"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Size is the nominal size of an atlas's frames. The V3C parameter set and the
// atlas's own sequence parameter set both state it.
type Size struct{ Width, Height int }

// sizeField is vps_frame_width and vps_frame_height of one atlas.
type sizeField struct {
	Size
	atlas      uint8
	start, end int // in bits
}

func readSizeField(r *bits.Reader, atlas uint8) sizeField {
	f := sizeField{atlas: atlas, start: r.Position()}
	f.Width = int(r.UE())
	f.Height = int(r.UE())
	f.end = r.Position()
	return f
}

// SizeOf gives an atlas's frame size, or zero if the set declares no such atlas.
func (p *ParameterSet) SizeOf(atlas uint8) Size { return p.sizeField(atlas).Size }

func (p *ParameterSet) sizeField(atlas uint8) sizeField {
	if i := slices.IndexFunc(p.sizes, func(f sizeField) bool { return f.atlas == atlas }); i >= 0 {
		return p.sizes[i]
	}
	return sizeField{}
}

// Resized gives the set with another frame size for an atlas. It gives p itself if
// that changes nothing, or if the result would not be a parameter set.
func (p *ParameterSet) Resized(atlas uint8, size Size) *ParameterSet {
	field := p.sizeField(atlas)
	if field.end == 0 || field.Size == size {
		return p
	}
	var w bits.Writer
	copyBits := func(from, to int) {
		for i := from; i < to; i++ {
			w.Flag(p.Bytes[i/8]<<(i%8) >= 0x80)
		}
	}
	copyBits(0, field.start)
	w.UE(uint32(size.Width))
	w.UE(uint32(size.Height))
	// The set ends with a one, and then zeros up to a whole byte.
	end := 8 * len(p.Bytes)
	for end > field.end && p.Bytes[(end-1)/8]<<((end-1)%8) < 0x80 {
		end--
	}
	copyBits(field.end, end)
	resized, err := ParseParameterSet(w.Bytes())
	if err != nil {
		return p
	}
	return resized
}

// SameButForSizes reports whether two sets differ in nothing but their ids and frame sizes.
func (p *ParameterSet) SameButForSizes(other *ParameterSet) bool {
	for _, field := range other.sizes {
		p = p.Resized(field.atlas, field.Size)
	}
	return SameParameterSet(p.Bytes, other.Bytes)
}

// SequenceSize reads the frame size from a NAL unit, if that is an ASPS.
func SequenceSize(unit []byte) (Size, bool) {
	r := bits.NewReader(unit[nalu.HeaderSize:])
	r.UE() // asps_atlas_sequence_parameter_set_id
	s := readSequenceSet(&r)
	return s.Size, s.valid && TypeOf(unit) == TypeASPS
}
