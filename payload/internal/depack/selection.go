package depack

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/wire"
)

// selection is the stage that keeps the chosen layers, and adds the parameter
// sets that they need and the decoder has not had.
type selection struct {
	Choice *layers.Choice

	format *wire.Format
	feed   *paramsets.Feed
	report *Report
	next   accessUnitSink

	selector layers.Selector
}

func (s *selection) reset() { s.selector = layers.NewSelector(s.format) }

func (s *selection) push(au *accessUnit) {
	count := len(au.units)
	units, err := s.selector.Apply(au.units, au.kinds, s.Choice, &s.feed.Store)
	if err != nil {
		s.report.OnWarning(payload.Layer, err)
	}
	s.report.Dropped[payload.Layer] += uint64(count - len(units))
	if len(units) == 0 {
		return
	}
	if s.feed.HasOutOfBandFrame(units) {
		// The memory is needed for another frame first.
		units = cloneUnits(units)
		au.frame = nil
		s.pushOutOfBandFrame(au)
	}
	kept := len(units)
	au.units = s.feed.Complete(units, &s.selector)
	if kept != count || len(au.units) != kept {
		au.frame = nil
		au.kinds = nalu.KindsOf(au.units)
	}
	s.pass(au)
}

// flush passes on an out-of-band frame that no access unit has followed.
func (s *selection) flush(last *accessUnit) {
	if s.feed.HasOutOfBandFrame(nil) {
		s.pushOutOfBandFrame(last)
	}
}

func (s *selection) pushOutOfBandFrame(like *accessUnit) {
	units := s.feed.OutOfBandFrame(&s.selector)
	s.pass(&accessUnit{units: units, kinds: nalu.KindsOf(units), memory: like.memory, at: like.at, gaps: like.gaps})
}

func (s *selection) pass(au *accessUnit) {
	au.revision = revision{s.feed.Version(), s.selector.Layers()}
	s.next.push(au)
}

func cloneUnits(units []nalu.Unit) []nalu.Unit {
	units = slices.Clone(units)
	for i := range units {
		units[i].Data = slices.Clone(units[i].Data)
	}
	return units
}
