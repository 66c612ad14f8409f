package vp9

import (
	"errors"
	"fmt"

	"gortp/payload/internal/layers"
)

// ErrSettings reports settings or layer information that cannot be sent.
var ErrSettings = errors.New("invalid VP9 settings")

// Mode is a scalability mode of the W3C's WebRTC SVC specification, from L1T1
// to L3T3. The zero value finds the spatial layers in the stream, and takes
// every picture for one of temporal layer 0.
type Mode struct {
	SpatialLayers, TemporalLayers int
	// KeyOnly modes, such as L3T3_KEY, predict one spatial layer from another
	// in key pictures only.
	KeyOnly bool
}

// String gives the W3C name, or "auto" for the zero value.
func (m Mode) String() string {
	if m == (Mode{}) {
		return "auto"
	}
	name := fmt.Sprintf("L%dT%d", m.SpatialLayers, m.TemporalLayers)
	if m.KeyOnly {
		name += "_KEY"
	}
	return name
}

func (m Mode) valid() bool {
	return m == Mode{} || min(m.SpatialLayers, m.TemporalLayers) >= 1 && max(m.SpatialLayers, m.TemporalLayers) <= 3
}

// groups are the temporal patterns of the modes, by number of layers.
var groups = [...][]GroupPicture{
	0: {{0, false, Diffs{1}}},
	1: {{0, true, Diffs{1}}},
	2: {{0, true, Diffs{2}}, {1, true, Diffs{1}}},
	3: {{0, true, Diffs{4}}, {2, true, Diffs{1}}, {1, true, Diffs{2}}, {2, true, Diffs{1}}},
}

// LayerSet has bit n set for spatial layer n.
type LayerSet uint8

// Has reports whether a layer is in the set.
func (s LayerSet) Has(layer uint8) bool { return s>>layer&1 == 1 }

func (s *LayerSet) set(layer uint8, on bool) {
	*s = *s&^(1<<layer) | LayerSet(bit(on))<<layer
}

// Layers places a picture in its stream's layers. A Depacketizer gives it, and
// a Packetizer takes it in place of a Mode's pattern.
type Layers struct {
	// Temporal is the temporal layer, from 0 to 7 (TID).
	Temporal uint8
	// SwitchingUp says that later pictures of higher temporal layers depend on
	// no earlier picture of those layers (U).
	SwitchingUp bool
	// Spatial holds the layer of each frame (SID), and InterLayer those that
	// depend on the layer below (D). If Spatial does not have one layer for
	// each frame, a Packetizer finds both in the bitstream.
	Spatial, InterLayer LayerSet
	// Group is the pattern that starts with this picture, if one does.
	Group []GroupPicture
}

func (l *Layers) check() error {
	highest := l.Temporal
	for _, picture := range l.Group {
		highest = max(highest, picture.Temporal)
	}
	switch {
	case highest >= maxLayers:
		return fmt.Errorf("%w: temporal layer %d, and the highest is %d", ErrSettings, highest, maxLayers-1)
	case len(l.Group) > maxGroup:
		return fmt.Errorf("%w: a group of %d pictures, and the limit is %d", ErrSettings, len(l.Group), maxGroup)
	case len(l.Group) > 0 && l.Group[0].Temporal != 0:
		return fmt.Errorf("%w: a picture group must start in temporal layer 0", ErrSettings)
	}
	return nil
}

// Limit says how many layers to keep, from the lowest. Zero keeps them all.
//
// A lower limit holds from the next picture. A higher one holds from the next
// point at which the added layers can be decoded.
type Limit struct{ SpatialLayers, TemporalLayers int }

// selector follows a Limit from one switching point to the next.
type selector struct{ layers.VP9 }

// startPicture takes the first descriptor seen of a picture.
func (s *selector) startPicture(limit Limit, d *Descriptor, key bool) {
	s.StartPicture(layers.VP9Count(limit.SpatialLayers), layers.VP9Count(limit.TemporalLayers),
		layers.VP9Picture{Temporal: d.Temporal, SwitchingUp: d.SwitchingUp, Key: key})
}

// keeps reports whether a frame of the current picture passes.
func (s *selector) keeps(d *Descriptor) bool { return s.Frame(d.Spatial, d.Has(FlagP)) }

// isTop reports whether no layer above this one is wanted.
func (s *selector) isTop(spatial uint8) bool { return spatial+1 == s.WantedSpatial }
