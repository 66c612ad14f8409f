package layers

import (
	"errors"
	"slices"
)

// ErrNothingChosen reports a choice that leaves no picture. It is no reason to
// stop, since the layers may yet come.
var ErrNothingChosen = errors.New("the stream has no picture in the layers or tiles that were chosen")

// maxAbsence is how many access units may lack the chosen layers where no key frame tells more.
const maxAbsence = 128

// Absence finds a choice that leaves nothing. Its zero value is for a new choice.
type Absence struct {
	settled bool // a chosen picture has come, or the lack has been reported
	missed  int
}

// Note takes each access unit or VP9 picture, and returns ErrNothingChosen at most
// once. A key frame has a picture in every layer of its stream, so one is proof enough.
func (a *Absence) Note(hasChosen, key bool) error {
	if a.settled {
		return nil
	}
	a.missed++
	a.settled = hasChosen || key || a.missed >= maxAbsence
	if a.settled && !hasChosen {
		return ErrNothingChosen
	}
	return nil
}

// absence is an Absence with the choice that it is about.
type absence struct {
	Absence
	layers uint64
	tiles  []uint16
}

// EndAccessUnit follows its last picture, and says whether any was part of the
// choice. The error is ErrNothingChosen.
func (s *Selector) EndAccessUnit(hasChosen, key bool) error {
	a := &s.absence
	if a.layers != s.wanted[0] || !slices.Equal(a.tiles, s.tiles) {
		*a = absence{layers: s.wanted[0], tiles: slices.Clone(s.tiles)}
	}
	return a.Note(hasChosen, key)
}
