package vp9

import (
	"fmt"
	"slices"
)

// mismatch is a set of ways in which a stream contradicts its mode.
type mismatch uint8

const (
	mismatchGiven mismatch = 1 << iota
	mismatchLayers
	mismatchReference
	mismatchResilience
	mismatchInterLayer
	mismatchCadence
)

// isNew reports whether a kind of mismatch is still to be told. Asking first
// saves the allocations of a report's arguments.
func (s *describer) isNew(kind mismatch) bool { return s.reported&kind == 0 && s.onMismatch != nil }

func (s *describer) report(kind mismatch, format string, args ...any) {
	s.reported |= kind
	s.onMismatch(fmt.Errorf("the stream contradicts scalability mode %v: %s", s.mode, fmt.Sprintf(format, args...)))
}

func (s *describer) checkLayerCount(frames []frame, shown int) {
	want := s.mode.SpatialLayers
	// An encoder may leave layers out, but not from a key picture.
	if want > 0 && (shown > want || shown < want && shown > 0 && frames[0].header.Key) && s.isNew(mismatchLayers) {
		s.report(mismatchLayers, "a picture has %d spatial layers, and the mode has %d", shown, want)
	}
}

func (s *describer) checkCadence() {
	if s.cadence.shortGroups > maxShortGroups && s.isNew(mismatchCadence) {
		s.report(mismatchCadence, "the encoder makes fewer than %d temporal layers, going by the slots that its frames write",
			s.mode.TemporalLayers)
	}
}

func (s *describer) reportReference(f *frame, ref *slot) {
	if s.isNew(mismatchReference) {
		s.report(mismatchReference, "a picture in temporal layer %d is predicted from the one %d before it, in layer %d, "+
			"which a receiver may have dropped", f.Temporal, s.picture-ref.picture, ref.temporal)
	}
}

func (s *describer) checkPrediction(f *frame) {
	if s.mode == (Mode{}) || f.header.Key || f.header.ShowExisting {
		return
	}
	afterHigher := slices.Contains(s.latest[f.Temporal+1:], s.picture-1) && s.picture > 1
	if f.Spatial == 0 && afterHigher && !f.header.ErrorResilient && s.isNew(mismatchResilience) {
		s.report(mismatchResilience, "a picture in temporal layer %d follows one of a higher layer and is not error resilient", f.Temporal)
	}
	// A layer that starts afresh needs the one below it in any mode.
	if f.Spatial == 0 || f.Diffs[0] == 0 || f.InterLayer != s.mode.KeyOnly || !s.isNew(mismatchInterLayer) {
		return
	}
	if f.InterLayer {
		s.report(mismatchInterLayer,
			"spatial layer %d is predicted from the layer below outside key pictures; use the mode without _KEY", f.Spatial)
	} else {
		s.report(mismatchInterLayer,
			"spatial layer %d is not predicted from the layer below outside key pictures; use the _KEY mode", f.Spatial)
	}
}
