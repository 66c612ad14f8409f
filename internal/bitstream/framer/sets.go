package framer

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// sets keeps the stream's parameter sets, and the snapshots of them that frames share.
// A seek in a file restores those of its place. Any other restart leaves them.
type sets struct {
	store paramsets.Store
	// listed is a snapshot without APS, of the store's listedVersion.
	listed        []nalu.Unit
	listedVersion uint64
	// announced are the units of a container's header that the store does not keep.
	announced []nalu.Unit
}

// list gives what a container's header would hold.
func (s *sets) list() []nalu.Unit {
	if s.listed == nil || s.listedVersion != s.store.Version() {
		isAPS := func(u nalu.Unit) bool { return u.Kind == nalu.AdaptationSet }
		s.listed = append(slices.DeleteFunc(slices.Clone(s.store.Snapshot()), isAPS), s.announced...)
		s.listedVersion = s.store.Version()
	}
	return s.listed
}

// restoreSets replaces the parameter sets with those of a snapshot.
func (f *Framer) restoreSets(units []nalu.Unit) {
	f.sets.store.Clear()
	for i := range units {
		f.sets.store.Put(&units[i])
		f.analyzer.Analyze(units[i].Data)
	}
}

// SetInput says how the input to come is framed: as the codec's raw stream, or as a
// container's samples, one to a Write. The units are those of the container's header.
// They go with the next frame, and with each key frame that lacks them. The error
// names each that was skipped.
func (f *Framer) SetInput(framing nalu.Framing, units [][]byte) error {
	if framing != f.input {
		f.Drain()
		f.input = framing
		f.scanner = f.newScanner()
	}
	good, err := paramsets.Classify(f.codec.Codec, units)
	f.sets.announced = nil
	f.sets.listed = nil
	f.sets.store.NextAccessUnit()
	for i := range good {
		u := &good[i]
		if paramsets.IsSet(f.codec.Codec, u.Header) {
			f.sets.store.Put(u)
			f.analyzer.Analyze(u.Data)
		} else if u.Kind == nalu.Prefix {
			f.sets.announced = append(f.sets.announced, *u)
		}
	}
	f.outOfBand = len(good) > 0
	f.needSets = f.needSets || f.outOfBand
	return err
}
