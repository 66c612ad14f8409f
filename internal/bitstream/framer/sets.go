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
	// all is a snapshot, until the store changes.
	all []nalu.Unit
	// listed is a snapshot without APS, of the store's listedVersion.
	listed        []nalu.Unit
	listedVersion uint64
	// announced are the units of a container's header that the store does not keep.
	announced []nalu.Unit
}

// isStored reports whether later pictures may need a unit.
func isStored(codec *Codec, h nalu.Header) bool {
	kind := codec.Kind(h)
	return kind.IsParameterSet() || kind == nalu.OperatingPoint || codec.IsAdaptationSet(h)
}

func (s *sets) put(u *nalu.Unit) {
	version := s.store.Version()
	s.store.Put(u)
	if s.store.Version() != version || !u.Kind.IsParameterSet() {
		s.all = nil
	}
}

// snapshot gives all that a decoder needs to start here.
func (s *sets) snapshot() []nalu.Unit {
	if s.all == nil {
		s.all = s.store.Snapshot()
	}
	return s.all
}

// list gives what a container's header would hold.
func (s *sets) list() []nalu.Unit {
	if s.listed == nil || s.listedVersion != s.store.Version() {
		isAPS := func(u nalu.Unit) bool { return u.Kind == nalu.AdaptationSet }
		s.listed = append(slices.DeleteFunc(s.store.Snapshot(), isAPS), s.announced...)
		s.listedVersion = s.store.Version()
	}
	return s.listed
}

// restoreSets replaces the parameter sets with those of a snapshot.
func (f *Framer) restoreSets(units []nalu.Unit) {
	f.sets.store.Clear()
	f.sets.all = nil
	for i := range units {
		f.sets.put(&units[i])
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
		if isStored(f.codec, u.Header) {
			f.sets.put(u)
			f.analyzer.Analyze(u.Data)
		} else if u.Kind == nalu.Prefix {
			f.sets.announced = append(f.sets.announced, *u)
		}
	}
	f.outOfBand = len(good) > 0
	f.needSets = f.needSets || f.outOfBand
	return err
}
