package forward

import (
	"math/bits"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/payload/evc"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/renumber"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vvc"
)

// NewVVC starts forwarding a VVC stream (RFC 9328). The error is ErrInterleaved.
func NewVVC(p vvc.Params) (*Filter, error) { return NewNAL(vvc.NewInspector(p), p.OutOfBand()) }

// NewEVC starts forwarding an EVC stream (RFC 9584). The error is ErrInterleaved.
func NewEVC(p evc.Params) (*Filter, error) { return NewNAL(evc.NewInspector(p), p.OutOfBand()) }

// NewV3C starts forwarding a V3C atlas stream (RFC 10034). The error is ErrInterleaved.
func NewV3C(p v3c.Params) (*Filter, error) { return NewNAL(v3c.NewInspector(p), p.OutOfBand()) }

// NewNAL is the constructor for any NAL format. The error is ErrInterleaved.
func NewNAL(inspector *nal.Inspector, outOfBand [][]byte) (*Filter, error) {
	if inspector == nil || wire.SyntaxOf((*wire.Inspector)(inspector)).Format == nil {
		return nil, wire.ErrNoInspector
	}
	syntax := wire.SyntaxOf((*wire.Inspector)(inspector))
	if syntax.HasDON {
		return nil, ErrInterleaved
	}
	return newNALFilter(syntax, outOfBand), nil
}

func newNALFilter(syntax *wire.Syntax, outOfBand [][]byte) *Filter {
	f := newFilter()
	n := &nalFormat{history: &f.numbers, syntax: syntax, sets: newSetKeeper(syntax)}
	f.format = n
	n.reset()
	n.sets.announce(outOfBand)
	return f
}

// Renew is NewNAL for a stream that goes on under a changed session description. It
// reports false, and does nothing, if the packets now have another syntax.
func (f *Filter) Renew(inspector *nal.Inspector, outOfBand [][]byte) bool {
	n, isNAL := f.format.(*nalFormat)
	if !isNAL || inspector == nil || *n.syntax != *wire.SyntaxOf((*wire.Inspector)(inspector)) {
		return false
	}
	n.sets.announce(outOfBand)
	return true
}

// maxHeld bounds the packets that wait for a picture's first slice.
const maxHeld = 64

// nalFormat forwards VVC, EVC, V3C and H.265. Whether a picture passes can depend on the
// type of its slices, so while it thins, the units before those are held.
type nalFormat struct {
	history   history
	syntax    *wire.Syntax
	sets      setKeeper
	decisions decisionLog[nalDecision]
	target    target
	// rewritten is room for an aggregation packet that loses units.
	rewritten []byte

	// A reset starts these again.
	selector layers.Selector
	unit     accessUnit
	// decided is the highest index that has been forwarded or dropped in order.
	decided rtpstream.Index
	// mayLackUnits says that the receiver may lack a unit that the store cannot give it, so
	// sublayers are added only at an IRAP picture. That picture clears it.
	mayLackUnits bool
	// refused is the last error of the selector, which is reported once.
	refused error
	// describedSets is the version of the parameter sets at the last OnChange.
	describedSets uint64
}

// accessUnit is the current one.
type accessUnit struct {
	started   bool
	timestamp uint32
	// choice and allowed are taken at its first packet, so that they hold for all of it.
	choice   layers.Choice
	allowed  uint64
	thinning bool

	// pictures has a bit for each layer that has had a slice.
	pictures uint64
	kinds    nalu.KindSet
	boundary nalu.Boundary
	// chosen says that a slice has been part of the choice, and kept that one has passed.
	chosen, kept bool
	// inKeptSublayer says that only their layers can keep its pictures from passing.
	inKeptSublayer bool
	// hasGap says that a packet of it may be missing.
	hasGap bool
	// newPicture says that a picture that passes has begun since the last release.
	newPicture bool
}

// nalDecision is what passes of an access unit.
type nalDecision struct {
	gate layers.Gate
	// dropsPictures says that all its pictures are dropped.
	dropsPictures bool
	// inKeptSublayer says that a picture which comes late may pass all the same.
	inKeptSublayer bool
	// thinning says that the unit with the sender's marker may be dropped.
	thinning bool
}

func (d *nalDecision) passes(f *wire.Format, piece *wire.Piece) bool {
	return d.gate.Passes(f, piece.Header) && (!d.dropsPictures || layers.OutlivesPictures(f.Kind(piece.Header)))
}

func (n *nalFormat) present() nalDecision {
	u := &n.unit
	return nalDecision{
		gate:           *n.selector.Gate(),
		dropsPictures:  u.pictures != 0 && !u.kept && (!u.inKeptSublayer || !u.hasGap),
		inKeptSublayer: u.inKeptSublayer,
		thinning:       u.thinning,
	}
}

// contents sums up the units of a packet.
type contents struct {
	kinds           nalu.KindSet
	last            nalu.Kind
	layer, temporal uint8 // of the last unit
	keptSlice       bool
}

func (n *nalFormat) glance(payload []byte) sign {
	var piece wire.Piece
	if pieces := n.syntax.ReadPieces(payload); !pieces.Next(&piece) || !piece.Start {
		return noSign
	}
	// A picture begins in layer 0, so all of the header but the type and the sublayer is zero.
	s, h := n.syntax, piece.Header
	switch kind := s.Kind(h); {
	case kind == nalu.Unspecified || s.Type.Set(s.Temporal.Set(h, 0), 0) != 0 || s.Temporal.Get(h) < s.TemporalBias:
		return noSign
	case s.TemporalID(h) == 0 && (kind <= nalu.PictureSet || kind.IsKey()):
		return beginsStream
	}
	return beginsFrame
}

func (n *nalFormat) open(in *packet, r *report) (begins bool, err error) {
	if n.unit.started && in.Timestamp == n.unit.timestamp {
		return n.syntax.SharedTimestamps, nil
	}
	n.endTimestamp(r)
	return true, nil
}

func (n *nalFormat) offered() uint64 { return n.selector.Offered() }

func (n *nalFormat) aim(t *target, r *report) {
	n.target = *t
	r.warn(t.excess)
}

func (n *nalFormat) next(in *packet, r *report) error {
	u := &n.unit
	if !u.started {
		n.startAccessUnit(in.Timestamp)
	}
	c, err := n.read(in, r, n.notePiece)
	if err != nil {
		return err
	}
	u.hasGap = u.hasGap || in.Gap > 0
	ends := in.Marker && u.pictures != 0
	held := len(n.history.Held())
	switch {
	case c.kinds&^nalu.SliceKinds == 0 && !c.keptSlice:
		decision := n.present()
		n.judge(in, &decision, r)
		if ends {
			n.release(nil, r)
		}
	case ends || !u.thinning || !c.last.IsPrefix() && (c.keptSlice || u.kept && held == 0):
		n.release(in, r)
	case held == maxHeld:
		n.mayLackUnits = true
		n.release(in, r)
	default:
		r.judge(in, renumber.Hold)
	}
	return nil
}

// read counts a packet's units, and shows each to note. It fails if there is none.
func (n *nalFormat) read(in *packet, r *report, note func(*packet, *wire.Piece, nalu.Kind, *report)) (c contents, err error) {
	piece := &n.sets.piece
	pieces := n.syntax.ReadPieces(in.Payload)
	overhead := overheadOf(in)
	for pieces.Next(piece) {
		kind := n.syntax.Kind(piece.Header)
		if piece.Start {
			kind = n.syntax.KindOf(piece.Header, piece.Body)
		}
		note(in, piece, kind, r)
		c.kinds |= 1 << kind
		c.last = kind
		c.layer = n.syntax.Layer.Get(piece.Header)
		c.temporal = n.syntax.TemporalID(piece.Header)
		c.keptSlice = c.keptSlice || kind.IsSlice() && n.selector.Gate().Passes(n.syntax.Format, piece.Header)
		const headers = nalu.HeaderSize + 1 // near enough for each of the three structures
		r.count(c.layer, c.temporal, overhead+headers+len(piece.Body), false)
		overhead = 0
	}
	if c.kinds == 0 {
		return c, pieces.Err()
	}
	switch pieces.Structure() {
	case wire.Single:
		r.single++
	case wire.Aggregation:
		r.aggregation++
	case wire.Fragment:
		r.fragment++
	}
	return c, nil
}

func (n *nalFormat) startAccessUnit(timestamp uint32) {
	counts := n.target.layers
	n.unit = accessUnit{started: true, timestamp: timestamp, choice: choiceOf(counts, &n.target.limit), allowed: counts.ids()}
	n.unit.thinning = !n.selector.KeepsAll(&n.unit.choice) || n.unit.allowed != layers.EveryLayer
}

func choiceOf(counts layerCounts, limit *Limit) layers.Choice {
	choice := layers.Choice{MaxTemporalLayer: layers.All, OutputLayerSet: layers.All}
	if counts.temporal < layers.Sublayers {
		choice.MaxTemporalLayer = counts.temporal - 1
	}
	if limit.HasOutputLayerSet {
		choice.OutputLayerSet = limit.OutputLayerSet
	}
	return choice
}

// notePiece follows the stream through a unit, or a part of one, that comes in order.
func (n *nalFormat) notePiece(in *packet, piece *wire.Piece, kind nalu.Kind, r *report) {
	u := &n.unit
	if !kind.IsSlice() {
		if !n.sets.observe(piece, in.Index, u.thinning) {
			n.mayLackUnits = true
		}
		return
	}
	mixed := false
	if piece.Start && u.thinning {
		var position nalu.Position
		position, mixed = n.sets.analyze(piece)
		if n.syntax.SharedTimestamps && u.boundary.EndsBefore(position) {
			n.endAccessUnit(r)
			n.startAccessUnit(in.Timestamp)
			u.thinning = true
		}
	}
	u.kinds |= 1 << kind
	u.boundary.Add(kind) // held packets take the place of its undecided units, so it needs only slices
	if layer := uint64(1) << n.syntax.Layer.Get(piece.Header); u.pictures&layer == 0 {
		if mixed || kind == nalu.SwitchSlice && u.thinning && (n.mayLackUnits || n.history.HasGap(in.Index)) {
			kind = nalu.Slice
		}
		n.startPicture(piece, kind, r)
		u.pictures |= layer
		u.newPicture = u.newPicture || n.selector.Gate().Passes(n.syntax.Format, piece.Header)
	}
	u.chosen = u.chosen || n.selector.Wants(piece.Header)
	u.kept = u.kept || n.selector.Gate().Passes(n.syntax.Format, piece.Header)
}

func (n *nalFormat) startPicture(piece *wire.Piece, kind nalu.Kind, r *report) {
	u, h := &n.unit, piece.Header
	if u.pictures == 0 {
		r.startPicture(u.timestamp, n.syntax.TemporalID(h), kind.IsKey())
		err := n.selector.StartAccessUnit(&u.choice, u.allowed, &n.sets.feed.Store)
		if err != nil && (n.refused == nil || err.Error() != n.refused.Error()) {
			r.warn(err)
		}
		n.refused = err
	}
	n.selector.Picture(h, kind)
	if u.thinning && piece.Start {
		n.selector.Refer(n.sets.startOf(piece), &n.sets.feed.Store)
	}
	u.inKeptSublayer = n.selector.Gate().HasSublayer(n.syntax.TemporalID(h))
	if kind == nalu.IntraSlice {
		n.mayLackUnits = false
	}
}

func (n *nalFormat) endAccessUnit(r *report) {
	u := &n.unit
	if u.pictures == 0 {
		return
	}
	r.warn(n.selector.EndAccessUnit(u.chosen, u.kinds.IsKey()))
	if n.selector.NeedsKeyframe() {
		r.needsKeyframe = true
	}
}

func (n *nalFormat) late(in *packet, around renumber.Neighbours, _ *Limit, r *report) error {
	if n.unit.started && in.Timestamp == n.unit.timestamp && in.Index > n.decided {
		return n.next(in, r) // nothing after it has been decided
	}
	c, err := n.read(in, r, n.noteLatePiece)
	if err != nil {
		return err
	}
	present := n.present()
	before, after := n.decisions.of(around.Before, &present), n.decisions.of(around.After, &present)
	decision := *before
	if !around.SamePicture {
		decision = nalDecision{gate: before.gate.Between(&after.gate, c.last, c.temporal), thinning: before.thinning}
	}
	if decision.inKeptSublayer {
		decision.dropsPictures = false
	}
	n.judge(in, &decision, r)
	return nil
}

func (n *nalFormat) noteLatePiece(in *packet, piece *wire.Piece, kind nalu.Kind, _ *report) {
	if !kind.IsSlice() && !n.sets.observeLate(piece, in.Index) {
		n.mayLackUnits = true
	}
}

func (n *nalFormat) again(in *packet, note renumber.Note, r *report) error {
	present := n.present()
	if kept := n.cut(in, n.decisions.of(note, &present)); kept.some {
		n.pass(in, kept, r)
	}
	return nil
}

func (n *nalFormat) hurry(r *report) {
	n.mayLackUnits = true
	n.release(nil, r)
}

func (n *nalFormat) flush(r *report) {
	n.endTimestamp(r)
	n.decided = 0 // the indices may start again
}

// endTimestamp follows the last packet that has the timestamp of the access unit.
func (n *nalFormat) endTimestamp(r *report) {
	if len(n.history.Held()) > 0 && n.unit.pictures == 0 {
		n.mayLackUnits = true // these may be for a picture that is yet to come
	}
	n.release(nil, r)
	n.endAccessUnit(r)
	n.unit.started = false
	n.unit.pictures = 0
}

func (n *nalFormat) reset() {
	n.sets.restart()
	n.selector = layers.NewSelector(n.syntax.Format)
	n.unit = accessUnit{}
	n.decided = 0
	n.mayLackUnits = false
	n.refused = nil
}

// limitOf writes what a selector passes as a Limit.
func limitOf(effect layers.Effect) Limit {
	limit := Limit{
		TemporalLayers: effect.MaxTemporalLayer + 1,
		SpatialLayers:  bits.Len64(effect.Layers) % maxLayerIDs,
	}
	if effect.OutputLayerSet != layers.All {
		limit.OutputLayerSet = effect.OutputLayerSet
		limit.HasOutputLayerSet = true
	}
	return limit
}

// describe reports the layers that pass, and new parameter sets of a thinned stream.
func (n *nalFormat) describe(r *report) {
	limit := limitOf(n.selector.Effect())
	version := n.sets.feed.Version()
	r.effect, r.hasEffect = limit, true
	r.newSets = limit != Limit{} && version != n.describedSets
	n.describedSets = version
}

func (n *nalFormat) stream(limit *Limit) Stream {
	selector := n.selector
	if !selector.Started() {
		counts := countsOf(limit)
		choice := choiceOf(counts, limit)
		_ = selector.StartAccessUnit(&choice, counts.ids(), &n.sets.feed.Store) // the first picture reports it
	}
	return Stream{Limit: limitOf(selector.Effect()), ParameterSets: n.sets.feed.List(&selector)}
}
