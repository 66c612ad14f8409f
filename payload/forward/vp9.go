package forward

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/internal/layers"
	"gortp/payload/vp9"
)

// NewVP9 starts forwarding a VP9 stream (RFC 9628).
func NewVP9() *Filter {
	f := &Filter{}
	f.format = &vp9Format{f: f}
	return f
}

const vp9Layers = 8

type vp9Format struct {
	f         *Filter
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
}

// vp9Decision is what passes of a picture.
type vp9Decision struct {
	layers.VP9
	// skipBelow is the layer below which the frames that no other needs are dropped.
	skipBelow uint8
	// broken has the layers that have lost a frame that way, since their last refresh.
	broken vp9.LayerSet
	// structure says that the packet has a scalability structure added.
	structure bool
}

func (d *vp9Decision) passes(frame *vp9.Descriptor) bool {
	switch {
	case frame.Temporal >= d.Temporal || frame.Spatial >= d.Spatial:
		return false
	case !frame.Has(vp9.FlagP):
		return true
	}
	return !d.broken.Has(frame.Spatial) && (frame.Spatial >= d.skipBelow || !frame.Has(vp9.FlagZ))
}

func (v *vp9Format) read(in *packet) (err error) {
	v.structure, v.data, err = v.descriptor.Parse(in.Payload)
	return err
}

func (v *vp9Format) next(in *packet) error {
	if err := v.read(in); err != nil {
		return err
	}
	d := &v.descriptor
	if len(v.structure) > 0 {
		v.announcer.store(v.structure, d.PictureID)
	}
	p := &v.picture
	if !p.started || in.Timestamp != p.timestamp || d.PictureID != p.id || p.ended && d.Spatial == 0 {
		v.startPicture(in)
	}
	p.ended = in.Marker
	v.lower.noteFrame(d)
	v.followFrame()

	decision := v.present
	if decision.passes(d) {
		v.describe()
		decision.structure = !p.forwarded && v.announcer.isDue(d, decision.Spatial)
		p.forwarded = true
	}
	v.settle(in, &decision)
	if !d.Has(vp9.FlagE) && !decision.structure {
		r := &v.f.run
		*r = run{open: true, layer: d.Spatial, temporal: d.Temporal, own: v.isOwn()}
		r.prefixSize = copy(r.prefix[:], in.Payload[:len(in.Payload)-len(v.structure)-len(v.data)])
		r.prefix[0] &^= byte(vp9.FlagB | vp9.FlagV)
	}
	return nil
}

// isOwn reports whether the packet in hand is sent only where its layer is the highest.
func (v *vp9Format) isOwn() bool {
	return v.descriptor.Has(vp9.FlagZ|vp9.FlagP) && !v.lower.dependent && !v.f.KeepLowerLayers
}

func (v *vp9Format) startPicture(in *packet) {
	f := v.f
	d := &v.descriptor
	if v.picture.started {
		f.warn(v.absence.Note(v.picture.chosen, v.picture.key))
	}
	v.picture = vp9Picture{
		started: true, timestamp: in.Timestamp, id: d.PictureID,
		key: d.Has(vp9.FlagB) && bitstream.IsKey(v.data),
	}
	v.announcer.startPicture(d)
	v.lower.startPicture(v.announcer.known.SpatialLayers)
	f.pacer.notePicture(in.Timestamp, d.Temporal)
	v.chooseLayers()

	spatial := uint8(min(v.wanted.spatial, vp9Layers))
	temporal := uint8(v.wanted.temporal)
	present := &v.present
	if d.Has(vp9.FlagP) && spatial < present.Spatial && present.broken.Has(spatial-1) {
		// The receiver cannot decode the lower layer, so it keeps the higher one for now.
		spatial = present.Spatial
		temporal = min(temporal, present.Temporal)
		v.wait.MissLayer()
	}
	present.StartPicture(spatial, temporal, layers.VP9Picture{Temporal: d.Temporal, SwitchingUp: d.SwitchingUp, Key: v.picture.key})
	v.noteWait()

	present.skipBelow = 0
	// The first choice for a bit rate is usually a step down, which needs the lower layers.
	if !f.KeepLowerLayers && (f.Limit.Bitrate <= 0 || f.pacer.hasRates()) {
		present.skipBelow = v.lower.skipBelow(present.Spatial)
	}
}

func (v *vp9Format) chooseLayers() {
	f := v.f
	wanted, err := f.pacer.choose(&f.Limit, layers.EveryLayer)
	if wanted != v.wanted {
		v.wanted = wanted
		v.wait.End()
		v.absence = layers.Absence{}
	}
	limited := wanted != allLayers || f.Limit.Bitrate > 0
	switch {
	case v.descriptor.Has(vp9.FlagL):
		f.warn(err)
	case limited && f.Limit != v.warnedOf:
		v.warnedOf = f.Limit
		f.warn(ErrNoLayers)
	}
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
func (v *vp9Format) followFrame() {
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
	case d.Spatial < present.skipBelow && d.Has(vp9.FlagZ):
		present.broken |= layer
	default: // a layer that was left out is needed after all
		needsKey = true
	}
	if needsKey && !v.picture.askedForKey {
		v.picture.askedForKey = true
		v.f.needKeyframe()
	}
}

func (v *vp9Format) late(in *packet) error {
	if err := v.read(in); err != nil {
		return err
	}
	if len(v.structure) > 0 {
		v.announcer.store(v.structure, v.descriptor.PictureID)
	}
	before, _, _ := v.decisions.around(&v.f.window, in, &v.present)
	decision := *before
	decision.structure = false
	if decision.Spatial == 0 { // no picture has come in order
		decision.StartPicture(layers.VP9Count(v.f.Limit.SpatialLayers), layers.VP9Count(v.f.Limit.TemporalLayers), layers.VP9Picture{})
	}
	v.settle(in, &decision)
	return nil
}

// settle forwards or drops the packet in hand.
func (v *vp9Format) settle(in *packet, decision *vp9Decision) {
	f := v.f
	d := &v.descriptor
	f.window.at(in.index).decision = v.decisions.record(decision)
	f.pacer.add(d.Spatial, d.Temporal, in.MarshalSize(), v.isOwn())
	if d.Has(vp9.FlagB | vp9.FlagE) {
		f.stats.Single++
	} else {
		f.stats.Fragment++
	}
	if !decision.passes(d) {
		part := framePart{hasBefore: !d.Has(vp9.FlagB), hasAfter: !d.Has(vp9.FlagE)}
		if d.Has(vp9.FlagI) {
			part.frame = 1<<31 | uint32(d.PictureID.Value)<<3 | uint32(d.Spatial)
		}
		f.discard(in, part)
		return
	}

	end := notLast
	switch {
	case !d.Has(vp9.FlagE):
	case d.Spatial+1 == decision.WantedSpatial:
		end = last // section 4.1
	case decision.Spatial < vp9Layers:
		end = maybeLast
	}
	if d.Has(vp9.FlagE) {
		f.stats.Units++
	}
	if len(v.structure) > 0 || decision.structure {
		v.announcer.noteSent(decision.Spatial)
	}
	f.forward(in, v.payloadOf(in, decision, false), end)
}

func (v *vp9Format) again(in *packet) error {
	if err := v.read(in); err != nil {
		return err
	}
	decision := v.decisions.of(v.f.window.at(in.index), &v.present)
	v.f.emit(in, v.payloadOf(in, decision, true))
	return nil
}

func (v *vp9Format) flush() {}

func (v *vp9Format) expire(int64) {}

func (v *vp9Format) reset() { v.vp9Stream = vp9Stream{} }

func (v *vp9Format) describe() {
	if !v.picture.forwarded || v.descriptor.Has(vp9.FlagB) {
		v.f.describe(v.stream().Limit, false)
	}
}

func (v *vp9Format) stream() Stream {
	spatial := v.present.Spatial
	temporal := v.present.Temporal
	if spatial == 0 {
		spatial = layers.VP9Count(v.f.Limit.SpatialLayers)
		temporal = layers.VP9Count(v.f.Limit.TemporalLayers)
	}
	// All eight layers are no limit, which is written as 0.
	return Stream{Limit: Limit{SpatialLayers: int(spatial % vp9Layers), TemporalLayers: int(temporal % vp9Layers)}}
}
