// Package layers thins a NAL stream to some of its sublayers, layers and tiles.
package layers

import (
	"errors"
	"math"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload/internal/wire"
)

// All is the value in a Choice that keeps everything.
const All = -1

// ErrSelection reports a Choice that the stream cannot meet.
var ErrSelection = errors.New("the stream has no such output layer set")

// Choice is the part of a stream that is passed on. It can change between
// calls: layers go at once, and come at the next point where they can be decoded.
type Choice struct {
	// MaxTemporalLayer is the highest TemporalId that is kept, or All.
	MaxTemporalLayer int
	// OutputLayerSet is the index in VVC's VPS of the layers that are kept, or All.
	OutputLayerSet int
	// Tiles are the ids of the V3C atlas tiles that are kept. None means all.
	Tiles []uint16
}

const (
	topTemporalID = 7
	everyLayer    = math.MaxUint64
)

// operatingPoint is a choice of sublayers and layers.
type operatingPoint struct {
	temporal uint8
	layers   uint64
}

var wholeStream = operatingPoint{topTemporalID, everyLayer}

// Selector extracts a sub-bitstream (H.266 section C.6).
type Selector struct {
	format *wire.Format
	// current lags behind wanted while a switching point is awaited.
	current, wanted operatingPoint
	// leading is what RASL pictures are cut to, since they refer to pictures
	// from before the switch.
	leading operatingPoint
	// incomplete has a bit for each sublayer that has lost an APS since the last
	// IRAP. Encoders let even an STSA picture refer to one from before it.
	incomplete uint8
	tiles      []uint16
	// outputLayerSet is the index that current stands for.
	outputLayerSet int
	seenLayers     uint64
	started        bool

	// These are read from the parameter sets, again when those or the choice change.
	read struct {
		version        uint64
		outputLayerSet int
		nested         bool
		err            error
	}
}

// NewSelector starts a stream.
func NewSelector(format *wire.Format) Selector {
	s := Selector{format: format, current: wholeStream, wanted: wholeStream, leading: wholeStream, outputLayerSet: All}
	s.read.outputLayerSet = All
	return s
}

// KeepsAll reports whether Apply would change nothing.
func (s *Selector) KeepsAll(choice *Choice) bool {
	return s.current == wholeStream && s.leading == wholeStream &&
		choice.MaxTemporalLayer < 0 && choice.OutputLayerSet < 0 && len(choice.Tiles) == 0
}

// Apply cuts an access unit down, in place. After an error it keeps all layers.
func (s *Selector) Apply(units []nalu.Unit, kinds nalu.KindSet, choice *Choice, sets *paramsets.Store) ([]nalu.Unit, error) {
	if s.KeepsAll(choice) {
		s.started, s.tiles, s.outputLayerSet = s.started || kinds.HasSlice(), nil, All
		return units, nil
	}
	var err error
	if kinds.HasSlice() {
		err = s.want(choice, sets)
		s.move(units)
	}

	point := s.current
	if kinds.Has(nalu.SkippedSlice) && kinds&nalu.SliceKinds == 1<<nalu.SkippedSlice {
		point = point.within(s.leading)
	}
	for i := range units {
		h := units[i].Header
		if temporal := s.format.TemporalID(h); temporal > point.temporal && s.format.IsAdaptationSet(h) {
			s.incomplete |= 1 << temporal
		}
	}
	units = slices.DeleteFunc(units, func(u nalu.Unit) bool { return !s.keepsAt(point, &u) })
	if kinds.HasSlice() && !nalu.KindsOf(units).HasSlice() {
		// The rest described the picture, or is a stored set that goes with the next one.
		units = slices.DeleteFunc(units, func(u nalu.Unit) bool { return u.Kind != nalu.AdaptationSet && u.Kind != nalu.End })
	}
	return units, err
}

func (s *Selector) want(choice *Choice, sets *paramsets.Store) error {
	s.tiles, s.wanted.temporal = choice.Tiles, topTemporalID
	if choice.MaxTemporalLayer >= 0 {
		s.wanted.temporal = uint8(min(choice.MaxTemporalLayer, topTemporalID))
	}
	if s.read.version == sets.Version() && s.read.outputLayerSet == choice.OutputLayerSet {
		return s.read.err
	}
	s.read.version, s.read.outputLayerSet, s.read.err = sets.Version(), choice.OutputLayerSet, nil
	s.read.nested = s.format.IsNested != nil && s.format.IsNested(sets.Latest(nalu.SequenceSet))
	s.wanted.layers = everyLayer
	if choice.OutputLayerSet >= 0 && s.format.LayersOf != nil {
		layers, err := s.format.LayersOf(sets.Latest(nalu.VideoSet), choice.OutputLayerSet)
		if s.read.err = err; err == nil {
			s.wanted.layers = layers
		}
	}
	return s.read.err
}

// move takes current as near to wanted as this access unit allows.
func (s *Selector) move(units []nalu.Unit) {
	if !s.started {
		s.current, s.started = s.wanted, true
	}
	s.current = s.current.within(s.wanted)

	var (
		kinds    nalu.KindSet
		layers   uint64
		temporal uint8
	)
	for i := range units {
		layer := uint64(1) << s.format.Layer.Get(units[i].Header)
		if units[i].Kind.IsSlice() && s.wanted.layers&layer != 0 {
			kinds, layers, temporal = kinds|1<<units[i].Kind, layers|layer, s.format.TemporalID(units[i].Header)
		}
	}
	s.seenLayers |= layers
	switch {
	case layers == 0 || layers != s.seenLayers&s.wanted.layers:
		// A layer that has no picture here has no switching point either.
	case kinds == 1<<nalu.IntraSlice:
		s.leading, s.current, s.incomplete = s.current, s.wanted, 0
	case s.read.nested && temporal == 0:
		s.current.temporal, s.leading.temporal = s.wanted.temporal, topTemporalID
	case kinds == 1<<nalu.SwitchSlice && temporal == s.current.temporal+1 && temporal <= s.wanted.temporal && s.incomplete>>temporal&1 == 0:
		s.current.temporal = temporal
	}
	if s.current.layers == s.wanted.layers {
		s.outputLayerSet = s.read.outputLayerSet
	}
}

func (p operatingPoint) within(limit operatingPoint) operatingPoint {
	return operatingPoint{min(p.temporal, limit.temporal), p.layers & limit.layers}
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
	effect := Effect{MaxTemporalLayer: All, OutputLayerSet: s.outputLayerSet, Layers: s.current.layers}
	if s.current.temporal < topTemporalID {
		effect.MaxTemporalLayer = int(s.current.temporal)
	}
	return effect
}

// Keeps implements paramsets.Filter.
func (s *Selector) Keeps(u *nalu.Unit) bool { return s.keepsAt(s.current, u) }

func (s *Selector) keepsAt(p operatingPoint, u *nalu.Unit) bool {
	f := s.format
	return f.TemporalID(u.Header) <= p.temporal &&
		(p.layers>>f.Layer.Get(u.Header)&1 != 0 || f.GlobalTypes>>f.Type.Get(u.Header)&1 != 0) &&
		(len(s.tiles) == 0 || !f.HasTile(u.Header) || slices.Contains(s.tiles, u.Tile))
}
