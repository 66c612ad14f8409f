package nal_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/volumetest"
)

// eachStream runs a subtest for each sample and each conformance stream.
func eachStream(t *testing.T, test func(t *testing.T, f *format, stream []accessUnit)) {
	t.Helper()
	run := func(t *testing.T, f *format, pattern string) {
		for _, path := range testfiles.Glob(t, pattern) {
			t.Run(filepath.Base(path), func(t *testing.T) { test(t, f, f.Read(t, path)) })
		}
	}
	run(t, naltest.VVC, testfiles.Sample(t, "vvc/*.266"))
	run(t, naltest.EVC, testfiles.Sample(t, "evc/*.evc"))
	t.Run("corpus", func(t *testing.T) {
		run(t, naltest.VVC, testfiles.Corpus(t, "vvc/*.bit"))
		run(t, naltest.EVC, testfiles.Corpus(t, "evc/*.evc"))
	})
}

// A misread header would make a picture seem to lack a set or a slice.
func TestNothingOfAnUnharmedStreamIsHeldBack(t *testing.T) {
	eachStream(t, func(t *testing.T, f *format, stream []accessUnit) {
		isRASL := func(units accessUnit) bool { return slices.Contains(f.KindsOf(units), nalu.SkippedSlice) }
		r := f.NewReceiver()
		r.WaitForKeyframe = true
		r.Take(f.Send(t, f.NewPacketizer(), stream...)...)
		if len(stream) == 1 {
			r.Flush()
		}
		expect(t, "requests", r.Requests, 0)
		naltest.SameAccessUnits(t, f.WithoutAPS(slices.DeleteFunc(r.AccessUnits, isRASL)), f.WithoutAPS(slices.DeleteFunc(stream, isRASL))...)
	})
}

func waiting(f *format) *naltest.Receiver {
	r := f.NewReceiver()
	r.WaitForKeyframe = true
	return r
}

func isKey(f *format) func(accessUnit) bool {
	return func(units accessUnit) bool { return slices.ContainsFunc(f.KindsOf(units), nalu.Kind.IsKey) }
}

// only keeps the units of the kinds that a predicate picks.
func only(f *format, units accessUnit, keep func(nalu.Kind) bool) accessUnit {
	return slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return !keep(f.KindOf(unit)) })
}

func withoutSets(f *format, units accessUnit) accessUnit {
	return only(f, units, func(kind nalu.Kind) bool { return !kind.IsParameterSet() })
}

// eachSliced runs a subtest with a stream of several slices a picture, and the index of its second key frame.
func eachSliced(t *testing.T, test func(t *testing.T, f *format, stream []accessUnit, key int)) {
	t.Helper()
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, map[*format]string{naltest.VVC: "slices.266", naltest.EVC: "tiles.evc"}[f])
		test(t, f, stream, 1+slices.IndexFunc(stream[1:], isKey(f)))
	})
}

// wireOf sends each unit in one packet, with right markers. A nil access unit or unit stands for a lost packet.
func wireOf(stream ...accessUnit) *naltest.Wire {
	w := new(naltest.Wire)
	for i, units := range stream {
		if units == nil {
			w.Lose()
		}
		for n, unit := range units {
			if unit == nil {
				w.Lose()
			} else {
				w.Add(i, n == len(units)-1, unit)
			}
		}
	}
	return w
}

func TestAJoinInsideAKeyPictureWaitsForTheNext(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		sets := only(f, stream[0], nalu.Kind.IsParameterSet)
		// Each key picture uses the last of the APS before it.
		lastAPS := slices.IndexFunc(f.KindsOf(stream[0]), isAPS) + len(only(f, stream[0], isAPS)) - 1
		for missed := 1; missed < len(stream[0]); missed++ {
			for _, outOfBand := range [][][]byte{sets, nil} {
				if outOfBand != nil && missed <= lastAPS {
					continue // the SDP may make up for what was missed
				}
				r := waiting(f)
				expect(t, "error", r.SetOutOfBand(outOfBand), nil)
				r.Finish(wireOf(stream[:key+1]...).Packets[missed:]...)
				expect(t, fmt.Sprintf("the first after missing %d units", missed), int(r.Frames[0].Timestamp), key*naltest.Ticks)
				expect(t, "a key frame was asked for", r.Requests > 0, true)
			}
		}
	})
}

func TestAWholeKeyPictureIsTakenAtOnce(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		sets := only(f, stream[0], nalu.Kind.IsParameterSet)
		bare := withoutSets(f, stream[key])
		slicesOnly := only(f, bare, func(kind nalu.Kind) bool { return kind != nalu.Prefix })

		for _, entry := range []accessUnit{bare, slicesOnly} {
			r := waiting(f)
			expect(t, "error", r.SetOutOfBand(sets), nil)
			expect(t, "after a join with the SDP's sets", len(r.Finish(wireOf(entry).Packets...)), 1)
			expect(t, "requests", r.Requests, 0)
			expect(t, "after a loss, with sets that came once", len(waiting(f).Finish(wireOf(stream[0], nil, entry).Packets...)), 2)
		}
		expect(t, "after a loss, with its own sets", len(waiting(f).Finish(wireOf(stream[0], stream[key], nil, stream[key]).Packets...)), 3)
		expect(t, "after a loss, from a sender that seldom repeats its sets",
			len(waiting(f).Finish(wireOf(stream[0], stream[key], bare, nil, bare).Packets...)), 4)
	})
}

// The lost sets may have differed from the stored ones, as when the size changes.
func TestAKeyPictureThatLostItsSetsIsNotTaken(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		bare := withoutSets(f, stream[key])
		fromPictureSet := slices.Concat(only(f, stream[key], func(kind nalu.Kind) bool { return kind == nalu.PictureSet }), bare)
		expect(t, "without its SPS", len(waiting(f).Finish(wireOf(stream[0], nil, fromPictureSet).Packets...)), 1)
		expect(t, "from a sender that repeats them", len(waiting(f).Finish(wireOf(stream[0], stream[key], nil, bare, nil, bare).Packets...)), 2)

		r := waiting(f)
		expect(t, "with no sets at all", len(r.Finish(wireOf(stream[1], bare).Packets...)), 0)
		expect(t, "requests", r.Requests, 2)
	})
}

func TestAKeyFrameIsAskedForEvenIfNothingIsHeldBack(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		r := f.NewReceiver()
		expect(t, "access units", len(r.Finish(wireOf(stream[:key+2]...).Packets[len(stream[0])-2:]...)), key+2)
		expect(t, "requests", r.Requests, key)
	})
}

func TestADamagedUnitStopsWhatDependsOnIt(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(12)
		for _, i := range []int{0, 3} {
			damaged := slices.Clone(stream)
			damaged[i] = slices.Clone(stream[i])
			last := len(stream[i]) - 2
			damaged[i][last] = append([]byte{stream[i][last][0] | 0x80}, stream[i][last][1:]...)
			naltest.SameAccessUnits(t, waiting(f).Finish(wireOf(damaged...).Packets...), slices.Concat(stream[:i], stream[10:])...)
		}
	})
}

// A stream in a syntax of the future must not be held back for ever.
func TestUnreadableSetsAreJudgedByThePacketsAlone(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		first := f.Synthetic(1)[0]
		bare := withoutSets(f, first)
		naltest.SameAccessUnits(t, waiting(f).Finish(wireOf(first, nil, bare[1:], bare).Packets...), first, bare)
	})
}

func TestAKeyAccessUnitNeedsItsLowestLayer(t *testing.T) {
	f := naltest.VVC
	for _, file := range []string{"OLS_A_Tencent_6.bit", "SPATSCAL_A_Qualcomm_4.bit", "VPS_A_INTEL_4.bit"} {
		key := f.Read(t, testfiles.Corpus(t, "vvc/"+file))[0]
		upper := slices.IndexFunc(key, func(unit []byte) bool { return f.Layer.Get(nalu.HeaderOf(unit)) > 0 })
		lower := append(slices.Clone(key[:upper]), nil)
		for name, torn := range map[string][]accessUnit{"lower": {nil, key[upper:]}, "upper": {lower}} {
			got := waiting(f).Finish(wireOf(slices.Concat([]accessUnit{key}, torn, []accessUnit{key})...).Packets...)
			expect(t, file+" without its "+name+" layer", len(got), 2)
		}

		// A sender may leave the lower layers out on purpose.
		alone := slices.Concat(only(f, key, func(kind nalu.Kind) bool { return kind == nalu.VideoSet }), key[upper:])
		if file[:3] == "OLS" { // whose layers are independent
			naltest.SameAccessUnits(t, waiting(f).Finish(wireOf(alone).Packets...), alone)
		}
	}
}

func TestALayerBeginsAtItsOwnKeyPicture(t *testing.T) {
	f := naltest.VVC
	upper := func(kind nalu.Kind) []byte { return naltest.Fill(f.Layer.Set(f.Header(kind, 0), 1), 9, 0) }
	key := f.Synthetic(1)[0]
	slice := f.Unit(nalu.Slice, 9, 0)
	set := upper(nalu.PictureSet)
	both := accessUnit{slice, upper(nalu.Slice)}
	begins := accessUnit{slice, upper(nalu.IntraSlice)}
	got := waiting(f).Finish(wireOf(key, accessUnit{slice, set, upper(nalu.Slice), upper(nalu.Suffix)}, begins, both, nil, key, both).Packets...)
	naltest.SameAccessUnits(t, got, key, accessUnit{slice, set}, begins, both, key, accessUnit{slice})
}

func TestAnAtlasFrameNeedsItsFirstTile(t *testing.T) {
	f := naltest.V3C
	sets := [][]byte{volumetest.ASPS(0), volumetest.AFPS(true)}
	tiles := volumetest.Tiles(true, true, 0, 4)
	for missed, want := range []int{2, 1} {
		r := waiting(f)
		expect(t, "error", r.SetOutOfBand(sets), nil)
		expect(t, "frames", len(r.Finish(wireOf(tiles, tiles).Packets[missed:]...)), want)
	}
	expect(t, "frames without sets", len(waiting(f).Finish(wireOf(tiles, tiles).Packets...)), 0)
}

func TestEverySliceHeaderIsRead(t *testing.T) {
	eachStream(t, func(t *testing.T, f *format, stream []accessUnit) {
		inspector := f.NewInspector()
		due := false
		for _, unit := range slices.Concat(stream...) {
			position := inspector.Analyze(unit)
			if f.KindOf(unit).IsSlice() {
				expect(t, "this slice was due", due, position == nalu.SamePicture)
				expect(t, "lacks", inspector.Needs(unit).Lacks&^nalu.LacksLowerLayer, 0)
				due = inspector.SlicesDue()
			}
		}
	})
}
