package volume

import (
	"bytes"
	"cmp"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// Sets holds the latest parameter sets of a component, for a key frame that lacks them
// when decoding starts there. A copy is a snapshot, which later changes leave alone.
type Sets struct {
	stored []storedUnit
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

func keyOf(c Codec, unit []byte) (key setKey, ok bool) {
	if len(unit) <= nalu.HeaderSize || len(unit) > MaxSetupSize {
		return key, false
	}
	key = setKey{kind: c.Kind(unit), nalType: c.Syntax().Type.Get(nalu.HeaderOf(unit))}
	if !key.kind.IsParameterSet() {
		key.id = unit[nalu.HeaderSize] // an SEI's payload type
		return key, true
	}
	id, err := c.Syntax().SetID(unit)
	key.id = id
	return key, err == nil
}

// Store copies a parameter set, or another unit that holds for a whole stream.
func (s *Sets) Store(c Codec, unit []byte) {
	key, ok := keyOf(c, unit)
	if !ok {
		return
	}
	i := slices.IndexFunc(s.stored, func(old storedUnit) bool { return old.key == key })
	switch {
	case i < 0 && len(s.stored) < MaxSetupUnits:
		s.stored = append(slices.Clip(s.stored), storedUnit{key, bytes.Clone(unit)})
	case i >= 0 && !bytes.Equal(s.stored[i].unit, unit):
		s.stored = slices.Clone(s.stored)
		s.stored[i].unit = bytes.Clone(unit)
	}
}

// Learn stores the parameter sets of a frame.
func (s *Sets) Learn(f *Frame) {
	for _, unit := range f.Units {
		if f.Codec.Kind(unit).IsParameterSet() {
			s.Store(f.Codec, unit)
		}
	}
}

// Units lists what is stored, in the order that it first came.
func (s *Sets) Units() (units [][]byte) {
	for _, set := range s.stored {
		units = append(units, set.unit)
	}
	return units
}

// Complete gives a frame's units with the stored ones that it does not bring itself.
func (s *Sets) Complete(c Codec, frame [][]byte) [][]byte {
	brought := map[setKey]bool{}
	for _, unit := range frame {
		if key, ok := keyOf(c, unit); ok {
			brought[key] = true
		}
	}
	first := slices.IndexFunc(frame, func(unit []byte) bool { return c.Kind(unit).IsSlice() })
	before := slices.Clone(frame[:first])
	after := slices.Clone(frame[first:])
	end := len(after)
	for c.Kind(after[end-1]) == nalu.End {
		end--
	}
	for _, set := range s.stored {
		switch {
		case brought[set.key]:
		case set.key.kind == nalu.Suffix:
			after = slices.Insert(after, end, set.unit)
		default:
			before = append(before, set.unit)
		}
	}
	if len(before) > first {
		slices.SortStableFunc(before, func(a, b []byte) int { return cmp.Compare(c.Kind(a), c.Kind(b)) })
	}
	return append(before, after...)
}
