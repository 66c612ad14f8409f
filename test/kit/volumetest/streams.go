package volumetest

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/testfiles"
)

// Groups is the number of groups in the built streams, but for those of H.266.
const Groups = 4

// video cuts a sample before each unit that begins a group, and repeats it to make Groups.
func video(tb testing.TB, name string, begins func(units [][]byte) bool) [][][]byte {
	tb.Helper()
	return slices.Repeat(cutVideo(tb, name, begins), Groups)[:Groups]
}

func cutVideo(tb testing.TB, name string, begins func(units [][]byte) bool) (groups [][][]byte) {
	tb.Helper()
	units, err := nalu.AnnexB.Split(nil, testfiles.Read(tb, testfiles.Sample(tb, name)))
	if err != nil {
		tb.Fatal(err)
	}
	for i, unit := range units {
		if i == 0 || begins(units[i:]) {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], unit)
	}
	return groups
}

// Atlas gives one group's atlas units, with a frame for each order count.
func Atlas(tiled bool, orders ...int) [][]byte {
	units := [][]byte{ASPS(0), AFPS(tiled)}
	for _, order := range orders {
		units = append(units, Tiles(tiled, order == 0, order, 100)...)
	}
	return units
}

func count(n int) (orders []int) {
	for i := range n {
		orders = append(orders, i)
	}
	return orders
}

// Built gives streams with what no encoder's sample has.
func Built(tb testing.TB) map[string][]Unit {
	tb.Helper()
	h264 := video(tb, "v3c/reordered.264", func(u [][]byte) bool { return u[0][0]&31 == 7 })
	h265 := video(tb, "v3c/reordered.265", func(u [][]byte) bool { return len(u) > 1 && u[1][0]>>1 == 32 })
	h266 := video(tb, "vvc/slices.266", func([][]byte) bool { return false })
	streams := map[string][]Unit{}
	add := func(name string, units ...Unit) { streams[name] = append(streams[name], units...) }
	for g := range Groups {
		// Two maps in one stream, with reordering in the video and the atlas.
		add("tiles", Set{CodecGroup: 1, Atlases: 1, Maps: 2, Attributes: 1}.Unit(),
			Unit{AtlasUnit, Atlas(true, 0, 2, 1, 4, 3, 5, 7, 6)}, Unit{GeometryUnit, h265[g]}, Unit{AttributeUnit, h265[g]})

		add("h264-separate-maps", Set{Atlases: 1, Maps: 2, SeparateMaps: true, Occupancy: true, Aux: true}.Unit(),
			Unit{AtlasUnit, Atlas(false, count(16)...)}, Unit{OccupancyUnit, h264[g]},
			Unit{GeometryUnit, h264[g]}, Unit{GeometryUnit | 1<<13, h264[g]}, Unit{GeometryUnit | 1<<12, h264[g]})

		// As MIV has it: an atlas frame now and then.
		add("two-atlases", Set{CodecGroup: 127, Toolset: 64, Atlases: 2, Maps: 1, Attributes: 2}.Unit(),
			Unit{CommonAtlasUnit, [][]byte{CASPS(), CommonFrame(0), CommonFrame(5)}})
		for _, atlas := range []uint32{0, SecondAtlas} {
			add("two-atlases", Unit{AtlasUnit | atlas, Atlas(atlas != 0, 0, 8)}, Unit{GeometryUnit | atlas, h265[g]},
				Unit{AttributeUnit | atlas, h265[g]}, Unit{AttributeUnit | atlas | 1<<10, h265[g]})
		}

		if g == 0 {
			add("packed-static", Set{CodecGroup: 1, Toolset: 65, Atlases: 1, Maps: 1, Packed: true}.Unit(),
				Unit{CommonAtlasUnit, [][]byte{CASPS(), CommonFrame(0)}}, Unit{AtlasUnit, Atlas(false, 0)})
		}
		add("packed-static", Unit{PackedUnit, h265[g]})

		if g < 2 {
			add("h266", Set{CodecGroup: 3, Atlases: 1, Maps: 1}.Unit(),
				Unit{AtlasUnit, Atlas(false, count(60)...)}, Unit{GeometryUnit, h266[g]})
		}
	}
	streams["open-gop"] = OpenGOP(tb, true, 0)
	return streams
}

// Sublayers gives two groups of 16 frames of a point cloud whose H.265 videos have two sublayers. As
// encoders have it, the atlas has none, all its frames are key frames, and it ends each sequence.
func Sublayers(tb testing.TB, maps uint32) (units []Unit) {
	tb.Helper()
	for _, pictures := range cutVideo(tb, "v3c/sublayers.265", func(u [][]byte) bool { return len(u) > 1 && u[1][0]>>1 == 32 }) {
		atlas := [][]byte{ASPS(0), AFPS(false)}
		for order := range 16 / int(maps) {
			atlas = append(atlas, Tiles(false, true, order, 100)...)
		}
		units = append(units, Set{CodecGroup: 1, Atlases: 1, Maps: maps, Attributes: 1}.Unit(),
			Unit{AtlasUnit, append(atlas, nal(40).Bytes())}, Unit{GeometryUnit, pictures}, Unit{AttributeUnit, pictures})
	}
	return units
}

// OpenPeriod is the number of frames from one key frame of OpenGOP to the next.
const OpenPeriod = 8

// OpenGOP gives 40 frames of H.265 whose CRA pictures have three RASL pictures each, cut before each
// key picture. The atlas begins a sequence at the time of each, with frames of the order counts.
// As MIV, it has common atlas data that says 25 frames a second; the video says 30.
func OpenGOP(tb testing.TB, miv bool, orders ...int) (units []Unit) {
	tb.Helper()
	groups := cutVideo(tb, "v3c/open-gop.265", func(u [][]byte) bool { return u[0][0]>>1 == 32 })
	set := Set{CodecGroup: 1, Atlases: 1, Maps: 1, Attributes: 1}
	if miv {
		set.Toolset = 64
	}
	for _, pictures := range groups {
		units = append(units, set.Unit())
		if miv {
			units = append(units, Unit{CommonAtlasUnit, [][]byte{TimedCASPS(25), CommonFrame(0)}})
		}
		units = append(units, Unit{AtlasUnit, Atlas(false, orders...)}, Unit{GeometryUnit, pictures}, Unit{AttributeUnit, pictures})
	}
	return units
}

// Merged gives one unit for each component, and the first parameter set.
func Merged(units []Unit) (merged []Unit) {
	for _, u := range units {
		switch i := slices.IndexFunc(merged, func(m Unit) bool { return m.Header == u.Header }); {
		case i < 0:
			merged = append(merged, u)
		case u.Header != 0:
			merged[i].Parts = slices.Concat(merged[i].Parts, u.Parts)
		}
	}
	return merged
}

// MIV lists the corpus's streams from MPEG's reference encoder.
var MIV = []string{"packed_closed_gop", "packed_open_gop", "two_atlases_open_gop", "occupancy_inter_atlas"}

// Each runs a test on the built streams, the sample and the corpus's current streams.
func Each(t *testing.T, test func(t *testing.T, path string)) {
	built := Built(t)
	for _, name := range slices.Sorted(maps.Keys(built)) {
		t.Run(name, func(t *testing.T) { test(t, File(t, Write(3, built[name]...))) })
	}
	t.Run("pointcloud", func(t *testing.T) { test(t, testfiles.Sample(t, "v3c/pointcloud.v3c")) })
	for _, name := range []string{"tmc2_longdress_1f", "tmc2_longdress_5f", "tmc2_longdress_32f"} {
		t.Run(name, func(t *testing.T) { test(t, testfiles.Corpus(t, "v3c/"+name+".bin")) })
	}
}

// PointCloud is the sample: three groups of five units.
func PointCloud(tb testing.TB) []Unit {
	tb.Helper()
	return Read(tb, testfiles.Read(tb, testfiles.Sample(tb, "v3c/pointcloud.v3c")))
}

// File writes a temporary file.
func File(tb testing.TB, data []byte) string {
	tb.Helper()
	path := tb.TempDir() + "/in.v3c"
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// Same fails unless a stream has exactly these units.
func Same(tb testing.TB, stream []byte, want []Unit) {
	tb.Helper()
	got := Read(tb, stream)
	if reflect.DeepEqual(got, want) {
		return
	}
	outline := func(units []Unit) string {
		var text strings.Builder
		for _, u := range units {
			fmt.Fprintf(&text, " %08x:%d/%d", u.Header, len(u.Parts), len(bytes.Join(u.Parts, nil)))
		}
		return text.String()
	}
	tb.Errorf("the units differ (header:NAL units/bytes)\n got:%s\nwant:%s", outline(got), outline(want))
}
