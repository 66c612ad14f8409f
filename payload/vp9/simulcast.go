package vp9

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

// maxAbsence is how many pictures in a row may lack the decoder's layer before it counts
// as stopped. An encoder that is short of bits leaves a layer out of a few.
const maxAbsence = 8

// simulcast knows which spatial layers the decoder can follow. In the modes S2T1 to S3T3
// each layer is a stream of its own, whose key frames overwrite the references of all the
// others. In other modes the key frame serves every layer, and nothing is left out here.
type simulcast struct {
	// These start again at each key frame.
	layer  uint8 // of the key frame
	alone  bool  // no higher layer builds on it (the Z bit)
	absent int   // pictures begun since the last frame of that layer or a higher one

	// before is what a lower layer's key frame has replaced, while that frame is still held.
	// Its layer is 0 at other times.
	before decoderState
}

// decoderState is what a key frame replaces.
type decoderState struct {
	layer      uint8
	alone      bool
	references references
	slots      bitstream.Sizes
	format     Format
	color      Color
}

// needsEarlierPictures reports whether a frame can only go on from its own layer's past.
func (d *Descriptor) needsEarlierPictures() bool { return d.Has(FlagP) && !d.needsLowerLayer() }

// follows reports whether a frame belongs to the stream that the decoder is given.
func (d *Depacketizer) follows(desc *Descriptor, data []byte) bool {
	s := &d.simulcast
	switch {
	case desc.Spatial == s.layer || startsKeyFrame(desc, data):
		return true
	case desc.Spatial < s.layer:
		return false
	case !desc.needsEarlierPictures():
		s.alone = false
	case desc.Spatial == s.before.layer:
		d.withdrawKeyFrame()
		return true
	}
	return !s.alone
}

// switchTo starts the decoder's stream at the key frame that has just been collected.
// It takes the place of the picture's lower layers.
func (d *Depacketizer) switchTo(key *Descriptor) {
	s, out := &d.simulcast, &d.out
	if key.Spatial < s.layer {
		s.before = decoderState{s.layer, s.alone, d.references, out.slots, out.frame.Format, out.frame.Color}
	} else if key.Spatial >= s.before.layer {
		s.before.layer = 0
	}
	s.layer, s.alone, s.absent = key.Spatial, key.Has(FlagZ), 0
	if key.Spatial > 0 {
		d.stats.Dropped[payload.Layer] += uint64(out.count)
		out.dropEarlier()
	}
}

// withdrawKeyFrame drops a lower layer's key frame, since the higher layer goes on without one.
func (d *Depacketizer) withdrawKeyFrame() {
	s, out := &d.simulcast, &d.out
	d.stats.Dropped[payload.Layer] += uint64(out.count)
	out.dropAll()
	d.references, out.slots, out.frame.Format, out.frame.Color = s.before.references, s.before.slots, s.before.format, s.before.color
	*s = simulcast{layer: s.before.layer, alone: s.before.alone}
}

// wantsInstead reports whether the layer of a frame that the decoder does not follow would
// serve better: it is higher, or the decoder's has stopped. A change takes a key frame.
func (d *Depacketizer) wantsInstead(desc *Descriptor) bool {
	s := &d.simulcast
	announced := d.structure.SpatialLayers
	return desc.Spatial > s.layer || s.layer >= d.selector.Spatial || s.absent > maxAbsence ||
		announced > 0 && int(s.layer) >= announced
}
