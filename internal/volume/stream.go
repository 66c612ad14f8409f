package volume

import (
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// Stream is one component of a Demuxer.
type Stream struct {
	Name Name
	// Format is replaced, never changed, when the parameter set changes.
	Format *Format

	component v3c.Component
	codec     Codec
	framer    framer
	frames    []*Frame // read, and not yet timed
	present   bool     // it has had a unit since the last batch
	timeline
}

func (s *Stream) ready() bool { return s.present && s.settled() }

func (s *Stream) read(units [][]byte) error {
	s.present = true
	for _, unit := range units {
		if !s.framer.valid(unit) {
			continue
		}
		if f := s.framer.add(unit); f != nil {
			s.frames = append(s.frames, f)
		}
	}
	if s.Format == nil && len(s.frames) > 0 && s.frames[0].picture.Format == nil && s.codec == AtlasCodec {
		s.frames = nil
		return fmt.Errorf("%v begins with a frame that its parameter sets do not explain: %w", s.Name, v3c.ErrPrestandard)
	}
	return nil
}

// lastIsWhole judges the frame before a cut by the start of the next unit or,
// without that, by whether it has as many slices as the frame before.
func (s *Stream) lastIsWhole(next []byte) bool {
	const sliceHeaderStart = 8
	if len(next) >= sliceHeaderStart || len(s.frames) == 1 {
		return len(next) < nalu.HeaderSize || s.framer.tracker.Analyze(next) != nalu.SamePicture
	}
	last := s.frames[len(s.frames)-2:]
	return last[1].count(&s.framer, nalu.Kind.IsSlice) >= last[0].count(&s.framer, nalu.Kind.IsSlice)
}

// describe gives an atlas the units before its first tile as setup units. A
// common atlas has its first frame among them, as it may never have another.
func (d *Demuxer) describe(s *Stream) *Format {
	f := &Format{
		Codec: s.codec, Header: s.component.Header.WithID(d.set.ID), Set: d.set,
		Rate: nalu.NewRatio(uint64(d.Rate.Num)*uint64(s.component.Maps), uint64(d.Rate.Den)),
	}
	if s.codec != AtlasCodec {
		return f
	}
	f.Framing = nalu.Length4
	for _, unit := range s.frames[0].Units {
		kind, nalType := s.framer.kind(unit), v3c.TypeOf(unit)
		wanted := kind.IsParameterSet() || kind == nalu.AdaptationSet || nalType == v3c.TypePrefixESEI || nalType == v3c.TypeCommonIDR
		if wanted && len(unit) <= maxSetupSize && len(f.Setup) < maxSetupUnits {
			f.Setup = append(f.Setup, slices.Clone(unit))
		}
	}
	return f
}
