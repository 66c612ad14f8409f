package layers

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// Apply cuts an access unit down, in place. After an error that wraps ErrSelection
// it keeps all layers. ErrNothingChosen comes once for each choice.
func (s *Selector) Apply(units []nalu.Unit, kinds nalu.KindSet, choice *Choice, sets *paramsets.Store) ([]nalu.Unit, error) {
	if s.KeepsAll(choice) {
		s.started = s.started || kinds.HasSlice()
		s.tiles = nil
		s.outputLayerSet = All
		s.gate.subGOP = subGOP{}
		s.references.forget()
		return units, nil
	}
	var err error
	if kinds.HasSlice() {
		err = s.StartAccessUnit(choice, EveryLayer, sets)
		s.pictures(units)
		s.Refer(units[slices.IndexFunc(units, func(u nalu.Unit) bool { return u.Kind.IsSlice() })].Data, sets)
		wanted := slices.ContainsFunc(units, func(u nalu.Unit) bool { return u.Kind.IsSlice() && s.Wants(u.Header) && s.hasTile(&u) })
		if err == nil {
			err = s.EndAccessUnit(wanted, kinds.IsKey())
		}
	}
	units = slices.DeleteFunc(units, func(u nalu.Unit) bool { return !s.gate.Passes(s.format, u.Header) || !s.hasTile(&u) })
	if kinds.HasSlice() && !nalu.KindsOf(units).HasSlice() {
		units = slices.DeleteFunc(units, func(u nalu.Unit) bool { return !OutlivesPictures(u.Kind) })
	}
	return units, err
}

// pictures calls Picture for each layer that has slices among the units.
func (s *Selector) pictures(units []nalu.Unit) {
	var first *nalu.Unit
	var kind nalu.Kind
	for i := range units {
		u := &units[i]
		switch {
		case !u.Kind.IsSlice():
		case first == nil || s.format.Layer.Get(u.Header) != s.format.Layer.Get(first.Header):
			if first != nil {
				s.Picture(first.Header, kind)
			}
			first = u
			kind = u.Kind
		case u.Kind != kind:
			kind = nalu.Slice
		}
	}
	s.Picture(first.Header, kind)
}

func (s *Selector) hasTile(u *nalu.Unit) bool {
	return len(s.tiles) == 0 || !s.format.HasTile(u.Header) || slices.Contains(s.tiles, u.Tile)
}
