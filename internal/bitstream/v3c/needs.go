package v3c

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Inspectable is Codec with its Inspector.
var Inspectable = Codec.WithInspector(func() nalu.Inspector { return new(Tracker) })

// EndAccessUnit implements nalu.Inspector.
func (t *Tracker) EndAccessUnit() { t.tiles = t.tiles[:0] }

// SlicesDue implements nalu.Inspector. A stream may carry any of an atlas's tiles,
// so the layout does not tell.
func (*Tracker) SlicesDue() bool { return false }

// Needs implements nalu.Inspector. A tile header names an AAPS even in a stream
// that has none, so it does not show whether one is needed.
func (t *Tracker) Needs(unit []byte) nalu.Needs {
	var h tile
	if !t.readTile(&h, unit) {
		return nalu.Unexplained(t.unreadable)
	}
	needs := nalu.Needs{Lacks: nalu.UnnamedSets}
	// Tiles come in any order, so only all of them show that the first is there.
	if !IsCommon(h.nalType) && len(t.tiles) < t.frameSetOf(unit).tiles {
		needs.Lacks |= nalu.LacksStart
	}
	return needs
}

func (t *Tracker) frameSetOf(tile []byte) *frameSet {
	r := bits.NewReader(tile[nalu.HeaderSize:])
	if kinds[TypeOf(tile)] == nalu.IntraSlice {
		r.Skip(1)
	}
	return &t.frames[r.UEMax(maxFrameSets-1)]
}

// checkStored notes an ASPS that could not be read.
func (t *Tracker) checkStored(set []byte) {
	if TypeOf(set) == TypeASPS {
		id, _ := setID(set)
		t.unreadable = t.unreadable || !t.sequences[id].valid
	}
}
