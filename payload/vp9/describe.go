package vp9

import (
	"math/bits"
	"slices"

	bitstream "gortp/internal/bitstream/vp9"
)

// frame is a frame on its way to the wire.
type frame struct {
	data   []byte
	header bitstream.Header
	size   Size
	Descriptor
}

// slot records which frame a reference slot holds.
type slot struct {
	picture           int64 // counted from 1, so 0 for an empty slot
	temporal, spatial uint8
	// passed is set once a switching point has put the frame out of use.
	passed bool
}

// describer works out each frame's layers and references from the frame headers
// and the temporal pattern, which the bitstream lacks.
type describer struct {
	// These start again at each key picture.
	mode      Mode
	structure Structure
	flexible  bool // each frame lists its references, and the group is not sent
	position  int  // of the next picture in structure.group
	changed   bool // structure differs from the one last sent
	ownGroup  bool // structure.group came from the caller, and not from mode

	// These last as long as the stream.
	picture int64
	slots   [bitstream.Slots]slot
	sizes   bitstream.Sizes
	latest  [maxLayers]int64 // the last picture of each temporal layer
	cadence cadence

	onMismatch func(error)
	reported   mismatch // reset when the mode changes
}

// restart begins the pattern again, since a key picture is the first of a group (section 4.2).
func (s *describer) restart(mode Mode, flexible bool, given *Layers) {
	if mode != s.mode {
		s.mode = mode
		s.reported = 0
	}
	group := groups[mode.TemporalLayers]
	if given != nil && mode == (Mode{}) {
		group = nil
	}
	s.structure = Structure{Group: append(s.structure.Group[:0], group...)}
	s.flexible = flexible
	s.position = 0
	s.changed = true
	s.ownGroup = false
}

// step moves on in the pattern. It reports how many picture IDs to skip to stay
// in step with it, and whether the picture may carry a new structure.
func (s *describer) step(frames []frame, given *Layers) (layer GroupPicture, skipped int, first bool) {
	group := &s.structure.Group
	if given != nil {
		layer = GroupPicture{Temporal: given.Temporal, SwitchingUp: given.SwitchingUp}
		if len(given.Group) > 0 && given.Temporal == 0 {
			s.changed = s.changed || s.position != 0 || !slices.Equal(*group, given.Group)
			*group = append((*group)[:0], given.Group...)
			s.position = 0
			s.ownGroup = true
		}
		skipped = s.seek(given.Temporal)
	} else if len(*group) > 1 && !s.ownGroup {
		skipped = s.findPlace(frames)
	}
	if len(*group) == 0 {
		s.picture++
		return layer, 0, layer.Temporal == 0
	}
	position := (s.position + skipped) % len(*group)
	s.position = (position + 1) % len(*group)
	if given == nil {
		layer = (*group)[position]
		if s.flexible { // picture IDs are no index into the group
			skipped = 0
		}
	}
	s.picture += int64(skipped) + 1
	return layer, skipped, position == 0
}

// seek counts the places before the group's next picture of a temporal layer.
// The caller's own group can have pictures that were lost or thinned out
// earlier on the path; a group that does not fit at all is withdrawn.
func (s *describer) seek(temporal uint8) int {
	group := s.structure.Group
	for n := range group {
		if group[(s.position+n)%len(group)].Temporal == temporal && (n == 0 || s.ownGroup) {
			return n
		}
	}
	if len(group) > 0 {
		if s.isNew(mismatchGiven) {
			s.report(mismatchGiven, "a picture is marked as temporal layer %d where the pattern has layer %d",
				temporal, group[s.position].Temporal)
		}
		s.structure.Group = group[:0]
		s.position = 0
		s.changed = true
	}
	return 0
}

// describe fills in the layers and references of one picture's frames.
func (s *describer) describe(frames []frame, layer GroupPicture, given *Layers) {
	shown := 0
	for i := range frames {
		frames[i].size = Size(s.sizes.Update(&frames[i].header))
		shown += int(bit(frames[i].header.Shown))
	}
	if given != nil && bits.OnesCount8(uint8(given.Spatial)) != shown {
		given = &Layers{}
	}
	s.checkLayerCount(frames, shown)

	var next uint8
	for i := range frames {
		f := &frames[i]
		f.Descriptor = Descriptor{Flags: FlagZ, Temporal: layer.Temporal, SwitchingUp: layer.SwitchingUp}
		told := given != nil && given.Spatial != 0 && f.header.Shown
		switch {
		case told:
			f.Spatial = next + uint8(bits.TrailingZeros8(uint8(given.Spatial>>next)))
		case shown == 0 && next > 0: // a hidden frame that ends a kept superframe is no new layer
			f.Spatial = next - 1
		default:
			f.Spatial = s.findLayer(f.size, next, max(shown, 1))
		}
		s.findReferences(f)
		if told {
			f.InterLayer = f.Spatial > 0 && given.InterLayer.Has(f.Spatial)
		}
		// Section 4.4: a frame that is not error resilient also takes its
		// probabilities from the one before it.
		if i > 0 && (f.InterLayer || !f.header.ErrorResilient) {
			frames[i-1].Flags &^= FlagZ
		}
		s.store(f)
		if f.header.Shown {
			next = f.Spatial + 1
			shown--
		}
	}
	s.latest[layer.Temporal] = s.picture
	for i := range s.slots {
		if layer.SwitchingUp && s.slots[i].temporal > layer.Temporal {
			s.slots[i].passed = true
		}
	}
}

// findLayer gives the spatial layer of the first of a picture's remaining
// frames. That is next, unless the encoder left layers out and its size says so.
func (s *describer) findLayer(size Size, next uint8, remaining int) uint8 {
	for layer := int(next); layer+remaining <= s.structure.SpatialLayers; layer++ {
		if s.structure.Sizes[layer] == size {
			return uint8(layer)
		}
	}
	return next
}

// findReferences sets P, D and P_DIFF. A header names three slots even if the
// frame uses fewer, so this leaves out those that the layers rule out (section 3).
func (s *describer) findReferences(f *frame) {
	predicted := false
	for i, index := range f.header.Refs() {
		switch ref := &s.slots[index]; {
		case ref.picture == s.picture:
			f.InterLayer = f.InterLayer || ref.spatial < f.Spatial
		case ref.picture == 0:
			predicted = true
		case ref.temporal > f.Temporal || ref.passed:
			if i == 0 { // the "last" slot, which encoders do use
				s.reportReference(f, ref)
			}
		case ref.spatial == f.Spatial:
			predicted = true
			if diff := s.picture - ref.picture; diff <= maxDiff {
				f.Diffs.add(uint8(diff))
			}
		}
	}
	s.checkPrediction(f)
	// Section 4.2: P=0 requires TID=0, and P=1 at least one P_DIFF.
	f.set(FlagP, predicted || f.Temporal > 0 || len(f.header.Refs()) > 0 && !f.InterLayer)
	if f.Has(FlagP) && f.Diffs[0] == 0 {
		f.Diffs[0] = uint8(min(s.picture-slices.Max(s.latest[:f.Temporal+1]), maxDiff))
	}
}

func (s *describer) store(f *frame) {
	for refresh := f.header.Refresh; refresh != 0; refresh &= refresh - 1 {
		s.slots[bits.TrailingZeros8(refresh)] = slot{picture: s.picture, temporal: f.Temporal, spatial: f.Spatial}
	}
	if f.Spatial >= uint8(s.structure.SpatialLayers) {
		s.structure.SpatialLayers = int(f.Spatial) + 1
		s.changed = true
	}
	// A hidden frame's size is not what a receiver will see, but is better than none.
	known := &s.structure.Sizes[f.Spatial]
	if f.size != *known && f.size.Width > 0 && (f.header.Shown || known.Width == 0) {
		*known = f.size
		s.changed = true
	}
}
