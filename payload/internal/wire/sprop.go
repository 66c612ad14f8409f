package wire

import (
	"maps"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// UnitLists has the place of each sprop parameter's list, by the kind of unit that it is for.
type UnitLists map[nalu.Kind]*[][]byte

// CleanLists takes out the start codes that cameras leave in sprop parameters. Where
// an item turns out to be several units, each goes to the list of its kind. Units
// that are left without a body are dropped.
func (f *Format) CleanLists(lists UnitLists) {
	moved := map[nalu.Kind][][]byte{}
	for _, kind := range slices.Sorted(maps.Keys(lists)) {
		var cleaned [][]byte
		for _, item := range *lists[kind] {
			units := f.WithoutStartCodes(nil, item)
			for _, unit := range units {
				if len(unit) <= nalu.HeaderSize {
					continue
				}
				if own := f.Kind(nalu.HeaderOf(unit)); len(units) > 1 && own != kind && lists[own] != nil {
					moved[own] = append(moved[own], unit)
				} else {
					cleaned = append(cleaned, unit)
				}
			}
		}
		*lists[kind] = cleaned
	}
	for kind, units := range moved {
		*lists[kind] = append(units, *lists[kind]...)
	}
}
