package layers

import (
	"math"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

const (
	// Sublayers is the number of values that a TemporalId can have.
	Sublayers = 8
	// EveryLayer has the bit of each layer id.
	EveryLayer = math.MaxUint64
)

// operatingPoint has, for each TemporalId, a bit for each layer that has that
// sublayer, and so all lower ones. Layers differ only while a switch is under way.
type operatingPoint [Sublayers]uint64

var wholeStream = pointOf(EveryLayer, All)

func pointOf(layers uint64, maxTemporalLayer int) (p operatingPoint) {
	for temporal := range p {
		if maxTemporalLayer < 0 || temporal <= maxTemporalLayer {
			p[temporal] = layers
		}
	}
	return p
}

func (p *operatingPoint) isWhole() bool { return p[Sublayers-1] == EveryLayer }

func (p *operatingPoint) has(layer uint64, temporal uint8) bool { return p[temporal]&layer != 0 }

// lower takes from some layers the sublayers that limit lacks.
func (p *operatingPoint) lower(layers uint64, limit *operatingPoint) {
	for temporal := range p {
		p[temporal] &= limit[temporal] | ^layers
	}
}

// set gives some layers the sublayers that they have in model.
func (p *operatingPoint) set(layers uint64, model *operatingPoint) {
	for temporal := range p {
		p[temporal] = p[temporal]&^layers | model[temporal]&layers
	}
}

// Gate decides which units of one access unit pass. It is a value, so that a
// forwarder can keep it for the packets that come late.
type Gate struct {
	// current is what the receiver can decode.
	current operatingPoint
	// leading is what RASL pictures are cut to, since they refer to pictures from
	// before the last IRAP picture. That picture sets it.
	leading operatingPoint
	// skipped has the layers whose picture in this access unit is a RASL picture.
	skipped uint64
	subGOP  subGOP
	// undecodable says that the access unit refers to a picture that was dropped.
	undecodable bool
}

// Passes reports whether a unit with this header passes.
func (g *Gate) Passes(f *wire.Format, h nalu.Header) bool {
	layer := uint64(1) << f.Layer.Get(h)
	if f.GlobalTypes>>f.Type.Get(h)&1 != 0 {
		layer = EveryLayer
	}
	return g.passing(f.TemporalID(h))&layer != 0
}

func (g *Gate) passing(temporal uint8) (layers uint64) {
	if g.subGOP.state == unplaceable && temporal > 0 || g.undecodable {
		return 0
	}
	return g.current[temporal] & (g.leading[temporal] | ^g.skipped)
}

// HasSublayer reports whether any layer passes in a sublayer.
func (g *Gate) HasSublayer(temporal uint8) bool { return g.passing(temporal) != 0 }

// Between gives the gate of an access unit that was missed between those of g
// and next. It goes by the kind and the TemporalId of one of its units.
func (g *Gate) Between(next *Gate, kind nalu.Kind, temporal uint8) Gate {
	between := Gate{current: g.current, leading: g.leading, subGOP: g.subGOP}
	if next.subGOP.state == unplaceable {
		between.subGOP = next.subGOP
	}
	between.subGOP.note(temporal, true)
	if kind == nalu.SkippedSlice {
		between.skipped = EveryLayer
	}
	return between
}

// OutlivesPictures reports whether a unit is still passed on when all pictures of
// its access unit are dropped. The others described those pictures, or are
// stored sets that go with the next picture.
func OutlivesPictures(kind nalu.Kind) bool { return kind == nalu.AdaptationSet || kind == nalu.End }
