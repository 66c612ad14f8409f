package nal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

// parameterSets holds the latest parameter set of each type and id, and knows
// which of them the other side has yet to get.
type parameterSets struct {
	format *wire.Format
	// sets are ordered by kind, and then by their last change.
	sets []*storedSet
	// extras are out-of-band units of other kinds, which are delivered once.
	extras, announcedExtras []unit
	// version counts changes to the sets.
	version uint64
	// serial counts access units.
	serial  uint64
	pending bool
}

type storedSet struct {
	unit
	id      uint8
	pending bool
	seen    uint64 // the serial of the last access unit that had it
	// announced is the content that was last given out of band.
	announced []byte
}

// classify checks out-of-band units and copies the good ones.
func (s *parameterSets) classify(units [][]byte) (good []unit, err error) {
	var errs []error
	for _, data := range units {
		if len(data) <= nalu.HeaderSize || len(data) > maxSetSize {
			errs = append(errs, fmt.Errorf("an out-of-band unit has %d bytes, and must have 3 to %d", len(data), maxSetSize))
		} else if u := s.format.Unit(bytes.Clone(data)); u.Kind == nalu.Unspecified {
			errs = append(errs, fmt.Errorf("an out-of-band unit is of type %d, which decoders do not take", s.format.Type.Get(u.Header)))
		} else {
			good = append(good, u)
		}
	}
	return good, errors.Join(errs...)
}

// announce takes out-of-band units. Those that it was given before change
// nothing, since the stream may have replaced them by now.
func (s *parameterSets) announce(units []unit) {
	var extras []unit
	for _, u := range units {
		if !u.Kind.IsParameterSet() {
			extras = append(extras, u)
		} else if set, _ := s.find(&u); set == nil || !bytes.Equal(set.announced, u.Data) {
			if set = s.store(&u, s.serial+1); set != nil {
				set.announced = u.Data
			}
		}
	}
	if !slices.EqualFunc(extras, s.announcedExtras, func(a, b unit) bool { return bytes.Equal(a.Data, b.Data) }) {
		s.announcedExtras, s.extras, s.pending = extras, slices.Clone(extras), true
	}
}

// observe stores the sets of an access unit, whether or not it will be passed on.
func (s *parameterSets) observe(units []unit, kinds kindSet) {
	s.serial++
	if kinds&setKinds == 0 {
		return
	}
	for i := range units {
		if units[i].Kind.IsParameterSet() {
			s.store(&units[i], s.serial)
		}
	}
}

func (s *parameterSets) find(u *unit) (*storedSet, error) {
	id, err := s.format.SetID(u.Data)
	if err != nil {
		return nil, err
	}
	for _, set := range s.sets {
		if set.id == id && set.Kind == u.Kind {
			return set, nil
		}
	}
	return nil, nil
}

func (s *parameterSets) store(u *unit, serial uint64) *storedSet {
	set, err := s.find(u)
	switch {
	case err != nil || len(u.Data) > maxSetSize:
		return nil
	case set == nil:
		set = &storedSet{}
		set.id, _ = s.format.SetID(u.Data)
	case bytes.Equal(set.Data, u.Data):
		set.seen = serial
		return set
	default:
		s.sets = slices.DeleteFunc(s.sets, func(other *storedSet) bool { return other == set || s.outdates(set, other, serial) })
	}
	set.unit, set.pending, set.seen = s.format.Unit(bytes.Clone(u.Data)), true, serial
	place := len(s.sets)
	for place > 0 && s.sets[place-1].Kind > set.Kind {
		place--
	}
	s.sets, s.pending = slices.Insert(s.sets, place, set), true
	s.version++
	return set
}

// outdates reports whether a changed sequence set ends the life of another set.
// Decoders reject a repeated picture set that does not fit the new sequence.
func (s *parameterSets) outdates(changed, other *storedSet, serial uint64) bool {
	if changed.Kind != nalu.SequenceSet || other.Kind != nalu.PictureSet || other.seen >= serial || s.format.SequenceSetOf == nil {
		return false
	}
	id, err := s.format.SequenceSetOf(other.Data)
	return err == nil && id == changed.id
}

// latest gives the set of a kind that changed last, or nil.
func (s *parameterSets) latest(kind nalu.Kind) []byte {
	for _, set := range slices.Backward(s.sets) {
		if set.Kind == kind {
			return set.Data
		}
	}
	return nil
}

// list gives the sets that the selector keeps. Their bytes never change.
func (s *parameterSets) list(selected *selector) (sets [][]byte) {
	for _, set := range s.sets {
		if selected.keeps(&set.unit) {
			sets = append(sets, set.Data)
		}
	}
	return sets
}

// repeat has all sets go with the next access unit.
func (s *parameterSets) repeat() {
	for _, set := range s.sets {
		set.pending, s.pending = true, true
	}
}

// repeatAnnounced does so for all that came out of band.
func (s *parameterSets) repeatAnnounced() {
	for _, set := range s.sets {
		set.pending = set.pending || set.announced != nil
	}
	s.extras, s.pending = slices.Clone(s.announcedExtras), true
}

// complete takes an access unit that is being passed on, and adds what is
// pending and not already in it.
func (s *parameterSets) complete(units []unit, selected *selector) []unit {
	if !s.pending {
		return units
	}
	s.delivered(units)
	if !kindsOf(units).hasSlice() {
		return units
	}
	s.pending = false
	for _, set := range s.sets {
		if set.pending && selected.keeps(&set.unit) {
			units, set.pending = insert(units, set.unit), false
		}
		s.pending = s.pending || set.pending
	}
	for _, extra := range s.extras {
		units = insert(units, extra)
	}
	s.extras = nil
	return units
}

func (s *parameterSets) delivered(units []unit) {
	for i := range units {
		u := &units[i]
		if !u.Kind.IsParameterSet() {
			s.extras = slices.DeleteFunc(s.extras, func(extra unit) bool { return bytes.Equal(extra.Data, u.Data) })
		} else if set, _ := s.find(u); set != nil {
			set.pending = false
		}
	}
}

// outOfBandFrame gives the pending units as an access unit of their own if they
// have a slice, as V3C allows, that next does not bring.
func (s *parameterSets) outOfBandFrame(next []unit, selected *selector) []unit {
	isMissingSlice := func(extra unit) bool {
		return extra.Kind.IsSlice() && !slices.ContainsFunc(next, func(u unit) bool { return bytes.Equal(u.Data, extra.Data) })
	}
	if !slices.ContainsFunc(s.extras, isMissingSlice) {
		return nil
	}
	units := s.extras
	s.extras = nil
	return s.complete(units, selected)
}

// insert puts a unit in its place, which for a parameter set is after any delimiter.
func insert(units []unit, u unit) []unit {
	place := slices.IndexFunc(units, func(other unit) bool { return other.Kind > u.Kind })
	if place < 0 {
		place = len(units)
	}
	return slices.Insert(units, place, u)
}
