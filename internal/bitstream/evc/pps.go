package evc

import "gortp/internal/bitstream/bits"

// maxTiles is the most tiles that any level allows: 20 columns of 22 (table A.1).
const maxTiles = 20 * 22

// PPS is a picture parameter set (section 7.3.2.2).
type PPS struct {
	ID, SPSID uint8

	lists pictureLists

	tiled           bool
	tileIDBits      int
	arbitrarySlices bool
	// firstTile and lastTile are the ids of the top left and bottom right tiles.
	firstTile, lastTile uint16
	// draSet is the SetID of the APS for dynamic range adjustment, if hasDRA.
	hasDRA bool
	draSet uint8
}

// ParsePPS reads a PPS NAL unit.
func ParsePPS(unit []byte) (PPS, error) {
	p, err := readPPS(unit)
	return p, invalid("PPS", err)
}

func readPPS(unit []byte) (PPS, error) {
	r := open(unit, TypePPS)
	p := PPS{ID: uint8(r.UEMax(maxPPSID)), SPSID: uint8(r.UEMax(maxSPSID))}
	p.lists.active = [2]uint8{uint8(min(r.UE(), maxEntries) + 1), uint8(min(r.UE(), maxEntries) + 1)}
	r.UE() // additional_lt_poc_lsb_len
	p.lists.hasSecondIndex = r.Flag()
	p.tiled = !r.Flag()
	tiles := 1
	if p.tiled {
		tiles = readTileGrid(&r)
	}
	err := r.Err()
	p.tileIDBits = r.UEMax(15) + 1
	p.lastTile = uint16(tiles - 1)
	if r.Flag() { // explicit_tile_id_flag
		for i := range tiles {
			p.lastTile = uint16(r.Bits(p.tileIDBits))
			if i == 0 {
				p.firstTile = p.lastTile
			}
		}
	}
	p.hasDRA = r.Flag()
	if p.hasDRA {
		p.draSet = readAdaptationID(&r, apsDRA)
	}
	p.arbitrarySlices = r.Flag()
	if !p.tiled {
		// Streams from before the final standard end differently, and their slices can be read all the same.
		return PPS{ID: p.ID, SPSID: p.SPSID, lists: p.lists, hasDRA: p.hasDRA, draSet: p.draSet}, err
	}
	return p, r.Err()
}

// readTileGrid reads from num_tile_columns_minus1 to tile_offset_len_minus1, and counts the tiles.
func readTileGrid(r *bits.Reader) int {
	columns := r.UEMax(maxTiles) + 1
	rows := r.UEMax(maxTiles) + 1
	if uniform := r.Flag(); !uniform {
		for range columns - 1 + rows - 1 {
			r.UE()
		}
	}
	r.Skip(1)
	r.UE()
	if columns*rows > maxTiles {
		r.Fail(bits.ErrRange)
		return 1
	}
	return columns * rows
}
