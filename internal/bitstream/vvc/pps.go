package vvc

import (
	mathbits "math/bits"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// These are MaxTilesPerAu and MaxSlicesPerAu of the highest level (table A.2).
const (
	maxTiles  = 990
	maxSlices = 1000
)

// PPS is the start of a picture parameter set (section 7.3.2.5).
type PPS struct {
	ID, SPSID uint8
	// MixedTypes says that the slices of a picture differ in NAL unit type.
	MixedTypes bool
}

// ParsePPS reads a PPS NAL unit.
func ParsePPS(unit []byte) (PPS, error) {
	r := open(unit, TypePPS)
	p := readPPS(&r)
	return p, invalid("PPS", r.Err())
}

func readPPS(r *bits.Reader) PPS {
	return PPS{ID: uint8(r.Bits(6)), SPSID: uint8(r.Bits(4)), MixedTypes: r.Flag()}
}

// ctu is the place of a coding tree unit in its picture.
type ctu struct{ x, y uint16 }

// slicing is how a PPS divides its pictures.
type slicing uint8

const (
	unknownSlicing slicing = iota // the rest of the PPS could not be read
	rectangles                    // into a fixed number of slices
	subpictures                   // into a slice for each subpicture
	rasterScan                    // into runs of tiles, which the slice headers give
)

// pictureTools is what the syntax of picture and slice headers needs of the rest of a PPS.
type pictureTools struct {
	slicing slicing
	tiles   uint16
	// slices has where each rectangle begins.
	slices []ctu

	outputFlag, qpDelta, chromaOffsetLists bool
	alfInPictureHeader, headerExtension    bool
}

// readPictureTools reads from pps_pic_width_in_luma_samples to pps_picture_header_extension_present_flag.
// It reuses the memory of the PPS that is replaced.
func readPictureTools(r *bits.Reader, old *pictureTools) pictureTools {
	p := pictureTools{slicing: rectangles, tiles: 1, slices: append(old.slices[:0], ctu{})}
	width := r.UEMax(nalu.MaxDimension)
	height := r.UEMax(nalu.MaxDimension)
	for range 2 { // the conformance and scaling windows
		skipUE(r, 4*int(r.Bits(1)))
	}
	p.outputFlag = r.Flag()
	partitioned := !r.Flag()
	if r.Flag() { // pps_subpic_id_mapping_present_flag
		count := 1
		if partitioned {
			count += r.UEMax(maxSubpictures - 1)
		}
		r.Skip(count * (r.UEMax(15) + 1))
	}
	if partitioned {
		p.readPartitions(r, width, height)
	}

	r.Skip(1)    // CABAC
	skipUE(r, 2) // reference list sizes
	r.Skip(1)
	weighted := r.Bits(2) != 0
	skipUE(r, int(r.Bits(1))) // wraparound
	r.SE()
	p.qpDelta = r.Flag()
	chromaOffsets := r.Flag()
	if chromaOffsets {
		p.readChromaOffsets(r)
	}
	if r.Flag() {
		skipDeblocking(r, partitioned, chromaOffsets)
	}
	if partitioned {
		listsInPictureHeader := r.Flag()
		r.Skip(1) // SAO
		p.alfInPictureHeader = r.Flag()
		if weighted && listsInPictureHeader {
			r.Skip(1)
		}
		r.Skip(1) // QP delta
	}
	p.headerExtension = r.Flag()
	if r.Err() != nil {
		return pictureTools{slices: p.slices[:0]}
	}
	return p
}

func (p *pictureTools) readChromaOffsets(r *bits.Reader) {
	skipUE(r, 2)
	joint := int(r.Bits(1))
	skipUE(r, joint)
	r.Skip(1)
	p.chromaOffsetLists = r.Flag()
	if p.chromaOffsetLists {
		skipUE(r, (r.UEMax(5)+1)*(2+joint))
	}
}

func skipDeblocking(r *bits.Reader, partitioned, chromaOffsets bool) {
	override := r.Flag()
	disabled := r.Flag()
	if partitioned && override {
		r.Skip(1)
	}
	switch {
	case disabled:
	case chromaOffsets:
		skipUE(r, 6)
	default:
		skipUE(r, 2)
	}
}

// readPartitions reads the tiles and slices, as section 6.5.1 derives them.
func (p *pictureTools) readPartitions(r *bits.Reader, width, height int) {
	ctuLog2 := r.Bits(2) + 5
	explicitColumns := r.UEMax(maxTiles-1) + 1
	explicitRows := r.UEMax(maxTiles-1) + 1
	var columnBounds, rowBounds [maxTiles + 1]uint16
	columns := readBounds(r, columnBounds[:0], explicitColumns, (width-1)>>ctuLog2+1)
	rows := readBounds(r, rowBounds[:0], explicitRows, (height-1)>>ctuLog2+1)
	tiles := (len(columns) - 1) * (len(rows) - 1)
	if r.Err() != nil || tiles > maxTiles {
		r.Fail(bits.ErrRange)
		return
	}
	p.tiles = uint16(tiles)
	if p.tiles > 1 {
		r.Skip(1)
		if !r.Flag() { // pps_rect_slice_flag
			p.slicing = rasterScan
		}
	}
	if p.slicing == rectangles && r.Flag() {
		p.slicing = subpictures
	}
	if p.slicing == rectangles {
		p.readRectangles(r, columns, rows)
	}
	if p.slicing != rectangles || len(p.slices) > 1 {
		r.Skip(1) // pps_loop_filter_across_slices_enabled_flag
	}
}

// readBounds divides a length in CTUs: the explicit sizes are read, and the last of
// them repeats. It gives where each part begins and then the length, within the capacity of bounds.
func readBounds(r *bits.Reader, bounds []uint16, explicit, length int) []uint16 {
	size := length
	start := 0
	for ; start < length && len(bounds) < cap(bounds)-1; start += size {
		if len(bounds) < explicit {
			size = r.UEMax(nalu.MaxDimension-1) + 1
		}
		bounds = append(bounds, uint16(start))
	}
	if start < length || len(bounds) < max(explicit, 1) {
		r.Fail(bits.ErrRange)
	}
	return append(bounds, uint16(length))
}

// readRectangles reads the layout of rectangular slices, whose syntax depends on where each lies.
func (p *pictureTools) readRectangles(r *bits.Reader, columnBounds, rowBounds []uint16) {
	count := r.UEMax(maxSlices-1) + 1
	hasDeltas := count > 2 && r.Flag()
	columns := len(columnBounds) - 1
	var (
		tile, extraRows int
		inTile          [maxSlices + 1]uint16
	)
	p.slices = p.slices[:0]
	for len(p.slices) < count {
		if tile < 0 || tile >= int(p.tiles) {
			r.Fail(bits.ErrRange)
			return
		}
		column := tile % columns
		row := tile / columns
		start := ctu{columnBounds[column], rowBounds[row]}
		p.slices = append(p.slices, start)
		if len(p.slices) == count {
			return // the last takes what is left
		}
		extraColumns := 0
		if column < columns-1 {
			extraColumns = r.UEMax(columns - 1)
		}
		switch {
		case row == len(rowBounds)-2:
			extraRows = 0
		case hasDeltas || column == 0: // otherwise it is as high as the slice before
			extraRows = r.UEMax(len(rowBounds))
		}
		if height := int(rowBounds[row+1] - start.y); extraColumns+extraRows == 0 && height > 1 { // a tile may hold several slices
			bounds := readBounds(r, inTile[:0], r.UEMax(maxSlices), height)
			for _, y := range bounds[1 : len(bounds)-1] {
				p.slices = append(p.slices, ctu{start.x, start.y + y})
			}
		}
		switch {
		case !hasDeltas:
			tile += extraColumns + 1
			if tile%columns == 0 {
				tile += extraRows * columns
			}
		case len(p.slices) < count:
			tile += int(r.SE())
		}
	}
}

// slicesBeside counts the rectangles in the subpicture that has the one with this
// index. They are in the order of the subpictures, and each of those begins with one.
func (p *pictureTools) slicesBeside(index int, subpictures []ctu) int {
	first := 0
	for i, start := range p.slices {
		if len(subpictures) == 0 || start != subpictures[0] {
			continue
		}
		if i > index {
			return i - first
		}
		first = i
		subpictures = subpictures[1:]
	}
	return len(p.slices) - first
}

// addressBits is the length of an index into count things.
func addressBits(count int) int { return mathbits.Len(uint(count - 1)) }
