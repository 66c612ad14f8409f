package vp9

import bitstream "gortp/internal/bitstream/vp9"

const (
	// history is how many pictures a receiver remembers: one more than the
	// largest P_DIFF of a picture group.
	history = 256
	// patience is how many pictures after a loss a higher temporal layer has to
	// mend by itself, before it too needs a key frame.
	patience = 32
)

// references knows which received frames a decoder can decode. Its zero value
// is that of a receiver that has had no key frame.
//
// It goes by a frame's own P_DIFFs in flexible mode, and by the picture group in
// non-flexible mode. Without either, a frame is taken to depend on all that its
// layer indices allow.
type references struct {
	picture    int64
	good       [history]LayerSet // for each picture, the layers that are safe to refer to
	decoded    LayerSet          // the current picture's decodable frames
	groupStart int64             // the picture that the group started with
	lastLoss   int64

	// intact counts, for each spatial layer, the temporal layers that have lost
	// nothing that still matters.
	intact [maxLayers]uint8
	layers uint8 // no spatial layer from this one up has been intact
	// context says that the decoder has the previous frame's probabilities and
	// motion vectors (section 4.4).
	context bool
}

// advance moves on by n pictures, to one of the given temporal layer.
func (r *references) advance(n int, temporal uint8) {
	for range min(n, history) {
		r.picture++
		r.good[r.picture%history] = 0
	}
	r.picture += int64(max(n-history, 0))
	// A layer with a lower frame rate is absent from some pictures, and a
	// group's references to those stand for that layer's earlier frames.
	var good LayerSet
	for layer, intact := range r.intact[:r.layers] {
		good |= LayerSet(bit(temporal < intact)) << layer
	}
	r.good[r.picture%history], r.decoded = good, 0
}

// losePictures notes the loss of whole pictures, none below a temporal layer.
func (r *references) losePictures(temporal uint8) {
	for layer := range r.intact {
		r.intact[layer] = min(r.intact[layer], temporal)
	}
	r.context, r.lastLoss = false, r.picture
}

// loseFrames notes the loss of the current picture's layers from first up to end.
func (r *references) loseFrames(first, end, temporal uint8) {
	for layer := first; layer < end; layer++ {
		r.leaveOut(layer, temporal)
		r.context, r.lastLoss = false, r.picture
	}
}

// leaveOut notes that the decoder will not get a frame of the current picture.
func (r *references) leaveOut(spatial, temporal uint8) {
	r.good[r.picture%history].set(spatial, false)
	r.intact[spatial] = min(r.intact[spatial], temporal)
}

// receive notes a whole frame and reports whether it can be decoded.
func (r *references) receive(d *descriptor, h *bitstream.Header, group []GroupPicture) bool {
	if h.Key {
		// Section 4.2: it is the group's first picture, with a structure or without.
		r.groupStart, r.intact = r.picture, [maxLayers]uint8{}
		r.good, r.decoded = [history]LayerSet{}, 0
	}
	// Some senders clear P on every frame, so it counts only with the bitstream
	// or another layer behind it.
	fresh := h.Key || !d.has(flagP) && d.interLayer && d.spatial > 0
	ok := (h.Key || h.ErrorResilient || h.ShowExisting || r.context) &&
		(h.Key || !d.interLayer || d.spatial == 0 || r.decoded.Has(d.spatial-1)) &&
		(fresh || r.hasReferences(d, h, group))
	if !h.ShowExisting {
		r.context = ok
	}
	if !ok {
		r.leaveOut(d.spatial, d.temporal)
		return false
	}
	r.good[r.picture%history].set(d.spatial, true)
	r.decoded.set(d.spatial, true)
	if fresh || d.switchingUp && d.temporal < r.intact[d.spatial] {
		r.intact[d.spatial], r.layers = maxLayers, max(r.layers, d.spatial+1)
	}
	return true
}

func (r *references) hasReferences(d *descriptor, h *bitstream.Header, group []GroupPicture) bool {
	diffs := &d.diffs
	switch {
	case !d.has(flagP):
		// An intra-only frame, a layer that starts from a lower one, or a
		// sender that never sets P.
		return h.IntraOnly && h.ErrorResilient || d.temporal < r.intact[d.spatial] ||
			d.spatial > 0 && r.decoded != 0
	case !d.has(flagF) && d.has(flagI|flagL) && len(group) > 0:
		if expected := &group[(r.picture-r.groupStart)%int64(len(group))]; expected.Temporal == d.temporal {
			diffs = &expected.Diffs
		}
	}
	if diffs[0] == 0 {
		return d.temporal < r.intact[d.spatial]
	}
	for _, diff := range diffs.list() {
		if !r.good[(r.picture+history-int64(diff))%history].Has(d.spatial) {
			return false
		}
	}
	return true
}

// needsKey reports whether the layer of a frame that cannot be decoded will stay
// that way until a key frame.
func (r *references) needsKey(d *descriptor) bool {
	if !d.has(flagF) && r.intact[d.spatial] == 0 {
		return true
	}
	return d.temporal == 0 || r.picture-r.lastLoss > patience
}
