package forward_test

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/evc"
	"gortp/payload/forward"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vvc"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

var whole = Fixed(forward.Limit{})

type nalStream struct {
	*naltest.Format
	units  []naltest.AccessUnit
	points []forward.Limit
}

// eachLayeredStream runs a test on the samples and conformance streams that have layers or sublayers.
func eachLayeredStream(t *testing.T, test func(*testing.T, nalStream)) {
	t.Helper()
	const maxSize = 150 << 10 // the larger ones have nothing new, and make test-interop takes them
	run := func(t *testing.T, f *naltest.Format, pattern string) {
		for _, path := range testfiles.Glob(t, pattern) {
			if len(testfiles.Read(t, path)) > maxSize {
				continue
			}
			units := f.Read(t, path)
			if points := OperatingPoints(f, units); len(points) > 1 {
				t.Run(filepath.Base(path), func(t *testing.T) { test(t, nalStream{f, units, points}) })
			}
		}
	}
	run(t, naltest.VVC, testfiles.Sample(t, "vvc/*.266"))
	run(t, naltest.EVC, testfiles.Sample(t, "evc/*.evc"))
	t.Run("corpus", func(t *testing.T) {
		run(t, naltest.VVC, testfiles.Corpus(t, "vvc/*.bit"))
		run(t, naltest.EVC, testfiles.Corpus(t, "evc/*.evc"))
	})
}

// send packetizes with fragments of small units, or with aggregation.
func (s nalStream) send(t *testing.T, aggregate bool, limits Limits) []*rtp.Packet {
	t.Helper()
	p := s.NewPacketizer()
	p.MaxPayload = 150
	if aggregate {
		p.MaxPayload = 1200
		p.Aggregation = nal.AggregateMax
	}
	return SendNAL(t, s.Format, p, s.units, limits)
}

func (s nalStream) receive(packets []*rtp.Packet) []naltest.AccessUnit {
	return s.NewReceiver().Finish(packets...)
}

// withoutSets leaves the units whose place thinning and forwarding agree on. They may
// repeat a set at different times, which the tests with a decoder judge.
func (s nalStream) withoutSets(stream []naltest.AccessUnit) [][]byte {
	return slices.DeleteFunc(slices.Concat(stream...), func(unit []byte) bool {
		return s.KindOf(unit).IsParameterSet() || s.IsAdaptationSet(nalu.HeaderOf(unit))
	})
}

// checkStream fails unless packets are numbered without a gap and each picture ends with the marker.
func checkStream(t *testing.T, packets []*rtp.Packet) {
	t.Helper()
	if gaps := Gaps(packets); len(gaps) > 0 {
		t.Fatalf("these numbers are missing: %v", gaps)
	}
	for i, p := range packets {
		if last := i == len(packets)-1 || packets[i+1].Timestamp != p.Timestamp; p.Marker != last {
			t.Fatalf("packet %d of %d has the marker: %v", i, len(packets), p.Marker)
		}
	}
}

func TestNALForwardingEqualsThinning(t *testing.T) {
	eachLayeredStream(t, func(t *testing.T, s nalStream) {
		for _, aggregate := range []bool{false, true} {
			sent := s.send(t, aggregate, whole)
			for _, limit := range s.points {
				got := NewNAL(t, s.Format).Finish(Fixed(limit), sent...)
				checkStream(t, got)
				naltest.SameAccessUnits(t, s.receive(got), s.receive(s.send(t, aggregate, Fixed(limit)))...)
			}
			for seed := range uint64(3) {
				limits := Switching(seed, s.points)
				got := NewNAL(t, s.Format).Finish(limits, sent...)
				checkStream(t, got)
				naltest.SameUnits(t, s.withoutSets(s.receive(got)), s.withoutSets(s.receive(s.send(t, aggregate, limits))))
			}
		}
	})
}

func TestNALPacketsThatAreLateOrLost(t *testing.T) {
	eachLayeredStream(t, func(t *testing.T, s nalStream) {
		for seed, limit := range s.points {
			sent := s.send(t, seed%2 == 0, whole)
			if len(sent) > 4000 {
				t.Skip("the first packets have left the window by the end")
			}
			clean := NewNAL(t, s.Format).Finish(Fixed(limit), sent...)
			link := NewNAL(t, s.Format)
			link.Finish(Fixed(limit), Network{Loss: 0.03, Delay: 0.1, Double: 0.03}.Carry(uint64(seed), sent)...)
			got := link.Repair(t, sent)
			if gaps := Gaps(got); len(gaps) > 0 {
				t.Fatalf("%+v: these numbers are still missing: %v", limit, gaps)
			}
			if len(clean) == 0 || s.Format == naltest.EVC {
				continue // see TestEVCDoubtsASubGOPWhoseStartIsLate
			}
			// What follows the last packet that came is not known to be lost.
			want := s.withoutSets(s.receive(clean))
			units := s.withoutSets(s.receive(got))
			naltest.SameUnits(t, units, want[:min(len(want), max(len(units), len(want)-4))])
		}
	})
}

// script makes one picture for each word: I, T, S or L for IRAP, trailing, STSA or RASL, and a TemporalId.
func script(f *naltest.Format, words string) nalStream {
	kinds := map[byte]nalu.Kind{'I': nalu.IntraSlice, 'T': nalu.Slice, 'S': nalu.SwitchSlice, 'L': nalu.SkippedSlice}
	s := nalStream{Format: f}
	for word := range strings.FieldsSeq(words) {
		temporal := word[1] - '0'
		s.units = append(s.units, naltest.AccessUnit{
			naltest.Fill(f.Header(nalu.Prefix, temporal), 5, 0), naltest.Fill(f.Header(kinds[word[0]], temporal), 5, 0),
		})
	}
	return s
}

func sublayers(digits string) Limits {
	return func(picture int) forward.Limit { return forward.Limit{TemporalLayers: int(digits[2*picture] - '0')} }
}

func TestNALSwitchingPoints(t *testing.T) {
	naltest.Each(t, naltest.All, func(t *testing.T, f *naltest.Format) {
		for _, c := range []struct {
			in, limits, out string
			asks            bool
		}{
			{"I0 T1 T2 T1 T2 T0", "3 3 3 1 1 1", "I0 T1 T2 T0", false},
			{"I0 T1 T0 T1 I0 T1", "1 3 3 3 3 3", "I0 T0 I0 T1", true},
			{"I0 S2 T1 S1 T2 T1 S2 T2", "1 3 3 3 3 3 3 3", "I0 S1 T1 S2 T2", false},
			{"I0 S1 T0 T1 T0 T1 T0 T1", "1 1 2 2 2 2 2 2", "I0 T0 T0 T0", true},
			{"I0 T1 I0 L1 L2 T2 I0 L2", "2 3 3 3 3 3 3 3", "I0 T1 I0 L1 T2 I0 L2", false},
		} {
			if strings.ContainsAny(c.in, "SL") && !f.Has(nalu.SwitchSlice) {
				continue
			}
			s, link := script(f, c.in), NewNAL(t, f)
			got := link.Finish(sublayers(c.limits), s.send(t, false, whole)...)
			checkStream(t, got)
			naltest.SameAccessUnits(t, s.receive(got), script(f, c.out).units...)
			if (link.Requests > 0) != c.asks {
				t.Errorf("%s: %d requests for a key frame", c.in, link.Requests)
			}
		}
	})
}

func TestALayerGetsTheSetsThatItMissed(t *testing.T) {
	f := naltest.VVC
	s := script(f, "I0 T1 S1")
	pps, aps := naltest.Fill(f.Header(nalu.PictureSet, 1), 400, 0), naltest.Fill(f.Header(nalu.AdaptationSet, 1), 9, 0)
	s.units[1] = slices.Concat([][]byte{pps, aps}, s.units[1])
	sent := s.send(t, false, whole)
	link := NewNAL(t, f)
	got := link.Finish(sublayers("1 1 2"), sent...)
	checkStream(t, got)
	naltest.SameAccessUnits(t, s.receive(got), s.units[0], slices.Concat([][]byte{pps, aps}, s.units[2]))
	if _, ok := link.SourceOf(got[2].SequenceNumber); ok {
		t.Error("an added packet has a source")
	}
	if source, _ := link.SourceOf(got[len(got)-1].SequenceNumber); source != sent[len(sent)-1].SequenceNumber {
		t.Errorf("the last packet has the source %d", source)
	}

	// With the APS missing or late, the receiver would not have it.
	at := slices.IndexFunc(sent, func(p *rtp.Packet) bool { return slices.Equal(p.Payload, aps) })
	late := slices.Clone(sent)
	late[at], late[at+1], late[at+2] = sent[at+1], sent[at+2], sent[at]
	for _, packets := range [][]*rtp.Packet{late, slices.Delete(slices.Clone(sent), at, at+1)} {
		naltest.SameAccessUnits(t, s.receive(NewNAL(t, f).Finish(sublayers("1 1 2"), packets...)), s.units[0])
	}
}

func TestEVCDoubtsASubGOPWhoseStartIsLate(t *testing.T) {
	s := nalStream{Format: naltest.EVC, units: naltest.EVC.Sample(t, "baseline.evc")}
	limit := Fixed(forward.Limit{TemporalLayers: 3})
	sent := s.send(t, true, whole)
	want := s.withoutSets(s.receive(NewNAL(t, s.Format).Finish(limit, sent...)))
	for seed := range uint64(20) {
		got := s.withoutSets(s.receive(NewNAL(t, s.Format).Finish(limit, Network{Delay: 0.1}.Carry(seed, sent)...)))
		for _, unit := range got {
			if !slices.ContainsFunc(want, func(other []byte) bool { return slices.Equal(unit, other) }) {
				t.Fatalf("seed %d: thinning would not send % .8x", seed, unit)
			}
		}
		if len(got) < len(want)/2 {
			t.Errorf("seed %d: %d of %d units", seed, len(got), len(want))
		}
	}
}

// The packets are written out from RFC 9328 section 4.3.2 and RFC 10034 section 5.4.3.
func TestAggregationPacketsLoseOnlyWhatIsNotWanted(t *testing.T) {
	must := func(f *forward.Filter, err error) *forward.Filter {
		if err != nil {
			t.Fatal(err)
		}
		return f
	}
	tiled := v3c.Params{TileIDPresence: v3c.TileIDPerPacket}
	for _, c := range []struct {
		filter  *forward.Filter
		in, out string
	}{
		{must(forward.NewVVC(vvc.Params{})), "00e1 0003 004140 0003 814140 0003 00c1aa", "00e1 0003 004140 0003 00c1aa"},
		{must(forward.NewVVC(vvc.Params{})), "80e1 0003 004140 0003 814140", "004140"},
		{must(forward.NewVVC(vvc.Params{})), "3801 0003 004140 0003 00c1aa", "3801 0003 004140 0003 00c1aa"},
		{must(forward.NewV3C(tiled)), "7001 0007 0003 2e01aa 0003 2e09bb", "2e01 0007 aa"},
		{must(forward.NewV3C(tiled)), "7001 0007 0003 2e01aa 0003 2e09bb 0003 5801cc", "7001 0007 0003 2e01aa 0003 5801cc"},
	} {
		var w naltest.Wire
		got := NewLink(t, c.filter).Finish(Fixed(forward.Limit{SpatialLayers: 1}), w.Add(0, true, naltest.Hex(c.in)).Packets...)
		naltest.SameUnits(t, naltest.Payloads(got), [][]byte{naltest.Hex(c.out)})
	}
}

func TestInterleavedStreamsAreRefused(t *testing.T) {
	interleaved := nal.Params{MaxDONDiff: 1}
	_, vvcErr := forward.NewVVC(vvc.Params{Params: interleaved})
	_, evcErr := forward.NewEVC(evc.Params{Params: interleaved})
	_, v3cErr := forward.NewV3C(v3c.Params{MaxDONDiff: 1})
	for _, err := range []error{vvcErr, evcErr, v3cErr} {
		if !errors.Is(err, forward.ErrInterleaved) {
			t.Errorf("got %v", err)
		}
	}
}

func TestOutputLayerSetsThatCannotBeMet(t *testing.T) {
	s := nalStream{Format: naltest.VVC, units: naltest.VVC.Read(t, testfiles.Corpus(t, "vvc/OPI_A_Nokia_1.bit"))}
	sent := s.send(t, false, whole)
	for index, want := range map[int]struct {
		err     error
		packets int
	}{1: {forward.ErrNothingChosen, 0}, 200: {nal.ErrSelection, len(sent)}} {
		link := NewNAL(t, s.Format)
		got := link.Finish(Fixed(forward.Limit{OutputLayerSet: index, HasOutputLayerSet: true}), sent...)
		if len(got) != want.packets || len(link.Warnings) != 1 || !errors.Is(link.Warnings[0], want.err) {
			t.Errorf("set %d: %d packets, and %v", index, len(got), link.Warnings)
		}
	}
}

func TestHeldPacketsLeaveBeforeTheWindowForgetsThem(t *testing.T) {
	var w naltest.Wire
	w.Add(0, false, naltest.VVC.Unit(nalu.Prefix, 5, 0))
	for range 5000 {
		w.Add(0, false, nil)
	}
	w.Add(0, true, naltest.VVC.Unit(nalu.IntraSlice, 5, 0))
	link := NewNAL(t, naltest.VVC).Take(Fixed(forward.Limit{TemporalLayers: 1}), w.Packets...)
	if len(link.Out) != 2 || link.Out[0].SequenceNumber != 0 || link.Out[1].SequenceNumber != 1 {
		t.Errorf("got %v", link.Out)
	}
}
