package evc

// maxTiles is the most tiles that any level allows: 20 columns of 22 (table A.1).
const maxTiles = 20 * 22

// PPS is a picture parameter set (section 7.3.2.2).
type PPS struct {
	ID, SPSID uint8

	tiled           bool
	tileIDBits      int
	arbitrarySlices bool
}

// ParsePPS reads a PPS NAL unit.
func ParsePPS(unit []byte) (PPS, error) {
	p, err := readPPS(unit)
	return p, invalid("PPS", err)
}

func readPPS(unit []byte) (PPS, error) {
	r := open(unit, TypePPS)
	p := PPS{ID: uint8(r.UEMax(maxPPSID)), SPSID: uint8(r.UEMax(maxSPSID))}
	for range 3 { // reference list sizes, long-term order bits
		r.UE()
	}
	r.Skip(1)
	if p.tiled = !r.Flag(); !p.tiled {
		return p, r.Err() // the rest has no bearing on the start of a slice header
	}
	columns, rows := r.UEMax(maxTiles)+1, r.UEMax(maxTiles)+1
	if uniform := r.Flag(); !uniform {
		for range columns - 1 + rows - 1 {
			r.UE()
		}
	}
	r.Skip(1)
	r.UE() // tile_offset_len_minus1
	p.tileIDBits = r.UEMax(15) + 1
	if r.Flag() { // explicit_tile_id_flag
		r.Skip(columns * rows * p.tileIDBits)
	}
	if r.Flag() { // pic_dra_enabled_flag
		r.Skip(5)
	}
	p.arbitrarySlices = r.Flag()
	return p, r.Err()
}
