package nal_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// thin passes a stream through a selection that may change at each access unit, on either side.
func thin(t *testing.T, f *format, stream []accessUnit, choose func(i int, s *nal.Selection)) []accessUnit {
	t.Helper()
	var results [2][]accessUnit
	for side := range results {
		var batch payload.Batch
		p, r := f.NewPacketizer(), f.NewReceiver()
		for i, units := range stream {
			choose(i, [...]*nal.Selection{&p.Selection, &r.Selection}[side])
			batch.Reset()
			expect(t, "error", p.Packetize(&batch, f.Join(units...), naltest.At(i)), nil)
			packets := naltest.Pointers(batch.Packets)
			expect(t, "one marker, last", strings.Index(naltest.Markers(packets), "1"), len(packets)-1)
			r.Take(packets...)
		}
		results[side] = r.AccessUnits
	}
	naltest.SameAccessUnits(t, results[1], results[0]...)
	return results[0]
}

func temporalIDOf(f *format, units accessUnit) int {
	return int(f.TemporalID(nalu.HeaderOf(units[slices.IndexFunc(f.KindsOf(units), nalu.Kind.IsSlice)])))
}

// inLastSubGOP finds the pictures of baseline.evc whose sub-GOP has no picture in
// sublayer 0: those after the first 25 of each 32.
func inLastSubGOP(stream []accessUnit, units accessUnit) bool {
	return slices.IndexFunc(stream, func(other accessUnit) bool { return &other[0] == &units[0] })%32 >= 25
}

// leastSublayer names the samples whose sublayer 0 refers to a higher one.
var leastSublayer = map[string]int{"main.evc": 1, "tiles.evc": 1}

func TestTemporalLayers(t *testing.T) {
	for f, files := range map[*format][]string{naltest.VVC: {"randomaccess.266", "slices.266"}, naltest.EVC: {"baseline.evc", "main.evc", "tiles.evc"}} {
		for _, file := range files {
			stream := f.Sample(t, file)
			for limit := range 5 {
				kept := max(limit, leastSublayer[file])
				want := slices.DeleteFunc(slices.Clone(stream), func(units accessUnit) bool { return temporalIDOf(f, units) > kept })
				if file == "baseline.evc" && limit < 3 {
					want = slices.DeleteFunc(want, func(units accessUnit) bool { return inLastSubGOP(stream, units) })
				}
				naltest.SameAccessUnits(t, thin(t, f, stream, func(_ int, s *nal.Selection) { s.MaxTemporalLayer = limit }), want...)
			}
		}
	}
}

// script makes one picture for each word: I, T, S or L for IRAP, trailing, STSA or RASL, and a TemporalId.
func script(f *format, words string) (stream []accessUnit) {
	kinds := map[byte]nalu.Kind{'I': nalu.IntraSlice, 'T': nalu.Slice, 'S': nalu.SwitchSlice, 'L': nalu.SkippedSlice}
	for word := range strings.FieldsSeq(words) {
		stream = append(stream, accessUnit{naltest.Fill(f.Header(kinds[word[0]], word[1]-'0'), 2, 0)})
	}
	return stream
}

func TestSwitchingPoints(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		for _, c := range []struct{ in, limits, out string }{
			{"I0 T1 T2 T1 T2 T0", "2 2 2 0 0 0", "I0 T1 T2 T0"},
			{"I0 T1 T0 T1 I0 T1", "0 2 2 2 2 2", "I0 T0 I0 T1"},
			{"I0 S2 T1 S1 T2 T1 S2 T2", "0 2 2 2 2 2 2 2", "I0 S1 T1 S2 T2"},
			{"I0 T1 I0 L1 L2 T2 I0 L2", "1 2 2 2 2 2 2 2", "I0 T1 I0 L1 T2 I0 L2"},
		} {
			if strings.ContainsAny(c.in, "SL") && !f.Has(nalu.SwitchSlice) {
				continue
			}
			got := thin(t, f, script(f, c.in), func(i int, s *nal.Selection) { s.MaxTemporalLayer = int(c.limits[2*i] - '0') })
			naltest.SameAccessUnits(t, got, script(f, c.out)...)
		}
	})
}

func TestASublayerGetsTheAPSThatItMissed(t *testing.T) {
	f := naltest.VVC
	s := script(f, "I0 T1 S1 T1")
	aps := naltest.Fill(f.Header(nalu.AdaptationSet, 1), 9, 0)
	s[1] = accessUnit{aps, s[1][0]}
	got := thin(t, f, s, func(i int, s *nal.Selection) { s.MaxTemporalLayer = i / 2 })
	naltest.SameAccessUnits(t, got, s[0], accessUnit{aps, s[2][0]}, s[3])
}

// A decoder of Baseline streams derives order counts from the run of sublayers.
func TestThinnedEVCKeepsItsOrderCounts(t *testing.T) {
	f := naltest.EVC
	stream := f.Sample(t, "baseline.evc")
	orders := func(stream []accessUnit) map[string]int32 {
		analyzer, found := evc.NewAnalyzer(), map[string]int32{}
		for _, unit := range slices.Concat(stream...) {
			if analyzer.Analyze(unit) == nalu.NextAccessUnit {
				found[string(unit)] = analyzer.Picture().Order
			}
		}
		return found
	}
	want := orders(stream)
	for limit := range 3 {
		for from := range stream {
			got := thin(t, f, stream, func(i int, s *nal.Selection) {
				s.MaxTemporalLayer = nal.All
				if i >= from {
					s.MaxTemporalLayer = limit
				}
			})
			for slice, order := range orders(got) {
				expect(t, "order count", order, want[slice])
			}
		}
	}
}

func TestAChoiceThatLeavesNothingSaysSoOnce(t *testing.T) {
	f := naltest.VVC
	// Its VPS has a second layer, which the stream lacks.
	stream := f.Read(t, testfiles.Corpus(t, "vvc/OPI_A_Nokia_1.bit"))
	p, r := f.NewPacketizer(), f.NewReceiver()
	r.OutputLayerSet = 1
	expect(t, "access units", len(r.Finish(f.Send(t, p, stream...)...)), 0)
	warned(t, r, "no picture in the layers")
	p.OutputLayerSet = 1
	for i, units := range stream {
		expect(t, "reported", errors.Is(p.Packetize(&payload.Batch{}, f.Join(units...), naltest.At(i)), nal.ErrNothingChosen), i == 0)
	}
}

func TestEVCSwitchesUpByProfile(t *testing.T) {
	f := naltest.EVC
	// Baseline joins at the next picture of sublayer 0, and Main at the next IDR.
	for file, joinsAt := range map[string]func(accessUnit) bool{
		"baseline.evc": func(units accessUnit) bool { return temporalIDOf(f, units) == 0 },
		"main.evc":     func(units accessUnit) bool { return slices.Contains(f.KindsOf(units), nalu.IntraSlice) },
	} {
		stream := f.Sample(t, file)
		joined := 3 + slices.IndexFunc(stream[3:], joinsAt)
		want := slices.DeleteFunc(slices.Clone(stream[:joined]), func(units accessUnit) bool { return temporalIDOf(f, units) > leastSublayer[file] })
		got := thin(t, f, stream, func(i int, s *nal.Selection) { s.MaxTemporalLayer = -min(i/3, 1) })
		naltest.SameAccessUnits(t, f.WithoutAPS(got), f.WithoutAPS(append(want, stream[joined:]...))...)
	}
}

func TestThinningKeepsWhatLaterPicturesNeed(t *testing.T) {
	f := naltest.VVC
	s := script(f, "I0 T1 T0 T1 I0")
	pps, high, end := f.Unit(nalu.PictureSet, 9, 0), naltest.Fill(f.Header(nalu.PictureSet, 1), 9, 0), f.Unit(nalu.End, 2, 0)
	high[2] = 4 // another id
	stream := []accessUnit{s[0], {pps, high, f.Unit(nalu.Prefix, 9, 0), s[1][0]}, s[2], {s[3][0], end}, s[4]}
	got := thin(t, f, stream, func(i int, s *nal.Selection) { s.MaxTemporalLayer = i / 4 })
	naltest.SameAccessUnits(t, got, s[0], accessUnit{pps, s[2][0]}, accessUnit{end}, accessUnit{high, s[4][0]})
}

func TestOutputLayerSets(t *testing.T) {
	f := naltest.VVC
	for _, c := range []struct {
		file   string
		layers [][]uint8 // of each output layer set
	}{
		{"OLS_A_Tencent_6.bit", [][]uint8{{0}, {0, 1}}},
		{"SPATSCAL_A_Qualcomm_4.bit", [][]uint8{{0}, {0, 30}, {0, 30, 50}}},
	} {
		stream := f.Read(t, testfiles.Corpus(t, "vvc/"+c.file))
		for index, layers := range c.layers {
			want := slices.DeleteFunc(slices.Concat(stream...), func(unit []byte) bool {
				return !slices.Contains(layers, f.Layer.Get(nalu.HeaderOf(unit))) && f.KindOf(unit) > nalu.VideoSet
			})
			got := thin(t, f, stream, func(_ int, s *nal.Selection) { s.OutputLayerSet = index })
			naltest.SameUnits(t, slices.Concat(got...), want)
		}
		// These streams have no second IRAP access unit, so a layer that goes stays away.
		got := thin(t, f, stream, func(i int, s *nal.Selection) { s.OutputLayerSet = -min(max(i-2, 2-i), 1) })
		for i, units := range got {
			expect(t, "has upper layers", slices.ContainsFunc(units, func(unit []byte) bool { return unit[0] > 0 }), i < 2)
		}
	}
}

func TestMissingOutputLayerSet(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "lowdelay.266")
	p, r := f.NewPacketizer(), f.NewReceiver()
	r.OutputLayerSet = 1
	naltest.SameAccessUnits(t, r.Finish(f.Send(t, p, stream...)...), stream...)
	warned(t, r, "no such output layer set")
	p.OutputLayerSet = 1
	expect(t, "refused", errors.Is(p.Packetize(&payload.Batch{}, f.Join(stream[0]...), naltest.At(0)), nal.ErrSelection), true)
}
