package forward

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/renumber"
	"gortp/payload/vp9"
)

// NewVP9 starts forwarding a VP9 stream (RFC 9628).
func NewVP9() *Filter {
	f := newFilter()
	f.format = &vp9Format{}
	return f
}

const vp9Layers = 8

type vp9Format struct {
	decisions decisionLog[vp9Decision]
	vp9Stream

	// These describe the packet in hand.
	descriptor      vp9.Descriptor
	structure, data []byte
}

// vp9Stream is what is known of the sender's stream. A reset starts it again.
type vp9Stream struct {
	present   vp9Decision
	announcer announcer
	lower     lowerLayers
	wait      layers.Wait
	absence   layers.Absence
	// wanted is the limit as of the current picture, and warnedOf the last one
	// that ErrNoLayers was reported for.
	wanted   layerCounts
	warnedOf Limit
	picture  vp9Picture
}

// vp9Picture is the current picture.
type vp9Picture struct {
	started, ended bool
	timestamp      uint32
	id             vp9.PictureID
	key            bool
	// chosen says that a frame has been within the limit, and forwarded that one has been sent.
	chosen, forwarded bool
	askedForKey       bool
	// lowestNeeded is the layer below which the receiver can do without the frames that no other needs.
	lowestNeeded uint8
}

// vp9Decision is what passes of a picture.
type vp9Decision struct {
	layers.VP9
	// skipBelow is the layer below which the frames that no other needs are dropped.
	skipBelow uint8
	// skipsKeys says that such a frame is dropped even if it is not predicted.
	skipsKeys bool
	// broken has the layers that have lost a frame that way, since their last refresh.
	broken vp9.LayerSet
	// structure says that the packet has a scalability structure added, and split that it goes as two for that.
	structure, split bool
}

func (d *vp9Decision) passes(frame *vp9.Descriptor) bool {
	switch {
	case frame.Temporal >= d.Temporal || frame.Spatial >= d.Spatial:
		return false
	case frame.Spatial < d.skipBelow && frame.Has(vp9.FlagZ):
		return !frame.Has(vp9.FlagP) && !d.skipsKeys
	}
	return !frame.Has(vp9.FlagP) || !d.broken.Has(frame.Spatial)
}

func (v *vp9Format) glance(payload []byte) sign {
	var d vp9.Descriptor
	var header bitstream.Header
	_, data, err := d.Parse(payload)
	switch {
	case err != nil || !d.Has(vp9.FlagB) || header.Parse(data) != nil || header.ShowExisting && len(data) > 2:
		return noSign
	case header.Key:
		return beginsStream
	}
	return beginsFrame
}

func (v *vp9Format) read(in *packet) (err error) {
	v.structure, v.data, err = v.descriptor.Parse(in.Payload)
	return err
}

func (v *vp9Format) open(in *packet, r *report) (begins bool, err error) {
	if err := v.read(in); err != nil {
		return false, err
	}
	d := &v.descriptor
	if len(v.structure) > 0 {
		v.announcer.store(v.structure, d.PictureID)
	}
	p := &v.picture
	if p.started && in.Timestamp == p.timestamp && d.PictureID == p.id && (!p.ended || d.Spatial > 0) {
		return false, nil
	}
	if p.started {
		r.warn(v.absence.Note(p.chosen, p.key))
	}
	*p = vp9Picture{started: true, timestamp: in.Timestamp, id: d.PictureID, key: d.Has(vp9.FlagB) && bitstream.IsKey(v.data)}
	v.announcer.startPicture(d)
	v.lower.startPicture(v.announcer.known.SpatialLayers, p.key)
	r.startPicture(in.Timestamp, d.Temporal, p.key)
	return true, nil
}

func (v *vp9Format) offered() uint64 { return layers.EveryLayer }

// aim decides what passes of the picture that has just begun.
func (v *vp9Format) aim(t *target, r *report) {
	v.want(t, r)
	d := &v.descriptor
	spatial := uint8(min(v.wanted.spatial, vp9Layers))
	temporal := uint8(v.wanted.temporal)
	present := &v.present
	if d.Has(vp9.FlagP) && spatial < present.Spatial && v.lacks(spatial-1) {
		// The receiver cannot decode the lower layer, so it keeps the higher one for now.
		if v.wanted.spatial < countsOf(&t.limit).spatial {
			temporal = 1 // the nearest that it gets to the bit rate
		}
		spatial = present.Spatial
		temporal = min(temporal, present.Temporal)
		v.wait.MissLayer()
	}
	present.StartPicture(spatial, temporal, layers.VP9Picture{Temporal: d.Temporal, SwitchingUp: d.SwitchingUp, Key: v.picture.key})
	v.noteWait()

	v.picture.lowestNeeded = v.lower.lowestNeeded(present.Spatial)
	present.skipBelow, present.skipsKeys = 0, v.lower.separate
	if !v.lower.areSent(t) {
		present.skipBelow = v.picture.lowestNeeded
	}
}

// lacks reports whether the receiver's decoder cannot go on with a layer that is below its own.
func (v *vp9Format) lacks(layer uint8) bool {
	return v.present.broken.Has(layer) || v.lower.separate && layer < min(v.lower.top, v.present.Spatial-1)
}

// want takes the target's layers, and says why they cannot be had.
func (v *vp9Format) want(t *target, r *report) {
	if t.layers != v.wanted {
		v.wanted = t.layers
		v.wait.End()
		v.absence = layers.Absence{}
	}
	limited := t.layers != allLayers || t.limit.Bitrate > 0
	switch {
	case v.descriptor.Has(vp9.FlagL):
		r.warn(t.excess)
	case limited && t.limit != v.warnedOf:
		v.warnedOf = t.limit
		r.warn(ErrNoLayers)
	}
}

func (v *vp9Format) next(in *packet, r *report) error {
	d := &v.descriptor
	p := &v.picture
	p.ended = in.Marker
	v.lower.noteFrame(d, v.data)
	v.followFrame(r)

	decision := v.present
	if decision.passes(d) {
		if !p.forwarded || d.Has(vp9.FlagB) {
			r.effect, r.hasEffect = vp9Limit(decision.Spatial, decision.Temporal), true
		}
		v.announcer.largest = max(v.announcer.largest, len(in.Payload))
		if !p.forwarded && v.announcer.isDue(d, decision.Spatial) {
			decision.structure = true
			decision.split = v.announcer.overflows(*d, decision.Spatial, v.data)
		}
		p.forwarded = true
	}
	v.judge(in, &decision, r)
	if d.Flags&(vp9.FlagB|vp9.FlagE|vp9.FlagV) == 0 && !in.Marker {
		r.middleHeader = len(in.Payload) - len(v.data)
	}
	return nil
}

func (v *vp9Format) noteWait() {
	d := &v.descriptor
	if d.SwitchingUp {
		v.wait.HasSwitchingPoints = true
	}
	switch {
	case !d.Has(vp9.FlagP) || v.present.KeepsPicture && d.SwitchingUp && int(v.present.Spatial) == min(v.wanted.spatial, vp9Layers):
		v.wait.End()
	case d.Temporal == 0:
		v.wait.LowestPicture()
	case !v.present.KeepsPicture && int(d.Temporal) < v.wanted.temporal:
		v.wait.MissSublayer()
	}
}

// followFrame moves the decision on for a packet of the current picture.
func (v *vp9Format) followFrame(r *report) {
	d := &v.descriptor
	present := &v.present
	within := present.Frame(d.Spatial, d.Has(vp9.FlagP))
	v.picture.chosen = v.picture.chosen || int(d.Spatial) < v.wanted.spatial
	needsKey := v.wait.NeedsKeyframe()
	switch layer := vp9.LayerSet(1) << d.Spatial; {
	case !within:
		needsKey = needsKey || present.KeepsPicture && d.Spatial < present.WantedSpatial
	case present.passes(d):
		present.broken &^= layer
	case d.Spatial < v.picture.lowestNeeded && d.Has(vp9.FlagZ):
		present.broken |= layer
		needsKey = needsKey || v.picture.ended // without the receiver's layer, which the sender has stopped
	default: // a layer that was left out is needed after all
		needsKey = true
	}
	if needsKey && !v.picture.askedForKey {
		v.picture.askedForKey = true
		r.needsKeyframe = true
	}
}

func (v *vp9Format) late(in *packet, around renumber.Neighbours, limit *Limit, r *report) error {
	if err := v.read(in); err != nil {
		return err
	}
	if len(v.structure) > 0 {
		v.announcer.store(v.structure, v.descriptor.PictureID)
	}
	decision := *v.decisions.of(around.Before, &v.present)
	decision.structure, decision.split = false, false
	if decision.Spatial == 0 { // no picture has come in order
		decision.StartPicture(layers.VP9Count(limit.SpatialLayers), layers.VP9Count(limit.TemporalLayers), layers.VP9Picture{})
	}
	v.judge(in, &decision, r)
	return nil
}

// judge passes or drops the packet in hand.
func (v *vp9Format) judge(in *packet, decision *vp9Decision, r *report) {
	d := &v.descriptor
	note := v.decisions.record(decision)
	own := d.Has(vp9.FlagZ) && (d.Has(vp9.FlagP) || v.lower.separate) && !v.lower.dependent
	r.count(d.Spatial, d.Temporal, overheadOf(in)+len(in.Payload), own)
	if d.Has(vp9.FlagB | vp9.FlagE) {
		r.single++
	} else {
		r.fragment++
	}
	if !decision.passes(d) {
		verdict := r.judge(in, renumber.Drop)
		verdict.Note = note
		verdict.Part.HasBefore, verdict.Part.HasAfter = !d.Has(vp9.FlagB), !d.Has(vp9.FlagE)
		if d.Has(vp9.FlagI) {
			verdict.Part.Frame = 1<<31 | uint32(d.PictureID.Value)<<3 | uint32(d.Spatial)
		}
		return
	}

	if len(v.structure) > 0 || decision.structure {
		v.announcer.noteSent(decision.Spatial)
	}
	verdict := v.pass(in, decision, r)
	verdict.Note = note
	if !d.Has(vp9.FlagE) {
		return
	}
	r.units++
	switch {
	case d.Spatial+1 == decision.WantedSpatial:
		verdict.Ending = renumber.Last // section 4.1
	case decision.Spatial < vp9Layers:
		verdict.Ending = renumber.MaybeLast
	}
}

func (v *vp9Format) again(in *packet, note renumber.Note, r *report) error {
	if err := v.read(in); err != nil {
		return err
	}
	v.pass(in, v.decisions.of(note, &v.present), r)
	return nil
}

// VP9 holds no packet, since each tells its own layers.
func (v *vp9Format) hurry(*report) {}
func (v *vp9Format) flush(*report) {}

func (v *vp9Format) reset() { v.vp9Stream = vp9Stream{} }

func (v *vp9Format) stream(limit *Limit) Stream {
	if v.present.Spatial == 0 {
		return Stream{Limit: vp9Limit(layers.VP9Count(limit.SpatialLayers), layers.VP9Count(limit.TemporalLayers))}
	}
	return Stream{Limit: vp9Limit(v.present.Spatial, v.present.Temporal)}
}

// vp9Limit writes numbers of layers as a Limit. All eight are no limit, which is 0.
func vp9Limit(spatial, temporal uint8) Limit {
	return Limit{SpatialLayers: int(spatial % vp9Layers), TemporalLayers: int(temporal % vp9Layers)}
}
