// Package layers holds the rules for thinning a stream: which layers pass, and
// where a layer can be added. The packetizers, the depacketizers and package
// forward all follow them. Each rule looks only at what has come so far, so it
// gives the same result on whole frames and on single packets.
package layers

import (
	"errors"
	"fmt"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload/internal/wire"
)

// All is the value in a Choice that keeps everything.
const All = -1

// ErrSelection reports a Choice that the stream cannot meet.
var ErrSelection = errors.New("the stream has no such output layer set")

// ErrSublayerKept reports, once, a Choice that is met with a sublayer more than it names.
var ErrSublayerKept = errors.New("lower sublayers refer to it")

// Choice is the part of a NAL stream that is passed on. It can change between
// calls: layers go at once, and come at the next point where they can be decoded.
type Choice struct {
	// MaxTemporalLayer is the highest TemporalId that is kept, or All.
	MaxTemporalLayer int
	// OutputLayerSet is the index in VVC's VPS of the layers that are kept, or All.
	OutputLayerSet int
	// Tiles are the ids of the V3C atlas tiles that are kept. None means all.
	Tiles []uint16
}

// Selector extracts a sub-bitstream from a NAL stream (H.266 section C.6). It is
// given whole access units with Apply, or else is told of each picture with
// StartAccessUnit and Picture.
type Selector struct {
	format *wire.Format
	// gate lags behind wanted while a switching point is awaited.
	gate   Gate
	wanted operatingPoint
	tiles  []uint16
	// outputLayerSet is the index that the gate's layers stand for.
	outputLayerSet int

	// started is set by the first picture, which takes what is wanted at once.
	started bool
	// seen has the layers that have had a picture while the stream was being thinned.
	seen uint64
	// entered has the layers with an IRAP picture in this access unit.
	entered uint64

	// told is the last sublayer that ErrSublayerKept has named.
	told int

	sequence   sequence
	wait       Wait
	absence    absence
	references references
}

// sequence is read from the parameter sets, again when those or the choice change.
type sequence struct {
	version        uint64
	outputLayerSet int
	layers         uint64 // of the output layer set
	err            error
	nested         bool
	impliedOrder   bool
	// needed is the highest sublayer that must be kept for the one that was chosen.
	chosen, needed int
}

// NewSelector starts a stream.
func NewSelector(format *wire.Format) Selector {
	return Selector{
		format:         format,
		gate:           Gate{current: wholeStream, leading: wholeStream},
		wanted:         wholeStream,
		outputLayerSet: All,
		sequence:       sequence{outputLayerSet: All, layers: EveryLayer, chosen: All, needed: All},
	}
}

// KeepsAll reports whether nothing is being dropped, nor would be with this choice.
func (s *Selector) KeepsAll(choice *Choice) bool {
	return choice.MaxTemporalLayer < 0 && choice.OutputLayerSet < 0 && len(choice.Tiles) == 0 &&
		s.gate.current.isWhole() && s.gate.leading.isWhole() && s.gate.subGOP.state != unplaceable
}

// StartAccessUnit takes the choice for the pictures that follow, and drops at once
// what it leaves out. Layers outside the set allowed are dropped too. After an
// error that wraps ErrSelection it keeps all output layer sets.
func (s *Selector) StartAccessUnit(choice *Choice, allowed uint64, sets *paramsets.Store) error {
	if s.KeepsAll(choice) {
		s.references.forget()
	}
	s.readSequence(choice, sets)
	needed := s.references.needed(s.sequence.needed)
	wanted := pointOf(s.sequence.layers&allowed, needed)
	if wanted != s.wanted {
		s.wait.End()
	}
	s.wanted = wanted
	s.tiles = choice.Tiles
	s.entered = 0
	s.gate.skipped, s.gate.undecodable = 0, false
	if !s.started {
		s.gate.current = s.wanted
	}
	s.gate.current.lower(EveryLayer, &s.wanted)
	s.noteOutputLayerSet()
	if needed != choice.MaxTemporalLayer && needed != s.told {
		s.told = needed
		return fmt.Errorf("sublayer %d is kept, since %w", needed, ErrSublayerKept)
	}
	return s.sequence.err
}

func (s *Selector) readSequence(choice *Choice, sets *paramsets.Store) {
	outputLayerSet := choice.OutputLayerSet
	if s.sequence.version == sets.Version() && s.sequence.outputLayerSet == outputLayerSet && s.sequence.chosen == choice.MaxTemporalLayer {
		return
	}
	f := s.format
	sequenceSet := sets.Latest(nalu.SequenceSet)
	s.sequence = sequence{
		version:        sets.Version(),
		outputLayerSet: outputLayerSet,
		layers:         EveryLayer,
		nested:         f.IsNested != nil && f.IsNested(sequenceSet),
		impliedOrder:   f.ImpliesOrder != nil && f.ImpliesOrder(sequenceSet),
		chosen:         choice.MaxTemporalLayer,
		needed:         choice.MaxTemporalLayer,
	}
	if f.SublayerNeeded != nil {
		s.sequence.needed = f.SublayerNeeded(sequenceSet, choice.MaxTemporalLayer)
	}
	if outputLayerSet < 0 || f.LayersOf == nil {
		return
	}
	layers, err := f.LayersOf(sets.Latest(nalu.VideoSet), outputLayerSet)
	if err != nil {
		s.sequence.err = err
		return
	}
	s.sequence.layers = layers
}

func (s *Selector) noteOutputLayerSet() {
	if s.gate.current[0] == s.wanted[0] {
		s.outputLayerSet = s.sequence.outputLayerSet
	}
}

// Picture takes each picture of the access unit in turn, by the header of a slice,
// and adds what can be decoded from there on. The kind is that of all the
// picture's slices, or nalu.Slice if they differ.
func (s *Selector) Picture(h nalu.Header, kind nalu.Kind) {
	layer := uint64(1) << s.format.Layer.Get(h)
	temporal := s.format.TemporalID(h)
	s.started = true
	s.seen |= layer
	if s.wanted.has(layer, 0) {
		s.raise(layer, temporal, kind)
		s.noteOutputLayerSet()
		s.noteWait(layer, temporal, kind)
	}
	if kind == nalu.SkippedSlice {
		s.gate.skipped |= layer
	}
	if s.sequence.impliedOrder {
		s.gate.subGOP.note(temporal, s.gate.current.has(layer, temporal))
	} else {
		s.gate.subGOP = subGOP{}
	}
}

// raise takes a layer as near to what is wanted as its picture allows.
func (s *Selector) raise(layer uint64, temporal uint8, kind nalu.Kind) {
	current := &s.gate.current
	// A layer may refer to the ones below it, so it rises no sooner than they do.
	below := s.seen & s.wanted[0] & (layer - 1)
	// A layer that has had no picture has lost none, so it rises with any other.
	rising := layer | ^s.seen
	switch {
	case kind == nalu.IntraSlice && below&^s.entered == 0:
		s.entered |= layer
		s.gate.leading.set(rising, current)
		current.set(rising, &s.wanted)
	case s.sequence.nested && temporal == 0:
		s.gate.leading = wholeStream
		current.set(rising&current[0], &s.wanted)
	case kind == nalu.SwitchSlice && temporal > 0 && below&^current[temporal] == 0:
		// The APS that the sublayer has missed come from the store of parameter sets.
		current[temporal] |= rising & current[temporal-1] & s.wanted[temporal]
	}
}

func (s *Selector) noteWait(layer uint64, temporal uint8, kind nalu.Kind) {
	current := &s.gate.current
	if kind == nalu.SwitchSlice || s.sequence.nested {
		s.wait.HasSwitchingPoints = true
	}
	switch {
	case kind == nalu.IntraSlice && s.entered == layer:
		s.wait.End()
	case !current.has(layer, 0):
		s.wait.MissLayer()
	case temporal == 0:
		s.wait.LowestPicture()
	case s.wanted.has(layer, temporal) && !current.has(layer, temporal):
		s.wait.MissSublayer()
	case kind == nalu.SwitchSlice || s.sequence.nested:
		s.wait.Reach(temporal)
	}
}

// NeedsKeyframe reports whether something is wanted that only an IRAP picture can add.
func (s *Selector) NeedsKeyframe() bool { return s.wait.NeedsKeyframe() }

// Gate gives the decision for the access unit, as far as its pictures have come.
func (s *Selector) Gate() *Gate { return &s.gate }

// Offered has a bit for each layer of the output layer set that was chosen.
func (s *Selector) Offered() uint64 { return s.sequence.layers }

// Wants reports whether a unit with this header is part of the choice.
func (s *Selector) Wants(h nalu.Header) bool {
	return s.wanted.has(1<<s.format.Layer.Get(h), s.format.TemporalID(h))
}

// Effect is what a Selector passes on now, which can be less than its Choice.
type Effect struct {
	// MaxTemporalLayer and OutputLayerSet are as in a Choice.
	MaxTemporalLayer, OutputLayerSet int
	// Layers has a bit for each layer id.
	Layers uint64
}

// Effect describes what is passed on.
func (s *Selector) Effect() Effect {
	current := &s.gate.current
	effect := Effect{MaxTemporalLayer: All, OutputLayerSet: s.outputLayerSet, Layers: current[0]}
	for temporal := Sublayers - 1; temporal > 0 && current[temporal] == 0; temporal-- {
		effect.MaxTemporalLayer = temporal - 1
	}
	return effect
}

// Layers is the field of that name in the Effect.
func (s *Selector) Layers() uint64 { return s.gate.current[0] }

// Keeps implements paramsets.Filter: it reports whether the receiver has use for a set.
func (s *Selector) Keeps(u *nalu.Unit) bool {
	gate := Gate{current: s.gate.current}
	return gate.Passes(s.format, u.Header)
}

// Started reports whether a picture has come.
func (s *Selector) Started() bool { return s.started }
