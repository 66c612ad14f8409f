package vp9

import bitstream "gortp/internal/bitstream/vp9"

// maxShortGroups is how many groups in a row may lack pictures before the mode is in doubt.
// An encoder that is short of bits drops a few.
const maxShortGroups = 4

// cadence tells from frame headers where an encoder is in a mode's pattern. Counting pictures
// is not enough: libvpx's SVC encoder starts its pattern again at a key frame, vp9enc goes on
// with it, and both may drop pictures.
type cadence struct {
	// upper counts the pictures since the last of layer 0, and written has the slots that the first three wrote.
	upper   int
	written [3]uint8
	// middle has the slots that layer 1 of 3 writes, once a whole group has been seen.
	// It is 0 if they do not tell it from layer 2.
	middle    uint8
	hasMiddle bool

	shortGroups int // in a row, since the key frame
}

// highestLayer is the highest temporal layer that a picture can have, going by its last frame.
// Lower spatial layers are no guide, since they also write slots for the layer above.
func (s *describer) highestLayer(h *bitstream.Header) uint8 {
	c := &s.cadence
	refs := h.Refs()
	writes := func(slot uint8) bool { return h.Refresh>>slot&1 == 1 }
	switch {
	case len(refs) == 0 || h.Refresh == 0:
		return maxLayers
	case writes(refs[0]) && s.slots[refs[0]].temporal == 0: // it replaces the picture that layer 0 goes on from
		return 0
	case c.hasMiddle && h.Refresh == c.middle, !c.hasMiddle && writes(refs[1]) && !writes(refs[0]): // usually the golden slot
		return 1
	}
	return maxLayers
}

// findPlace counts the places of the pattern that the encoder has left out before a picture. It passes
// none of a lower layer, which later pictures would refer to: the picture takes that place instead.
func (s *describer) findPlace(frames []frame) (skipped int) {
	c := &s.cadence
	if frames[0].header.Key {
		c.upper, c.shortGroups = 0, 0
		return 0
	}
	group, h := s.structure.Group, &frames[len(frames)-1].header
	highest := s.highestLayer(h)
	if highest > 0 {
		c.written[c.upper%len(c.written)] = h.Refresh
		c.upper++
	} else {
		c.endGroup(len(group))
		s.checkCadence()
	}
	for group[(s.position+skipped)%len(group)].Temporal > highest {
		skipped++
	}
	return skipped
}

// endGroup learns from the pictures between two of layer 0.
func (c *cadence) endGroup(length int) {
	if c.upper == len(c.written) {
		c.middle, c.hasMiddle = c.written[1], true
		if c.middle == c.written[0] || c.middle == c.written[2] {
			c.middle = 0
		}
	}
	c.shortGroups++
	if c.upper >= length-1 {
		c.shortGroups = 0
	}
	c.upper = 0
}
