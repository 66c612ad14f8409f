package nal

import (
	"slices"

	"gortp/payload"
	"gortp/payload/internal/layers"
)

// Stream describes what a Packetizer sends.
type Stream struct {
	// ParameterSets are in the order of their kinds, and the newest of a kind is last.
	ParameterSets [][]byte
	// Selection is what is in effect, which can be less than was asked for.
	Selection
	Params
}

// description changes whenever the Stream does.
type description struct {
	valid   bool
	version uint64
	effect  layers.Effect
	Params
}

// Stream describes what is being sent.
func (p *Packetizer) Stream() Stream {
	effect := p.selector.Effect()
	return Stream{
		ParameterSets: p.sets.List(&p.selector), Params: p.interleaver.params,
		Selection: Selection{effect.MaxTemporalLayer, effect.OutputLayerSet, slices.Clone(p.Tiles)},
	}
}

// Redescribe has OnChange called before the next packet, though nothing has changed.
func (p *Packetizer) Redescribe() {
	p.described.valid = false
	p.listed = 0
}

func (p *Packetizer) announcePicture(units []unit, at payload.Timing) {
	var newSets [][]byte
	if p.listed != p.sets.Version() {
		p.listed = p.sets.Version()
		newSets = p.sets.List(nil)
	}
	slice := slices.IndexFunc(units, func(u unit) bool { return u.Kind.IsSlice() })
	p.OnPicture(int(p.writer.TemporalID(units[slice].Header)), newSets, at)
}
