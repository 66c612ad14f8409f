package nal

import (
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// recovery follows which access units may depend on missing data.
type recovery struct {
	// broken says that a key access unit is needed.
	broken bool
	// resumed says that decoding began again at the last key access unit, whose
	// RASL pictures refer to what came before.
	resumed bool

	// These are what the stream has shown of itself.
	seenSlice bool
	// volatile says that pictures bring sets of their own, and sliced that they
	// can have several slices.
	volatile, sliced bool
}

// admit reports whether an access unit can be decoded.
func (r *recovery) admit(au *accessUnit, damaged bool, sets *paramsets.Feed, newSets bool) bool {
	whole := !au.holed && !damaged && (!au.headless || r.startsWhole(au, sets))
	r.learn(au, newSets)
	switch {
	case damaged:
		r.broken = true
	case au.kinds.IsKey() && whole:
		r.resumed, r.broken = r.broken, false
	}
	return !r.broken && (!r.resumed || !au.kinds.Has(nalu.SkippedSlice))
}

// startsWhole judges an access unit that follows a gap. No packet says that it
// is the first of one, so this goes by what the stream is known to put first.
func (r *recovery) startsWhole(au *accessUnit, sets *paramsets.Feed) bool {
	switch first := au.units[0].Kind; {
	case first <= nalu.SequenceSet:
		return true
	case first == nalu.PictureSet:
		return false // as a rule, it follows a sequence set
	case !first.IsSlice():
		return !r.volatile
	case !r.seenSlice:
		return au.opening == nalu.NextAccessUnit || sets.Latest(nalu.PictureSet) == nil
	}
	return !r.volatile && !r.sliced
}

func (r *recovery) learn(au *accessUnit, newSets bool) {
	r.volatile = r.volatile || au.kinds.Has(nalu.AdaptationSet) || au.kinds.Has(nalu.PictureHeader) || newSets && r.seenSlice
	r.seenSlice = r.seenSlice || au.kinds.HasSlice()
	for i, slices := 0, 0; i < len(au.units) && !r.sliced; i++ {
		if au.units[i].Kind.IsSlice() {
			slices++
		}
		r.sliced = slices > 1
	}
}
