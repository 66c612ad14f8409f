package demux_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume/demux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

const frameTime = 40 * time.Millisecond

func unitsOf(items []vt.Item) (frames [][][]byte) {
	for _, it := range items {
		frames = append(frames, it.Units)
	}
	return frames
}

// slots lists a stream's presentation times in decoding order, in units of a frame or of half a frame.
func slots(items []vt.Item, name string, unit time.Duration) string {
	var list []string
	for _, it := range items {
		if it.Stream.Name.String() == name && len(it.Units) > 0 {
			list = append(list, fmt.Sprint(float64(it.PTS)/float64(unit)))
		}
	}
	return strings.Join(list, " ") + " "
}

func TestTimesFollowOutputOrder(t *testing.T) {
	order := func(name string) string {
		return strings.Join(strings.Fields(string(testfiles.Read(t, testfiles.Sample(t, name)))), " ") + " "
	}
	built := vt.Built(t)
	for _, c := range []struct {
		stream, pad string
		unit        time.Duration
		want        string
	}{
		{"tiles", "geometry_0", frameTime / 2, order("v3c/reordered.265.order.txt")},
		{"tiles", "atlas_0", frameTime, "0 2 1 4 3 5 7 6 8 10 9 "},
		{"h264-separate-maps", "geometry_1", frameTime, order("v3c/reordered.264.order.txt")},
		{"h266", "geometry_0", frameTime, order("vvc/slices.poc.txt")},
		{"two-atlases", "atlas_1", frameTime, "0 8 16 24 32 40 48 56 "},
		{"two-atlases", "common_atlas", frameTime, "0 5 16 21 32 37 48 53 "},
		{"two-atlases", "attribute_3", frameTime, order("v3c/reordered.265.order.txt")},
	} {
		if got := slots(vt.MustDemux(t, vt.Write(4, built[c.stream]...)), c.pad, c.unit); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s of %s:\n got %s\nwant %s", c.pad, c.stream, got, c.want)
		}
	}
}

func TestDecodingTimesRiseAndPrecedePresentation(t *testing.T) {
	vt.Each(t, func(t *testing.T, path string) {
		last := map[*demux.Stream]time.Duration{}
		for _, it := range vt.MustDemux(t, testfiles.Read(t, path)) {
			if it.DTS > it.PTS || it.DTS < last[it.Stream] {
				t.Fatalf("%v has DTS %v after %v, and PTS %v", it.Stream.Name, it.DTS, last[it.Stream], it.PTS)
			}
			last[it.Stream] = it.DTS
		}
	})
}

func TestUnitsMayEndInsideReordering(t *testing.T) {
	whole := vt.Built(t)["tiles"][:4]
	cut := whole[:2:2]
	for i := 0; i < len(whole[2].Parts); {
		n := 2 // a delimiter and a slice
		if i == 0 {
			n = 5
		}
		cut = append(cut, vt.Unit{Header: vt.GeometryUnit, Parts: whole[2].Parts[i : i+n]}, vt.Unit{Header: vt.AttributeUnit, Parts: whole[3].Parts[i : i+n]})
		i += n
	}
	want := slots(vt.MustDemux(t, vt.Write(2, whole...)), "attribute_0", frameTime)
	if got := slots(vt.MustDemux(t, vt.Write(2, cut...)), "attribute_0", frameTime); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRateComesFromTheAtlas(t *testing.T) {
	units := vt.Built(t)["tiles"][:4]
	units[1].Parts[0] = vt.ASPS(50)
	for _, it := range vt.MustDemux(t, vt.Write(2, units...)) {
		want := nalu.Ratio{Num: 100, Den: 1}
		if it.Stream.Name.Type == v3c.Atlas {
			want.Num = 50
		}
		if it.Format.Rate != want || it.Duration != time.Second/time.Duration(want.Num) {
			t.Fatalf("%v has the rate %v and the duration %v", it.Stream.Name, it.Format.Rate, it.Duration)
		}
	}
}

func TestEveryPrecisionAndCut(t *testing.T) {
	want := vt.PointCloud(t)
	for width := 2; width <= 8; width++ {
		items, _, err := vt.Demux(vt.Write(width, want...), width-1)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(unitsOf(items), unitsOf(vt.MustDemux(t, testfiles.Read(t, testfiles.Sample(t, "v3c/pointcloud.v3c"))))) {
			t.Errorf("with sizes of %d bytes, the frames differ", width)
		}
	}
	tiny := []vt.Unit{vt.Set{Atlases: 1, Maps: 1}.Unit(), {Header: vt.AtlasUnit, Parts: vt.Atlas(false, 0, 1)}}
	if items := vt.MustDemux(t, vt.Write(1, tiny...)); len(items) != 2 {
		t.Errorf("%d frames with sizes of one byte, want 2", len(items))
	}
}

func TestWrongFilesAreNamed(t *testing.T) {
	set := vt.Set{Atlases: 1, Maps: 1}
	atlas := vt.Unit{Header: vt.AtlasUnit, Parts: vt.Atlas(false, 0)}
	undeclared := []vt.Unit{set.Unit(), atlas}
	for i := range uint32(v3c.MaxComponents) {
		undeclared = append(undeclared, vt.Unit{Header: vt.AttributeUnit | i<<5, Parts: [][]byte{{9, 16}}})
	}
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "empty"},
		{[]byte{0x40, 0}, "only 2 bytes"},
		{testfiles.Read(t, testfiles.Sample(t, "v3c/reordered.265")), "start code"},
		{[]byte("\x00\x00\x00\x20ftypisom\x00\x00\x02\x00"), "MP4"},
		{[]byte("v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\n"), "text"},
		{vt.Write(2, set.Unit()), "no frames"},
		{vt.Write(2, set.Unit())[:20], "cut off"},
		{append(vt.Write(2, set.Unit()), 0, 0), "less than its header"},
		{vt.Write(2, set.Unit(), vt.Unit{Header: vt.AtlasUnit | 3<<23, Parts: atlas.Parts}), "parameter set 3"},
		{vt.Write(2, set.Unit(), atlas, vt.Set{Atlases: 2, Maps: 1}.Unit(), atlas), "changes in mid-stream"},
		{vt.Write(2, vt.Set{Atlases: 3, Maps: 1, Attributes: 127}.Unit()), "more than 256 components"},
		{vt.Write(2, undeclared...), "more than 256 components"},
		{vt.Write(4, set.Unit(), vt.Unit{Header: vt.GeometryUnit, Parts: make([][]byte, v3c.MaxNALUnits+1)}), "more than 262144 NAL units"},
		{vt.Write(2, vt.Set{CodecGroup: 127, Atlases: 1, Maps: 1}.Unit(), vt.Unit{Header: vt.GeometryUnit, Parts: [][]byte{{0x12, 0}}}), "not H.264"},
	} {
		if _, _, err := vt.Demux(c.data, 4096); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

func TestPrestandardStreamsAreNamed(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "v3c/old/*.bin")) {
		if items, _, err := vt.Demux(testfiles.Read(t, path), 4096); !errors.Is(err, v3c.ErrPrestandard) || len(items) > 0 {
			t.Errorf("%s: %d frames and %v", path, len(items), err)
		}
	}
}

func TestClaimedSizesAllocateNothing(t *testing.T) {
	for claim, want := range map[string]error{"\x00\x00\x00\x00\x0f\xff\xff\xff": v3c.ErrTruncated, "\xff\xff\xff\xff\xff\xff\xff\xff": v3c.ErrTooLarge} {
		stream := append(vt.Write(8, vt.Set{Atlases: 1, Maps: 1}.Unit()), claim+"\x18\x00\x00\x00\xff\xff\xff\xff"...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := vt.Demux(stream, 16)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, want) || used > 1<<20 {
			t.Errorf("got %v after allocating %d bytes, want %v", err, used, want)
		}
	}
}

func TestAllBeforeACutIsDelivered(t *testing.T) {
	stream := vt.Write(2, vt.Built(t)["h264-separate-maps"][:12]...)
	whole := map[string]bool{}
	key := func(it vt.Item) string { return it.Stream.Name.String() + string(bytes.Join(it.Units, nil)) }
	for _, it := range vt.MustDemux(t, stream) {
		whole[key(it)] = true
	}
	previous := 0
	for end := 200; end < len(stream); end += 97 {
		items, warnings, err := vt.Demux(stream[:end], 4096)
		if err != nil || len(warnings) != 1 || !errors.Is(warnings[0], v3c.ErrTruncated) || len(items) < previous {
			t.Fatalf("cut at %d: %d frames after %d; %v, %v", end, len(items), previous, warnings, err)
		}
		previous = len(items)
		for _, it := range items {
			if !it.Key && !whole[key(it)] {
				t.Fatalf("cut at %d: a frame of %v is not whole", end, it.Stream.Name)
			}
		}
	}
	if previous < 155 {
		t.Errorf("%d frames before the last cut, of 160", previous)
	}
}
