package mux_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/internal/volume/demux"
	"gortp/internal/volume/mux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

const frameTime = 40 * time.Millisecond

// tryMux tells the Muxer only what is left of video after RTP: its codec and its pad name.
func tryMux(m *mux.Muxer, items []vt.Item) (out []byte, problems []string, err error) {
	inputs := map[volume.Name]*mux.Input{}
	for _, it := range items {
		if inputs[it.Stream.Name] == nil {
			if inputs[it.Stream.Name], err = m.Add(it.Stream.Name); err != nil {
				return nil, nil, err
			}
		}
	}
	drain := func() {
		for ok := err == nil; ok; {
			var g mux.Group
			if g, ok, err = m.Next(); g.Problem != nil {
				problems = append(problems, g.Problem.Error())
			}
			out = append(out, g.Data...)
		}
	}
	sets := map[volume.Name]*v3c.ParameterSet{}
	for _, it := range items {
		in, f := inputs[it.Stream.Name], it.Format
		if sets[in.Name] != f.Set {
			if sets[in.Name] = f.Set; f.Codec != volume.AtlasCodec {
				f = volume.Format{Codec: f.Codec}
			}
			err = cmp.Or(err, in.Configure(f))
		}
		if it.Units == nil {
			in.Gap(it.PTS + it.Duration)
		} else if err := in.Push(f.Framing.Append(nil, it.Units...), it.PTS, it.Discont); err != nil {
			problems = append(problems, err.Error())
		}
		drain()
	}
	for _, in := range inputs {
		in.End()
	}
	drain()
	return out, problems, err
}

func mustMux(tb testing.TB, items []vt.Item) ([]byte, []string) {
	tb.Helper()
	out, problems, err := tryMux(mux.New(), items)
	if err != nil {
		tb.Fatal(err)
	}
	return out, problems
}

// lose removes frames, and may flag the next one of each stream as a depayloader does.
func lose(items []vt.Item, flag bool, lost func(vt.Item) bool) (kept []vt.Item) {
	after := map[volume.Name]bool{}
	for _, it := range items {
		switch {
		case it.Units == nil: // RTP has no gaps
		case lost(it):
			after[it.Stream.Name] = flag
		default:
			it.Discont, after[it.Stream.Name] = after[it.Stream.Name], false
			kept = append(kept, it)
		}
	}
	return kept
}

func within(it vt.Item, first, end int) bool {
	return it.PTS >= time.Duration(first)*frameTime && it.PTS < time.Duration(end)*frameTime
}

func TestUnitsAndGroupsSurvive(t *testing.T) {
	vt.Each(t, func(t *testing.T, path string) {
		stream := testfiles.Read(t, path)
		items := vt.MustDemux(t, stream)
		byStream := slices.SortedStableFunc(slices.Values(items), func(a, b vt.Item) int {
			return strings.Compare(a.Stream.Name.String(), b.Stream.Name.String())
		})
		skewed := lose(items, false, func(vt.Item) bool { return false })
		for i, it := range skewed {
			f := *it.Frame
			f.PTS += time.Hour + time.Duration(it.Stream.Name.Type)*time.Millisecond
			skewed[i].Frame = &f
		}
		for _, items := range [][]vt.Item{items, byStream, skewed} {
			out, problems := mustMux(t, items)
			if vt.Same(t, out, vt.Read(t, stream)); len(problems) > 0 {
				t.Error(problems)
			}
		}
	})
}

func TestOnlyTheGroupThatLostDataIsDropped(t *testing.T) {
	built := vt.Built(t)
	for name, c := range map[string]struct {
		units        []vt.Unit
		frames, size int
	}{
		"pointcloud": {vt.PointCloud(t), 8, 5}, "tiles": {built["tiles"], 8, 4},
		"h264": {built["h264-separate-maps"], 16, 6}, "two-atlases": {built["two-atlases"], 16, 10},
	} {
		items, n := vt.MustDemux(t, vt.Write(4, c.units...)), c.frames
		want := slices.Concat(c.units[:c.size], c.units[2*c.size:])
		for _, kind := range []v3c.UnitType{v3c.Atlas, v3c.Geometry} {
			for _, span := range [][2]int{{n, 2 * n}, {n, n + 1}, {n + n/2, n + n/2 + 1}, {n + n/2, 2 * n}} {
				for _, flag := range []bool{true, false} {
					if name == "two-atlases" && kind == v3c.Atlas && (!flag || span[0] != n) {
						continue // nothing shows that a sparse atlas has lost its last frame
					}
					out, problems := mustMux(t, lose(items, flag, func(it vt.Item) bool { return it.Stream.Name.Type == kind && within(it, span[0], span[1]) }))
					if vt.Same(t, out, want); t.Failed() || len(problems) == 0 {
						t.Fatalf("%s without the %v of frames %v, flagged %v: %q", name, kind, span, flag, problems)
					}
				}
			}
		}
	}
}

func TestBurstAcrossAllComponents(t *testing.T) {
	units := vt.PointCloud(t)
	items := vt.MustDemux(t, vt.Write(4, units...))
	for _, span := range [][2]int{{8, 16}, {8, 11}, {10, 12}} {
		out, _ := mustMux(t, lose(items, true, func(it vt.Item) bool { return within(it, span[0], span[1]) }))
		vt.Same(t, out, slices.Concat(units[:5], units[10:]))
	}
}

func TestRandomLossLeavesOnlyWholeGroups(t *testing.T) {
	units := slices.Repeat(vt.PointCloud(t), 2)
	items := vt.MustDemux(t, vt.Write(4, units...))
	rapid.Check(t, func(rt *rapid.T) {
		lost, damaged := map[*demux.Frame]bool{}, map[int]bool{}
		for _, it := range rapid.SliceOfN(rapid.SampledFrom(items), 0, 5).Draw(rt, "lost") {
			lost[it.Frame], damaged[int(it.PTS/frameTime/8)] = true, true
		}
		var want []vt.Unit
		for g := range len(units) / 5 {
			if !damaged[g] {
				want = append(want, units[5*g:5*g+5]...)
			}
		}
		out, problems := mustMux(t, lose(items, true, func(it vt.Item) bool { return lost[it.Frame] }))
		if vt.Same(t, out, want); t.Failed() {
			rt.Fatal(problems)
		}
	})
}

func TestJoiningInMidStreamBringsTheParameterSets(t *testing.T) {
	want := vt.Built(t)["h264-separate-maps"]
	once := slices.Clone(want)
	for i := 6; i < len(once); i++ {
		if once[i].Header != 0 {
			once[i].Parts = once[i].Parts[2:]
		}
	}
	items := vt.MustDemux(t, vt.Write(4, once...))
	out, _ := mustMux(t, items)
	vt.Same(t, out, once)
	out, _ = mustMux(t, lose(items, true, func(it vt.Item) bool { return it.Stream.Name.Type == v3c.Atlas && within(it, 0, 20) }))
	vt.Same(t, out, slices.Concat(want[12:18], once[18:]))
}

func TestRepeatedParameterSetsAreDropped(t *testing.T) {
	want := vt.Built(t)["tiles"]
	items := vt.MustDemux(t, vt.Write(4, want...))
	for _, it := range items {
		if it.Key && it.Stream.Name.Type == v3c.Geometry {
			it.Units = slices.Concat(it.Units[1:4], it.Units[:4], it.Units[1:])
		}
	}
	out, _ := mustMux(t, items)
	vt.Same(t, out, want)
}

func TestOneTimestampForAWholeGroup(t *testing.T) {
	want := vt.PointCloud(t)
	items := vt.MustDemux(t, vt.Write(4, want...))
	for _, it := range items {
		it.PTS = it.PTS.Truncate(8 * frameTime)
	}
	out, _ := mustMux(t, items)
	vt.Same(t, out, want)
}

func TestAStrayTimestampCostsOneGroup(t *testing.T) {
	units := vt.PointCloud(t)
	items := vt.MustDemux(t, vt.Write(4, units...))
	items[slices.IndexFunc(items, func(it vt.Item) bool { return it.Stream.Name.Type == v3c.Geometry && within(it, 11, 12) })].PTS += time.Hour
	out, _, err := tryMux(mux.New(), items)
	if vt.Same(t, out, slices.Concat(units[:5], units[10:])); err != nil {
		t.Error(err)
	}
}

func TestAChangedParameterSetIsFollowed(t *testing.T) {
	want := vt.Built(t)["tiles"]
	want[8] = vt.Set{CodecGroup: 1, Atlases: 1, Maps: 2, Attributes: 1, Width: 64}.Unit()
	out, _ := mustMux(t, vt.MustDemux(t, vt.Write(4, want...)))
	vt.Same(t, out, want)
}

func TestTheLimitDropsGroupsAndRecovers(t *testing.T) {
	units := slices.Repeat(vt.PointCloud(t), 4)
	items := lose(vt.MustDemux(t, vt.Write(4, units...)), true, func(it vt.Item) bool { return it.Stream.Name.Type == v3c.Occupancy && within(it, 0, 80) })
	m := mux.New()
	m.MaxBytes = 100_000
	out, problems, err := tryMux(m, items)
	if vt.Same(t, out, units[50:]); err != nil || len(problems) != 10 {
		t.Errorf("%v, %q", err, problems)
	}

	m = mux.New()
	m.MaxBytes = 30_000
	if out, problems, _ = tryMux(m, items); len(out) > 0 || !strings.Contains(problems[0], "limit of 30000 bytes") {
		t.Errorf("%d bytes, %q", len(out), problems)
	}
}

func TestWrongInputsAreNamed(t *testing.T) {
	items := vt.MustDemux(t, vt.Write(4, vt.PointCloud(t)...))
	without := func(kind v3c.UnitType) []vt.Item {
		return lose(items, false, func(it vt.Item) bool { return it.Stream.Name.Type == kind })
	}
	if _, _, err := tryMux(mux.New(), without(v3c.Atlas)); err == nil || !strings.Contains(err.Error(), "no V3C parameter set") {
		t.Errorf("without an atlas: %v", err)
	}
	if out, problems := mustMux(t, without(v3c.Attribute)); len(vt.Read(t, out)) != 12 || len(problems) != 1 || !strings.Contains(problems[0], "without attribute_0") {
		t.Errorf("without the attribute: %q", problems)
	}
	items[2].Stream.Name.Index = 7
	if _, _, err := tryMux(mux.New(), items); err == nil || !strings.Contains(err.Error(), "declares no geometry_7") {
		t.Errorf("with a wrong name: %v", err)
	}
}

func BenchmarkDemuxAndMux(b *testing.B) {
	for _, repeats := range []int{10, 100} {
		stream := vt.Write(4, slices.Repeat(vt.PointCloud(b), repeats)...)
		b.Run(fmt.Sprintf("%dMB", len(stream)/1e6), func(b *testing.B) {
			b.SetBytes(int64(len(stream)))
			for b.Loop() {
				mustMux(b, vt.MustDemux(b, stream))
			}
		})
	}
}
