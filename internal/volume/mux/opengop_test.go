package mux_test

import (
	"cmp"
	"reflect"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// eachMIV runs a test on MIV streams, and tells it the time from one key frame to the next.
func eachMIV(t *testing.T, test func(t *testing.T, stream []byte, period time.Duration)) {
	for name, orders := range map[string][]int{"key frames only": {0}, "some atlas frames": {0, 2, 4, 6}, "all atlas frames": {0, 1, 2, 3, 4, 5, 6, 7}} {
		t.Run(name, func(t *testing.T) { test(t, vt.Write(4, vt.OpenGOP(t, true, orders...)...), vt.OpenPeriod*frameTime) })
	}
	for i, frames := range []time.Duration{16, 16, 32, 8} {
		t.Run(vt.MIV[i], func(t *testing.T) {
			test(t, testfiles.Read(t, testfiles.Corpus(t, "v3c/miv/"+vt.MIV[i]+".bit")), frames*time.Second/30)
		})
	}
}

func components(t *testing.T, stream []byte) []vt.Unit {
	return slices.SortedFunc(slices.Values(vt.Merged(vt.Read(t, stream))), func(a, b vt.Unit) int { return cmp.Compare(a.Header, b.Header) })
}

func TestMIVSurvives(t *testing.T) {
	eachMIV(t, func(t *testing.T, stream []byte, _ time.Duration) {
		items := vt.MustDemux(t, stream)
		out, problems := mustMux(t, lose(items, false, func(vt.Item) bool { return false }))
		if len(problems) > 0 || !reflect.DeepEqual(components(t, out), components(t, stream)) {
			t.Errorf("the NAL units differ: %q", problems)
		}
		if again := vt.MustDemux(t, out); !reflect.DeepEqual(times(again), times(items)) {
			t.Errorf("the times differ:\n got %v\nwant %v", times(again), times(items))
		}
	})
}

func times(items []vt.Item) map[volume.Name][]time.Duration {
	all := map[volume.Name][]time.Duration{}
	for _, it := range items {
		if !it.IsGap() {
			all[it.Stream.Name] = append(all[it.Stream.Name], it.PTS)
		}
	}
	return all
}

// stamped gives each slice a tail that tells its time, since atlas frames may be all alike.
func stamped(items []vt.Item) []vt.Item {
	for _, it := range items {
		for i, unit := range it.Units {
			if it.Codec.Kind(unit).IsSlice() {
				it.Units[i] = append(slices.Clone(unit), "#"+it.PTS.String()...)
			}
		}
	}
	return items
}

func stampOf(t *testing.T, it vt.Item) time.Duration {
	slice := it.Units[slices.IndexFunc(it.Units, func(unit []byte) bool { return it.Codec.Kind(unit).IsSlice() })]
	at, err := time.ParseDuration(label(slice))
	if err != nil && it.Stream.Name.Type != v3c.CommonAtlas { // whose first frame is in its caps too
		t.Fatal(err)
	}
	return at
}

// shown plays a stream, and gives the times that its pictures had at the sender. It fails
// unless each picture is shown with the frames of all components that it had there.
func shown(t *testing.T, out []byte, sent []vt.Item) (pictures []time.Duration) {
	if len(out) == 0 {
		return nil
	}
	inForce := func(items []vt.Item, name volume.Name, at time.Duration) (last vt.Item) {
		for _, it := range items {
			if it.Stream.Name == name && !it.IsGap() && it.PTS <= at && (last.Frame == nil || it.PTS > last.PTS) {
				last = it
			}
		}
		if last.Frame == nil {
			t.Fatalf("%v has no frame at %v", name, at)
		}
		return last
	}
	got := vt.MustDemux(t, out)
	names := times(sent)
	video := got[slices.IndexFunc(got, func(it vt.Item) bool { return it.Stream.Name.Type.IsVideo() })].Stream
	for _, it := range got {
		if it.Stream != video {
			continue
		}
		at := stampOf(t, it)
		pictures = append(pictures, at)
		for name := range names {
			if has, want := stampOf(t, inForce(got, name, it.PTS)), inForce(sent, name, at).PTS; has != want {
				t.Fatalf("the picture of %v is shown with the %v of %v", at, name, has)
			}
		}
	}
	return pictures
}

func TestALossCostsOnlyThePeriodsThatItTouches(t *testing.T) {
	eachMIV(t, func(t *testing.T, stream []byte, period time.Duration) {
		items := stamped(vt.MustDemux(t, stream))
		periodOf := func(at time.Duration) int { return int((at + time.Millisecond) / period) }
		all := times(items)
		for i, lost := range items {
			last := !slices.ContainsFunc(items[i+1:], func(it vt.Item) bool { return it.Stream == lost.Stream && !it.IsGap() })
			if lost.IsGap() || lost.Stream.Name.Index > 0 && !lost.Key || last && !lost.Key {
				continue // nothing shows that a stream has lost its last frame
			}
			out, _ := mustMux(t, lose(items, true, func(it vt.Item) bool { return it.Frame == lost.Frame }))
			t.Logf("without the %v of %v", lost.Stream.Name, lost.PTS)
			pictures := shown(t, out, items)
			for _, it := range items {
				// A leading picture needs the key frames of the next period too.
				touched := periodOf(it.PTS) == periodOf(lost.PTS) ||
					lost.Key && it.Has(nalu.SkippedSlice) && periodOf(it.PTS)+1 == periodOf(lost.PTS)
				if it.Stream.Name.Type.IsVideo() && !touched && !slices.Contains(pictures, it.PTS) {
					t.Fatalf("the picture of %v is lost too, leaving %v of %d components", it.PTS, pictures, len(all))
				}
			}
		}
	})
}

func TestALateReceiverBeginsAllComponentsAtOneFrame(t *testing.T) {
	eachMIV(t, func(t *testing.T, stream []byte, period time.Duration) {
		items := stamped(vt.MustDemux(t, stream))
		for join := time.Millisecond; join < 2*period; join += period / 5 {
			late := lose(items, false, func(it vt.Item) bool { return it.DTS < join })
			t.Logf("joining at %v", join)
			want := time.Duration(1 << 62)
			for _, it := range late {
				if it.Key && it.Stream.Name.Type.IsVideo() {
					want = min(want, it.PTS)
				}
			}
			if want == 1<<62 {
				continue
			}
			out, _ := mustMux(t, late)
			if pictures := shown(t, out, items); len(pictures) == 0 || slices.Min(pictures) != want {
				t.Fatalf("the pictures are %v, and should begin at %v", pictures, want)
			}
		}
	})
}
