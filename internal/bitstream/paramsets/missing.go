package paramsets

import "gortp/internal/bitstream/nalu"

// Missing appends the sets that the decoder lacks and the filter keeps, in the order
// of their kinds. It is Complete for a caller that does not have the picture's units,
// and that calls Delivered for what it sends. The sets are valid until the next Observe.
func (f *Feed) Missing(units []nalu.Unit, filter Filter) []nalu.Unit {
	for _, stored := range f.sets {
		if stored.delivery != delivered && filter.Keeps(&stored.Unit) {
			units = append(units, stored.Unit)
		}
	}
	return units
}
