package volume

import (
	"bytes"
	"cmp"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// Sets holds the latest parameter sets of a component, APS included, for a key frame
// that lacks them when decoding starts there.
type Sets struct {
	codec Codec
	store paramsets.Store
	// announced are the out-of-band units that are no sets, such as SEI that holds for a whole stream.
	announced [][]byte
}

// NewSets starts with none.
func NewSets(c Codec) *Sets { return &Sets{codec: c, store: paramsets.NewStore(c.Syntax())} }

// Announce copies a unit that came out of band.
func (s *Sets) Announce(unit []byte) {
	if len(unit) <= nalu.HeaderSize || len(unit) > MaxSetupSize {
		return
	}
	syntax := s.codec.Syntax()
	if u := syntax.Unit(unit); paramsets.IsSet(syntax, u.Header) {
		s.store.Put(&u)
	} else if i := slices.IndexFunc(s.announced, s.sameMessage(unit)); i >= 0 {
		s.announced[i] = bytes.Clone(unit)
	} else if len(s.announced) < MaxSetupUnits {
		s.announced = append(s.announced, bytes.Clone(unit))
	}
}

// sameMessage matches the units with the type of an SEI unit, and its first payload type.
func (s *Sets) sameMessage(sei []byte) func([]byte) bool {
	typeOf := func(unit []byte) uint8 { return s.codec.Syntax().Type.Get(nalu.HeaderOf(unit)) }
	return func(other []byte) bool {
		return len(other) > nalu.HeaderSize && typeOf(other) == typeOf(sei) && other[nalu.HeaderSize] == sei[nalu.HeaderSize]
	}
}

// Learn stores the parameter sets among the units of a frame.
func (s *Sets) Learn(frame [][]byte) {
	s.store.NextAccessUnit()
	for _, unit := range frame {
		if len(unit) > nalu.HeaderSize {
			u := s.codec.Syntax().Unit(unit)
			s.store.Put(&u)
		}
	}
}

// Snapshot lists the parameter sets in the order that a decoder needs them. The caller must not change the list.
func (s *Sets) Snapshot() []nalu.Unit { return s.store.Snapshot() }

// Complete gives a frame's units with the stored ones that it does not bring itself.
// It learns those before the first slice, since a new SPS makes earlier PPS void.
func (s *Sets) Complete(frame [][]byte) [][]byte {
	kindOf := s.codec.Kind
	first := slices.IndexFunc(frame, func(unit []byte) bool { return kindOf(unit).IsSlice() })
	s.Learn(frame[:first])
	before := append(slices.Clone(frame[:first]), dataOf(s.store.Earlier())...)
	after := slices.Clone(frame[first:])
	end := len(after)
	for kindOf(after[end-1]) == nalu.End {
		end--
	}
	for _, unit := range s.announced {
		switch {
		case slices.ContainsFunc(frame, s.sameMessage(unit)):
		case kindOf(unit) == nalu.Suffix:
			after = slices.Insert(after, end, unit)
		default:
			before = append(before, unit)
		}
	}
	if len(before) > first {
		slices.SortStableFunc(before, func(a, b []byte) int { return cmp.Compare(kindOf(a), kindOf(b)) })
	}
	return append(before, after...)
}

// LeaveOut removes the unwanted frames from a list, and gives their parameter sets to the next frame that stays.
func LeaveOut[F any](frames []F, frameOf func(F) *Frame, unwanted func(F) bool) (kept []F) {
	kept = make([]F, 0, len(frames))
	var carried *Sets
	for _, item := range frames {
		f := frameOf(item)
		switch drop := unwanted(item); {
		case !drop:
			kept = append(kept, item)
			if carried != nil && len(f.Units) > 0 {
				f.Units = carried.Complete(f.Units)
				carried = nil
			}
		case len(f.Units) > 0:
			if carried == nil {
				carried = NewSets(f.Codec)
			}
			carried.Learn(f.Units)
		}
	}
	return kept
}

func dataOf(units []nalu.Unit) (data [][]byte) {
	for _, u := range units {
		data = append(data, u.Data)
	}
	return data
}
