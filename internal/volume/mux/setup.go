package mux

import (
	"bytes"
	"cmp"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// setup is what a group needs from before it, when it is the first that a
// decoder gets or follows a dropped one.
type setup struct {
	codec volume.Codec
	sets  []storedUnit
	// standing is an atlas frame that holds until another comes: one from out of
	// band, the only one so far, or the latest common atlas key frame.
	standing  [][]byte
	outOfBand bool
	frames    int
}

type storedUnit struct {
	key  setKey
	unit []byte
}

// setKey says which earlier unit a unit replaces.
type setKey struct {
	kind        nalu.Kind
	nalType, id uint8
}

func (s *setup) keyOf(unit []byte) (key setKey, ok bool) {
	if len(unit) <= nalu.HeaderSize || len(unit) > volume.MaxSetupSize {
		return key, false
	}
	h := nalu.HeaderOf(unit)
	key = setKey{kind: s.codec.Syntax().Kind(h), nalType: s.codec.Syntax().Type.Get(h)}
	if !key.kind.IsParameterSet() {
		key.id = unit[nalu.HeaderSize] // an SEI's payload type
		return key, true
	}
	id, err := s.codec.Syntax().SetID(unit)
	key.id = id
	return key, err == nil
}

func (s *setup) store(unit []byte) {
	key, ok := s.keyOf(unit)
	switch i := slices.IndexFunc(s.sets, func(old storedUnit) bool { return old.key == key }); {
	case ok && i >= 0 && !bytes.Equal(s.sets[i].unit, unit):
		s.sets[i].unit = bytes.Clone(unit)
	case ok && i < 0 && len(s.sets) < volume.MaxSetupUnits:
		s.sets = append(s.sets, storedUnit{key, bytes.Clone(unit)})
	}
}

// announce takes an out-of-band atlas unit.
func (s *setup) announce(unit []byte) {
	switch kind := s.codec.Syntax().Kind(nalu.HeaderOf(unit)); {
	case !kind.IsSlice():
		if s.frames == 0 && kind != nalu.End && kind != nalu.Unspecified {
			s.store(unit)
		}
	case s.frames == 0 && len(s.standing) < v3c.MaxTiles &&
		!slices.ContainsFunc(s.standing, func(old []byte) bool { return bytes.Equal(old, unit) }):
		s.standing, s.outOfBand = append(s.standing, bytes.Clone(unit)), true
	}
}

// learn takes a frame that has been written or dropped.
func (s *setup) learn(f *frame, common bool) {
	for _, unit := range f.Units {
		if s.codec.Kind(unit).IsParameterSet() {
			s.store(unit)
		}
	}
	switch s.frames++; {
	case s.codec != volume.AtlasCodec:
	case f.Key && (common || s.frames == 1):
		s.standing, s.outOfBand = f.Units, false
	case !common:
		s.standing, s.outOfBand = nil, false
	}
}

// complete gives a frame's units with the stored ones that it does not bring itself.
func (s *setup) complete(frame [][]byte) [][]byte {
	brought := map[setKey]bool{}
	for _, unit := range frame {
		if key, ok := s.keyOf(unit); ok {
			brought[key] = true
		}
	}
	first := slices.IndexFunc(frame, func(unit []byte) bool { return s.codec.Kind(unit).IsSlice() })
	before, after := slices.Clone(frame[:first]), slices.Clone(frame[first:])
	end := len(after)
	for s.codec.Kind(after[end-1]) == nalu.End {
		end--
	}
	for _, set := range s.sets {
		switch {
		case brought[set.key]:
		case set.key.kind == nalu.Suffix:
			after = slices.Insert(after, end, set.unit)
		default:
			before = append(before, set.unit)
		}
	}
	if len(before) > first {
		slices.SortStableFunc(before, func(a, b []byte) int { return cmp.Compare(s.codec.Kind(a), s.codec.Kind(b)) })
	}
	return append(before, after...)
}
