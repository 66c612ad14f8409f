package forward

import (
	"math/bits"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/evc"
	"gortp/payload/internal/layers"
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
	if inspector == nil || wire.SyntaxOf(inspector).Format == nil {
		return nil, wire.ErrNoInspector
	}
	syntax := wire.SyntaxOf(inspector)
	if syntax.HasDON {
		return nil, ErrInterleaved
	}
	f := &Filter{}
	n := &nalFormat{f: f, syntax: syntax, sets: newSetKeeper(syntax)}
	f.format = n
	n.reset()
	n.sets.announce(outOfBand)
	return f, nil
}

// Renew is NewNAL for a stream that goes on under a changed session description. It
// reports false, and does nothing, if the packets now have another syntax.
func (f *Filter) Renew(inspector *nal.Inspector, outOfBand [][]byte) bool {
	n, isNAL := f.format.(*nalFormat)
	if !isNAL || inspector == nil || *n.syntax != *wire.SyntaxOf(inspector) {
		return false
	}
	n.sets.announce(outOfBand)
	return true
}

// maxHeld bounds the packets that wait for a picture's first slice.
const maxHeld = 64

// nalFormat forwards VVC, EVC and V3C. Whether a picture passes can depend on the
// type of its slices, so while it thins, the units before those wait in held.
type nalFormat struct {
	f         *Filter
	syntax    *wire.Syntax
	sets      setKeeper
	decisions decisionLog[nalDecision]
	// held is in the order of the indices. Its spare capacity has packets to use again.
	held      []*heldPacket
	rewritten []byte

	// A reset starts these again.
	selector layers.Selector
	unit     accessUnit
	// decided is the highest index that has been forwarded or dropped in order.
	decided int64
	// unsure says that the receiver may lack a unit that the store cannot give it, so
	// sublayers are added only at an IRAP picture. That picture clears it.
	unsure bool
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
	// bare says that all its pictures are dropped.
	bare bool
	// inKeptSublayer says that a picture which comes late may pass all the same.
	inKeptSublayer bool
	// thinning says that the unit with the sender's marker may be dropped.
	thinning bool
}

func (d *nalDecision) passes(f *wire.Format, piece *wire.Piece) bool {
	return d.gate.Passes(f, piece.Header) && (!d.bare || layers.OutlivesPictures(f.Kind(piece.Header)))
}

func (n *nalFormat) present() nalDecision {
	u := &n.unit
	return nalDecision{
		gate:           *n.selector.Gate(),
		bare:           u.pictures != 0 && !u.kept && (!u.inKeptSublayer || !u.hasGap),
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
	// unfinished says that the last unit goes on in the next packet.
	unfinished bool
}

func (n *nalFormat) next(in *packet) error {
	if !n.unit.started || in.Timestamp != n.unit.timestamp {
		n.flush()
		n.startAccessUnit(in.Timestamp)
	}
	c, err := n.read(in, n.notePiece)
	if err != nil {
		return err
	}
	u := &n.unit
	u.hasGap = u.hasGap || n.f.output.gap > 0
	switch {
	case c.kinds&^nalu.SliceKinds == 0 && !c.keptSlice:
		decision := n.present()
		n.settle(in, &decision)
	case u.thinning && (c.last.IsPrefix() || !c.keptSlice && (!u.kept || len(n.held) > 0)):
		n.hold(in)
	default:
		n.release(in)
	}
	if in.Marker && u.pictures != 0 {
		n.release(nil)
	}
	if c.unfinished && c.last.IsSlice() {
		r := &n.f.run
		*r = run{open: true, layer: c.layer, temporal: c.temporal}
		r.prefixSize = wire.PutMiddlePrefix(r.prefix[:], in.Payload)
	}
	return nil
}

// read counts a packet's units, and shows each to note. It fails if there is none.
func (n *nalFormat) read(in *packet, note func(*packet, *wire.Piece, nalu.Kind)) (c contents, err error) {
	f := n.f
	piece := &n.sets.piece
	pieces := n.syntax.ReadPieces(in.Payload)
	overhead := in.MarshalSize() - len(in.Payload)
	for pieces.Next(piece) {
		kind := n.syntax.Kind(piece.Header)
		if piece.Start {
			kind = n.syntax.KindOf(piece.Header, piece.Body)
		}
		note(in, piece, kind)
		c.kinds |= 1 << kind
		c.last = kind
		c.layer = n.syntax.Layer.Get(piece.Header)
		c.unfinished = !piece.End
		c.temporal = n.syntax.TemporalID(piece.Header)
		c.keptSlice = c.keptSlice || kind.IsSlice() && n.selector.Gate().Passes(n.syntax.Format, piece.Header)
		const headers = nalu.HeaderSize + 1 // near enough for each of the three structures
		f.pacer.add(c.layer, c.temporal, overhead+headers+len(piece.Body), false)
		overhead = 0
	}
	if c.kinds == 0 {
		return c, pieces.Err()
	}
	switch pieces.Structure() {
	case wire.Single:
		f.stats.Single++
	case wire.Aggregation:
		f.stats.Aggregation++
	case wire.Fragment:
		f.stats.Fragment++
	}
	return c, nil
}

func (n *nalFormat) startAccessUnit(timestamp uint32) {
	counts, err := n.f.pacer.choose(&n.f.Limit, n.selector.Offered())
	n.f.warn(err)
	n.unit = accessUnit{started: true, timestamp: timestamp, choice: n.choiceOf(counts), allowed: counts.ids()}
	n.unit.thinning = !n.selector.KeepsAll(&n.unit.choice) || n.unit.allowed != layers.EveryLayer
}

func (n *nalFormat) choiceOf(counts layerCounts) layers.Choice {
	choice := layers.Choice{MaxTemporalLayer: layers.All, OutputLayerSet: layers.All}
	if counts.temporal < layers.Sublayers {
		choice.MaxTemporalLayer = counts.temporal - 1
	}
	if n.f.Limit.HasOutputLayerSet {
		choice.OutputLayerSet = n.f.Limit.OutputLayerSet
	}
	return choice
}

// notePiece follows the stream through a unit, or a part of one, that comes in order.
func (n *nalFormat) notePiece(in *packet, piece *wire.Piece, kind nalu.Kind) {
	u := &n.unit
	if !kind.IsSlice() {
		if !n.sets.observe(piece, in.index, u.thinning) {
			n.unsure = true
		}
		return
	}
	mixed := false
	if piece.Start && u.thinning {
		var position nalu.Position
		position, mixed = n.sets.analyze(piece)
		if n.syntax.SharedTimestamps && position == nalu.NextAccessUnit && u.pictures != 0 {
			n.endAccessUnit()
			n.startAccessUnit(in.Timestamp)
			u.thinning = true
		}
	}
	u.kinds |= 1 << kind
	if layer := uint64(1) << n.syntax.Layer.Get(piece.Header); u.pictures&layer == 0 {
		if mixed || kind == nalu.SwitchSlice && u.thinning && (n.unsure || n.f.window.hasGap(in.index)) {
			kind = nalu.Slice
		}
		n.startPicture(piece.Header, kind)
		u.pictures |= layer
		u.newPicture = u.newPicture || n.selector.Gate().Passes(n.syntax.Format, piece.Header)
	}
	u.chosen = u.chosen || n.selector.Wants(piece.Header)
	u.kept = u.kept || n.selector.Gate().Passes(n.syntax.Format, piece.Header)
}

func (n *nalFormat) startPicture(h nalu.Header, kind nalu.Kind) {
	u := &n.unit
	if u.pictures == 0 {
		n.f.pacer.notePicture(u.timestamp, n.syntax.TemporalID(h))
		err := n.selector.StartAccessUnit(&u.choice, u.allowed, &n.sets.feed.Store)
		if err != nil && (n.refused == nil || err.Error() != n.refused.Error()) {
			n.f.warn(err)
		}
		n.refused = err
	}
	n.selector.Picture(h, kind)
	u.inKeptSublayer = n.selector.Gate().HasSublayer(n.syntax.TemporalID(h))
	if kind == nalu.IntraSlice {
		n.unsure = false
	}
}

func (n *nalFormat) endAccessUnit() {
	u := &n.unit
	if u.pictures == 0 {
		return
	}
	n.f.warn(n.selector.EndAccessUnit(u.chosen, u.kinds.IsKey()))
	if n.selector.NeedsKeyframe() {
		n.f.needKeyframe()
	}
}

func (n *nalFormat) late(in *packet) error {
	if n.unit.started && in.Timestamp == n.unit.timestamp && in.index > n.decided {
		return n.next(in) // nothing after it has been decided
	}
	c, err := n.read(in, n.noteLatePiece)
	if err != nil {
		return err
	}
	present := n.present()
	before, after, sameUnit := n.decisions.around(&n.f.window, in, &present)
	decision := *before
	if !sameUnit {
		decision = nalDecision{gate: before.gate.Between(&after.gate, c.last, c.temporal), thinning: before.thinning}
	}
	if decision.inKeptSublayer {
		decision.bare = false
	}
	n.settle(in, &decision)
	return nil
}

func (n *nalFormat) noteLatePiece(in *packet, piece *wire.Piece, kind nalu.Kind) {
	if !kind.IsSlice() && !n.sets.observeLate(piece, in.index) {
		n.unsure = true
	}
}

func (n *nalFormat) again(in *packet) error {
	present := n.present()
	if data, _ := n.cut(in, n.decisions.of(n.f.window.at(in.index), &present)); data != nil {
		n.f.emit(in, data)
	}
	return nil
}

func (n *nalFormat) flush() {
	if len(n.held) > 0 && n.unit.pictures == 0 {
		n.unsure = true // these may be for a picture that is yet to come
	}
	n.release(nil)
	n.endAccessUnit()
	n.unit.started = false
	n.unit.pictures = 0
}

func (n *nalFormat) reset() {
	n.sets.restart()
	n.selector = layers.NewSelector(n.syntax.Format)
	n.unit = accessUnit{}
	n.decided = 0
	n.unsure = false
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

// describe calls OnChange for new layers, and for new parameter sets of a thinned stream.
func (n *nalFormat) describe() {
	limit := limitOf(n.selector.Effect())
	version := n.sets.feed.Version()
	n.f.describe(limit, limit != Limit{} && version != n.describedSets)
	n.describedSets = version
}

func (n *nalFormat) stream() Stream {
	selector := n.selector
	if !selector.Started() {
		counts := countsOf(&n.f.Limit)
		choice := n.choiceOf(counts)
		_ = selector.StartAccessUnit(&choice, counts.ids(), &n.sets.feed.Store) // the first picture reports it
	}
	return Stream{Limit: limitOf(selector.Effect()), ParameterSets: n.sets.feed.List(&selector)}
}
