package paramsets_test

import (
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/naltest"
)

// The units are VVC's, with only as much as gives their ids.
func unit(unitType uint8, body ...byte) []byte { return append([]byte{0, unitType<<3 | 1}, body...) }

func sps(id, content byte) []byte { return unit(vvc.TypeSPS, id<<4, content) }

func pps(id, spsID byte) []byte { return unit(vvc.TypePPS, id<<2|spsID>>2, spsID<<6|1) }

func aps(id, content byte) []byte { return unit(vvc.TypePrefixAPS, id, content) }

var (
	slice = unit(vvc.TypeTrail, 0x80)
	sei   = unit(vvc.TypePrefixSEI, 1)
)

func classified(codec *nalu.Codec, data ...[]byte) (units []nalu.Unit) {
	for _, d := range data {
		units = append(units, codec.Unit(d))
	}
	return units
}

func units(data ...[]byte) []nalu.Unit { return classified(vvc.Codec, data...) }

func same(t *testing.T, got []nalu.Unit, want ...[]byte) {
	t.Helper()
	var data [][]byte
	for _, u := range got {
		data = append(data, u.Data)
	}
	naltest.SameUnits(t, data, want)
}

func put(s *paramsets.Store, accessUnit []nalu.Unit) {
	for i := range accessUnit {
		s.Put(&accessUnit[i])
	}
	s.NextAccessUnit()
}

type keepAll struct{}

func (keepAll) Keeps(*nalu.Unit) bool { return true }

func pass(f *paramsets.Feed, data ...[]byte) []nalu.Unit {
	f.Observe(units(data...))
	return f.Complete(units(data...), keepAll{})
}

func TestASnapshotHasWhatADecoderNeedsAndStaysAsItIs(t *testing.T) {
	s := paramsets.NewStore(vvc.Codec)
	opi := unit(vvc.TypeOPI, 0x20)
	put(&s, units(aps(7, 1), pps(0, 0), sei, sps(0, 1), opi, unit(vvc.TypeSPS), slice))
	snapshot := s.Snapshot()
	put(&s, units(aps(7, 2)))
	same(t, snapshot, opi, sps(0, 1), pps(0, 0), aps(7, 1))
}

// Many pictures bring an APS, and the caps must not be worked out again for each.
func TestANewAPSCostsNoAllocationAndNoNewVersion(t *testing.T) {
	s := paramsets.NewStore(vvc.Codec)
	first, second := units(aps(7, 1)), units(aps(7, 2))
	put(&s, first)
	version := s.Version()
	if allocations := testing.AllocsPerRun(10, func() { put(&s, second); put(&s, first) }); allocations > 0 || s.Version() != version {
		t.Errorf("%v allocations, and version %d after %d", allocations, s.Version(), version)
	}
}

func TestANewSequenceSetRetiresOnlyItsOwnOlderPictureSets(t *testing.T) {
	s := paramsets.NewStore(vvc.Codec)
	cut := unit(vvc.TypePPS, 4<<2) // names no SPS
	put(&s, units(sps(0, 1), sps(1, 1), pps(0, 0), pps(1, 1), pps(2, 0), cut, aps(0, 1)))
	put(&s, units(pps(0, 1))) // a new PPS retires nothing
	put(&s, units(pps(3, 0), sps(0, 2)))
	same(t, s.Snapshot(), sps(1, 1), sps(0, 2), pps(1, 1), cut, pps(0, 1), pps(3, 0), aps(0, 1))

	s = paramsets.NewStore(vvc.Codec)
	put(&s, units(sps(0, 1), pps(0, 0), pps(1, 0)))
	put(&s, units(pps(0, 1)))
	same(t, s.Snapshot(), sps(0, 1), pps(1, 0), pps(0, 1))
}

func TestAnAtlasKeepsItsFrameSetsUnderANewSequenceSet(t *testing.T) {
	f := naltest.V3C
	s := paramsets.NewStore(f.Codec)
	frameSet := f.Unit(nalu.PictureSet, 9, 0)
	put(&s, classified(f.Codec, f.Unit(nalu.SequenceSet, 9, 0), frameSet))
	put(&s, classified(f.Codec, f.Unit(nalu.SequenceSet, 9, 1)))
	same(t, s.Snapshot()[1:], frameSet)
}

func TestSetsWaitForAPicture(t *testing.T) {
	f := paramsets.NewFeed(vvc.Inspectable)
	f.Announce(units(sps(0, 1)))
	same(t, pass(&f, sei), sei)
	same(t, pass(&f, slice), sps(0, 1), slice)
	naltest.SameUnits(t, f.List(nil), [][]byte{sps(0, 1)})
}

func TestAnAnnouncedSetCanChange(t *testing.T) {
	f := paramsets.NewFeed(vvc.Inspectable)
	for content := range byte(2) {
		f.Announce(units(sps(0, content), aps(1, content)))
		same(t, pass(&f, slice), sps(0, content), aps(1, content), slice)
	}
	f.Repeat() // An APS from a container's header is a set like any other.
	same(t, pass(&f, slice), sps(0, 1), aps(1, 1), slice)
}

func TestAnOversizedUnitIsNotKept(t *testing.T) {
	huge := slices.Concat(unit(vvc.TypeSuffixAPS, 1), make([]byte, paramsets.MaxSize))
	if good, err := paramsets.Classify(vvc.Codec, [][]byte{huge}); len(good) > 0 || err == nil {
		t.Errorf("out of band, it gives %d units and %v", len(good), err)
	}

	// Nor are more suffix APS than a codec has ids.
	flood := slices.Repeat([][]byte{unit(vvc.TypeSuffixAPS, 1, 1)}, 1000)
	for name, accessUnit := range map[string][]nalu.Unit{"huge": units(slice, huge), "many": units(append([][]byte{slice}, flood...)...)} {
		limit := map[string]float64{"huge": 0, "many": 200}[name]
		allocations := testing.AllocsPerRun(1, func() {
			f := paramsets.NewFeed(vvc.Inspectable)
			f.Observe(accessUnit)
		})
		if allocations > limit {
			t.Errorf("%s: %v allocations", name, allocations)
		}
	}
}

func TestAnOutOfBandFrameIsNotDoubled(t *testing.T) {
	f := paramsets.NewFeed(vvc.Inspectable)
	f.Announce(units(slice))
	if other := units(unit(vvc.TypeTrail, 0x81)); !f.HasOutOfBandFrame(other) || f.HasOutOfBandFrame(units(slice)) {
		t.Error("it must come first only if the stream does not begin with it")
	}
}
