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
	// These count pictures, from the start of the stream.
	picture    int64 // the current one
	groupStart int64 // the one that the group started with
	lastLoss   int64

	// The rest is reset at each key frame.
	good    [history]LayerSet // for each picture, the layers that are safe to refer to
	decoded LayerSet          // the current picture's decodable frames
	// intact counts, for each spatial layer, the temporal layers that have lost
	// nothing that still matters.
	intact  [maxLayers]uint8
	layers  uint8 // no spatial layer from this one up has been intact
	context decoderContext
}

// decoderContext says whether the decoder has the previous frame's probabilities
// and motion vectors, which a frame needs unless it is error resilient (section 4.4).
type decoderContext uint8

const (
	contextLost decoderContext = iota
	contextKept
	inKeyPicture // it has every frame since the current picture's key frame
)

// forget makes every earlier frame unfit to refer to.
func (r *references) forget() {
	*r = references{picture: r.picture, groupStart: r.groupStart, lastLoss: r.lastLoss}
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
		good.set(uint8(layer), temporal < intact)
	}
	r.good[r.picture%history] = good
	r.decoded = 0
	r.context = min(r.context, contextKept)
}

// losePictures notes the loss of whole pictures, none below a temporal layer.
func (r *references) losePictures(temporal uint8) {
	for layer := range r.intact {
		r.intact[layer] = min(r.intact[layer], temporal)
	}
	r.context = contextLost
	r.lastLoss = r.picture
}

// loseFrames notes the loss of the current picture's layers from first up to end.
func (r *references) loseFrames(first, end, temporal uint8) {
	for layer := first; layer < end; layer++ {
		r.leaveOut(layer, temporal)
		r.context = contextLost
		r.lastLoss = r.picture
	}
}

// leaveOut notes that the decoder will not get a frame of the current picture.
func (r *references) leaveOut(spatial, temporal uint8) {
	r.good[r.picture%history].set(spatial, false)
	r.intact[spatial] = min(r.intact[spatial], temporal)
}

// receive notes a whole frame and reports whether it can be decoded.
func (r *references) receive(d *Descriptor, h *bitstream.Header, group []GroupPicture) bool {
	if h.Key {
		r.forget()
		r.context = inKeyPicture
		// Section 4.2: it is the group's first picture, with a structure or without.
		r.groupStart = r.picture
	}
	// A key frame fills every slot, so its picture can need no other. Some senders
	// clear P on every frame, so that counts only with another layer behind it.
	fresh := r.context == inKeyPicture || !d.Has(FlagP) && d.needsLowerLayer()
	decodable := r.context == inKeyPicture ||
		r.hasContext(h) && r.hasLowerLayer(d) && (fresh || r.hasReferences(d, h, group))

	switch {
	case h.ShowExisting: // it leaves the decoder as it was
	case decodable:
		r.context = max(r.context, contextKept)
	default:
		r.context = contextLost
	}
	if !decodable {
		r.leaveOut(d.Spatial, d.Temporal)
		return false
	}
	r.good[r.picture%history].set(d.Spatial, true)
	r.decoded.set(d.Spatial, true)
	if fresh || d.SwitchingUp && d.Temporal < r.intact[d.Spatial] {
		r.intact[d.Spatial] = maxLayers
		r.layers = max(r.layers, d.Spatial+1)
	}
	return true
}

func (r *references) hasContext(h *bitstream.Header) bool {
	return r.context != contextLost || h.ErrorResilient || h.ShowExisting
}

func (r *references) hasLowerLayer(d *Descriptor) bool {
	return !d.needsLowerLayer() || r.decoded.Has(d.Spatial-1)
}

func (r *references) hasReferences(d *Descriptor, h *bitstream.Header, group []GroupPicture) bool {
	diffs := &d.Diffs
	switch {
	case h.IntraOnly && !d.Has(FlagP): // with P, it starts a superframe whose other frames are predicted
		// It needs no picture, but is no entry point: it fills only some of the slots.
		return r.hasHadKey()
	case !d.Has(FlagF) && d.Has(FlagI|FlagL) && len(group) > 0:
		expected := &group[(r.picture-r.groupStart)%int64(len(group))]
		if expected.Temporal == d.Temporal {
			diffs = &expected.Diffs
		}
	}
	if diffs[0] == 0 { // as from a sender that never sets P
		return d.Temporal < r.intact[d.Spatial]
	}
	for _, diff := range diffs.list() {
		if !r.good[(r.picture+history-int64(diff))%history].Has(d.Spatial) {
			return false
		}
	}
	return true
}

func (r *references) hasHadKey() bool { return r.layers > 0 }

// needsKey reports whether the layer of a frame that cannot be decoded will stay
// that way until a key frame.
func (r *references) needsKey(d *Descriptor) bool {
	return r.needsKeyAfterLosing(d) || d.Temporal == 0 || r.picture-r.lastLoss > patience
}

// needsKeyAfterLosing is needsKey for a frame that did not arrive whole. In
// flexible mode, only later frames can tell whether it matters.
func (r *references) needsKeyAfterLosing(d *Descriptor) bool {
	return !r.hasHadKey() || !d.Has(FlagF) && r.intact[d.Spatial] == 0
}
