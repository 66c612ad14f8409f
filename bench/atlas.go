package main

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/v3c"
)

// maxSlices is the number of 64 by 64 tiles in an atlas of 512 by 512.
const maxSlices = 64

var atlasKind = kindIn(v3c.Codec)

// atlasFrame writes the headers of an atlas frame (ISO/IEC 23090-5 section 8.3.6),
// since no sample has many tiles.
func atlasFrame(order, tiles int) (units [][]byte) {
	const ue, trailing, idr = 0, 1, 23
	// unit takes pairs of a width and a value.
	unit := func(nalType uint32, fields ...uint32) []byte {
		var w bits.Writer
		w.Bits(16, nalType<<9|1)
		for ; len(fields) > 0; fields = fields[2:] {
			if fields[0] == ue {
				w.UE(fields[1])
			} else {
				w.Bits(int(fields[0]), fields[1])
			}
		}
		w.Flag(true)
		return w.Bytes()
	}
	if order == 0 {
		layout := []uint32{1, 1} // one tile
		if tiles > 1 {
			layout = []uint32{1, 0, 1, 1, ue, 0, ue, 0, 1, 1}
		}
		units = [][]byte{
			unit(v3c.TypeASPS, ue, 0, ue, 512, ue, 512, 5, 9, 5, 7, ue, 4, ue, 3, 1, 0, ue, 1, ue, 1, ue, 1, 1, 1, 9, 0, 4, 0, 4, 0, 2, 0),
			unit(v3c.TypeAFPS, append(append([]uint32{ue, 0, ue, 0}, layout...), 2, 0, ue, 0, ue, 0, 3, 0)...),
		}
	}
	for id := range uint32(tiles) {
		nalType := uint32(trailing)
		header := []uint32{ue, 0, ue, 0}
		if order == 0 {
			nalType = idr
			header = append([]uint32{1, 0}, header...)
		}
		if tiles > 1 {
			header = append(header, 6, id)
		}
		units = append(units, unit(nalType, append(header, ue, 1, 8, uint32(order))...))
	}
	return units
}
