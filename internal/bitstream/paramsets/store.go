// Package paramsets keeps the parameter sets of a NAL stream, so that a decoder
// can be started in the middle of it. Adaptation parameter sets (APS) count too,
// since a picture may refer to one from before its key frame.
package paramsets

import (
	"bytes"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// MaxSize bounds a set that is stored. No level of any codec comes near it.
const MaxSize = 64 << 10

// Store holds the latest set of each kind and id.
type Store struct {
	codec *nalu.Codec
	// sets are ordered by kind. Within a kind other than APS, the one that changed last is last.
	sets    []*set
	version uint64
	// accessUnit counts the calls of NextAccessUnit.
	accessUnit uint64
	// snapshot is nil until it is asked for, and after each change.
	snapshot []nalu.Unit
}

type set struct {
	// The bytes of an APS are overwritten by its successor, since many pictures
	// bring one, unless a snapshot shares them. Those of the other kinds never change.
	nalu.Unit
	shared bool
	id     uint8
	// accessUnit is the last one that had the set.
	accessUnit uint64
	// delivery starts again with each new content, and is a Feed's to change.
	delivery delivery
}

// delivery says which decoders have had a set.
type delivery uint8

const (
	pending  delivery = iota // some decoder that has begun may lack it
	repeated                 // all have, but one that begins where the sets were last repeated
	delivered
)

// NewStore starts with no sets.
func NewStore(codec *nalu.Codec) Store { return Store{codec: codec} }

// IsSet reports whether a unit is a parameter set, an APS, or VVC's operating point information.
func IsSet(codec *nalu.Codec, h nalu.Header) bool {
	kind := codec.Kind(h)
	return kind.IsParameterSet() || kind == nalu.OperatingPoint || codec.IsAdaptationSet(h)
}

// Put stores a copy of a unit that IsSet. It ignores other units, and those whose id cannot be read.
func (s *Store) Put(u *nalu.Unit) { s.put(u) }

// NextAccessUnit follows the sets of an access unit.
func (s *Store) NextAccessUnit() { s.accessUnit++ }

// Version changes whenever a set other than an APS does.
func (s *Store) Version() uint64 { return s.version }

// Latest gives the set of a kind that changed last, or nil.
func (s *Store) Latest(kind nalu.Kind) []byte {
	for _, stored := range slices.Backward(s.sets) {
		if stored.Kind == kind {
			return stored.Data
		}
	}
	return nil
}

// Snapshot gives all sets in the order that a decoder needs them, ready to go
// before a picture. Nothing changes the result, and nor may the caller: snapshots
// share the sets that they have in common.
func (s *Store) Snapshot() []nalu.Unit {
	if s.snapshot == nil {
		s.snapshot = make([]nalu.Unit, len(s.sets))
		for i, stored := range s.sets {
			s.snapshot[i] = stored.Unit
			stored.shared = true
		}
	}
	return s.snapshot
}

// Earlier gives the part of a Snapshot that has not been put since NextAccessUnit.
func (s *Store) Earlier() (units []nalu.Unit) {
	for i, u := range s.Snapshot() {
		if s.sets[i].accessUnit < s.accessUnit {
			units = append(units, u)
		}
	}
	return units
}

// Clear forgets all sets.
func (s *Store) Clear() {
	s.sets = nil
	s.snapshot = nil
	s.version++
}

// key gives what a unit is stored under. A suffix APS shares the ids of the prefix ones.
func (s *Store) key(u *nalu.Unit) (kind nalu.Kind, id uint8, ok bool) {
	switch {
	case len(u.Data) > MaxSize:
		return 0, 0, false
	case u.Kind == nalu.OperatingPoint:
		return u.Kind, 0, true
	case u.Kind.IsParameterSet():
		kind = u.Kind
	case s.codec.IsAdaptationSet(u.Header):
		kind = nalu.AdaptationSet
	default:
		return 0, 0, false
	}
	id, err := s.codec.SetID(u.Data)
	if err != nil {
		return 0, 0, false
	}
	return kind, id, true
}

// find gives the stored set that a unit would replace, or nil.
func (s *Store) find(u *nalu.Unit) *set {
	if kind, id, ok := s.key(u); ok {
		return s.lookUp(kind, id)
	}
	return nil
}

func (s *Store) lookUp(kind nalu.Kind, id uint8) *set {
	for _, stored := range s.sets {
		if stored.id == id && stored.Kind == kind {
			return stored
		}
	}
	return nil
}

// put is Put, and gives the stored set, or nil.
func (s *Store) put(u *nalu.Unit) *set {
	kind, id, ok := s.key(u)
	if !ok {
		return nil
	}
	stored := s.lookUp(kind, id)
	switch {
	case stored != nil && bytes.Equal(stored.Data, u.Data):
	case kind == nalu.AdaptationSet:
		if stored == nil {
			stored = s.add(kind, id)
		}
		stored.overwrite(s.codec, u)
		s.snapshot = nil
	default:
		if stored != nil {
			s.retire(stored)
		}
		stored = s.add(kind, id)
		stored.Unit = s.codec.Unit(bytes.Clone(u.Data))
		s.snapshot = nil
		s.version++
	}
	stored.accessUnit = s.accessUnit
	return stored
}

func (s *Store) add(kind nalu.Kind, id uint8) *set {
	added := &set{Unit: nalu.Unit{Kind: kind}, id: id}
	place := len(s.sets)
	for place > 0 && s.sets[place-1].Kind > kind {
		place--
	}
	s.sets = slices.Insert(s.sets, place, added)
	return added
}

// overwrite stores an APS as a prefix one, so that it can go before a picture.
func (stored *set) overwrite(codec *nalu.Codec, u *nalu.Unit) {
	stored.Header = u.Header
	if u.Kind != nalu.AdaptationSet {
		prefixType := slices.Index(codec.Kinds[:], nalu.AdaptationSet)
		stored.Header = codec.Type.Set(u.Header, uint8(prefixType))
	}
	if stored.shared {
		stored.Data = nil
		stored.shared = false
	}
	stored.Data = append(stored.Data[:0], u.Data...)
	stored.Header.Put(stored.Data)
	stored.delivery = pending
}

// retire removes a set that is being replaced. A sequence set takes its picture
// sets from earlier access units along, since decoders reject a repeated picture
// set that does not fit the new sequence.
func (s *Store) retire(old *set) {
	s.sets = slices.DeleteFunc(s.sets, func(other *set) bool {
		return other == old || old.Kind == nalu.SequenceSet && other.accessUnit < s.accessUnit && s.refersTo(other, old.id)
	})
}

func (s *Store) refersTo(stored *set, sequenceSet uint8) bool {
	if s.codec.SequenceSetOf == nil {
		return false
	}
	id, err := s.codec.SequenceSetOf(stored.Data)
	return err == nil && id == sequenceSet
}
