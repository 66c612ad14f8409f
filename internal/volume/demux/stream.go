package demux

import (
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// Stream is one component of a Demuxer.
type Stream struct {
	Name volume.Name
	// Format is replaced, never changed, when the parameter set changes.
	Format *volume.Format

	component v3c.Component
	codec     volume.Codec
	framer    *volume.Framer
	// sets are the latest parameter sets, for a seek.
	sets *volume.Sets
	timeline
	seeking

	// Each batch resets these.
	frames  []*Frame // read, and not yet timed
	present bool     // it has had a unit

	// skipsRASL says that the last key picture began a sequence, so its RASL pictures cannot be decoded.
	skipsRASL bool
}

func (s *Stream) ready() bool { return s.present && s.settled() }

// sliceHead covers what an analyzer reads of a slice.
const sliceHead = 1024

// read copies each unit on its own, so that the memory of a large batch can go frame by frame.
func (s *Stream) read(units [][]byte, payload volume.Source, arena *volume.Arena, headsOnly bool) error {
	s.present = true
	for _, unit := range units {
		size := len(unit)
		if !s.codec.IsUnit(unit) {
			continue
		}
		if headsOnly && s.codec.Kind(unit).IsSlice() {
			unit = unit[:min(len(unit), sliceHead)]
		}
		if f := s.framer.Add(arena.Copy(s.codec, unit)); f != nil {
			s.frames = append(s.frames, &Frame{Frame: f})
		}
		payload.Consume(size)
	}
	if s.Format == nil && len(s.frames) > 0 && s.frames[0].Picture.Format == nil && s.codec == volume.AtlasCodec {
		s.frames = nil
		return fmt.Errorf("%v begins with a frame that its parameter sets do not explain: %w", s.Name, v3c.ErrPrestandard)
	}
	return nil
}

// dropUndecodable leaves out the RASL pictures of a CRA picture that begins a sequence, as in a
// stream that was cut from a longer one. Decoders do not show them, so they have no time.
func (s *Stream) dropUndecodable() {
	s.frames = leaveOut(s.frames, func(f *Frame) bool {
		if f.Key {
			s.skipsRASL = f.Picture.Restart && !s.resumed
		}
		s.resumed = false
		return s.skipsRASL && f.Has(nalu.SkippedSlice)
	})
}

func leaveOut(frames []*Frame, unwanted func(*Frame) bool) []*Frame {
	return volume.LeaveOut(frames, func(f *Frame) *volume.Frame { return f.Frame }, unwanted)
}

// lastIsWhole judges the frame before a cut by the start of the next unit or,
// without that, by whether it has as many slices as the frame before.
func (s *Stream) lastIsWhole(next []byte) bool {
	const sliceHeaderStart = 8
	if len(next) >= sliceHeaderStart || len(s.frames) == 1 {
		return len(next) < nalu.HeaderSize || s.framer.Analyzer.Analyze(next) != nalu.SamePicture
	}
	last := s.frames[len(s.frames)-2:]
	return last[1].Count(nalu.Kind.IsSlice) >= last[0].Count(nalu.Kind.IsSlice)
}

// describe gives an atlas the units before its first tile as setup units. A
// common atlas has its first frame among them, as it may never have another.
func (d *Demuxer) describe(s *Stream) *volume.Format {
	f := &volume.Format{
		Codec: s.codec, Header: s.component.Header.WithID(d.set.ID), Set: d.set,
		Rate: nalu.NewRatio(uint64(d.Rate.Num)*uint64(s.component.Maps), uint64(d.Rate.Den)),
	}
	if s.codec != volume.AtlasCodec {
		return f
	}
	f.Framing = nalu.Length4
	for _, unit := range s.frames[0].Units {
		kind := s.codec.Kind(unit)
		nalType := v3c.TypeOf(unit)
		wanted := kind.IsParameterSet() || kind == nalu.AdaptationSet || nalType == v3c.TypePrefixESEI || nalType == v3c.TypeCommonIDR
		if wanted && len(unit) <= volume.MaxSetupSize && len(f.Setup) < volume.MaxSetupUnits {
			f.Setup = append(f.Setup, slices.Clone(unit))
		}
	}
	return f
}

// videoCodec goes by the codec group. A group that names no one codec leaves it
// to the first unit, which must be one that can begin a stream.
func videoCodec(group uint8, first []byte) (volume.Codec, error) {
	switch group {
	case v3c.GroupAVC:
		return volume.H264, nil
	case v3c.GroupHEVCMain10, v3c.GroupHEVC444:
		return volume.H265, nil
	case v3c.GroupVVC:
		return volume.H266, nil
	}
	if len(first) >= nalu.HeaderSize {
		switch {
		case first[0] == 0 && volume.H266.Kind(first).IsPrefix():
			return volume.H266, nil
		case first[1] == 1 && first[0]&1 == 0 && volume.H265.Kind(first).IsPrefix():
			return volume.H265, nil
		case volume.H264.Kind(first).IsPrefix():
			return volume.H264, nil
		}
	}
	return 0, fmt.Errorf("the video of codec group %d is not H.264, H.265 or H.266, the codecs that are supported", group)
}
