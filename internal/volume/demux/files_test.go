package demux_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
	"gortp/internal/volume/demux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func numbers(first, end, step int) (text string) {
	for i := first; i < end; i += step {
		text += fmt.Sprint(i, " ")
	}
	return text
}

func TestAtlasFramesKeepTheirTimesWithOpenGOPs(t *testing.T) {
	const video = "0 4 2 1 3 8 6 5 7 12 10 9 11 16 14 13 15 "
	for step, orders := range map[int][]int{8: {0}, 2: {0, 2, 4, 6}, 1: {0, 1, 2, 3, 4, 5, 6, 7}} {
		units := vt.OpenGOP(t, true, orders...)
		for _, units := range [][]vt.Unit{units, vt.Merged(units)} {
			items := vt.MustDemux(t, vt.Write(4, units...))
			if got := slots(items, "atlas_0", frameTime); got != numbers(0, 40, step) {
				t.Errorf("an atlas frame for every %d, in %d units: %s", step, len(units), got)
			}
			if got := slots(items, "geometry_0", frameTime); !strings.HasPrefix(got, video) {
				t.Errorf("the video, in %d units: %s", len(units), got)
			}
		}
	}
}

func TestAStreamCutAtACRAPictureBeginsWithIt(t *testing.T) {
	units := vt.OpenGOP(t, true, 0)
	stream := vt.Write(4, units[15:]...)
	items := vt.MustDemux(t, slices.Concat(stream, stream))
	if got := slots(items, "geometry_0", frameTime); !strings.HasPrefix(got, "0 4 2 1 3 8 6 5 7 ") || len(strings.Fields(got)) != 32 {
		t.Errorf("the video has the times %s", got)
	}
	if got := slots(items, "atlas_0", frameTime); got != "0 8 16 24 " {
		t.Errorf("the atlas has the times %s", got)
	}
}

func TestGroupsThatBeginWithLeadingPicturesHaveTheirAtlasFirst(t *testing.T) {
	all := vt.Built(t)["h266"]
	idr := slices.IndexFunc(all[2].Parts, func(unit []byte) bool { return unit[1]>>3 == 7 }) // with RADL pictures
	for all[2].Parts[idr-1][1]>>3 >= 15 && all[2].Parts[idr-1][1]>>3 <= 19 {
		idr--
	}
	group := []vt.Unit{
		vt.Set{CodecGroup: 3, Toolset: 64, Atlases: 1, Maps: 1}.Unit(), {Header: vt.AtlasUnit, Parts: vt.Atlas(false, 0)},
		{Header: vt.GeometryUnit, Parts: slices.Concat(all[2].Parts[:2], all[2].Parts[idr:])},
	}
	items := vt.MustDemux(t, vt.Write(4, slices.Repeat(group, 2)...))
	if atlas, video := slots(items, "atlas_0", frameTime), slots(items, "geometry_0", frameTime); atlas != "0 43 " || !strings.HasPrefix(video, "15 ") {
		t.Errorf("the atlas has the times %s, and the video %s", atlas, video)
	}
}

func TestWhereTheRateComesFrom(t *testing.T) {
	rate := func(stream []byte) nalu.Ratio {
		items := vt.MustDemux(t, stream)
		return items[slices.IndexFunc(items, func(it vt.Item) bool { return it.Stream.Name.Type == v3c.Atlas })].Format.Rate
	}
	common := vt.OpenGOP(t, true, 0)
	common[1].Parts[0] = vt.TimedCASPS(50)
	h264 := vt.Built(t)["h264-separate-maps"][:6]
	for i := 2; i < len(h264); i++ {
		// The last bits of time_scale are 110010 in the sample, for 25 frames a second.
		h264[i].Parts = slices.Concat([][]byte{withTimeScale(t, h264[i].Parts[0], 50, 60)}, h264[i].Parts[1:])
	}
	twoMaps := vt.OpenGOP(t, false, 0, 1, 2, 3)
	twoMaps[0] = vt.Set{CodecGroup: 1, Atlases: 1, Maps: 2, Attributes: 1}.Unit()
	for name, c := range map[string]struct {
		units []vt.Unit
		want  int
	}{
		"the common atlas": {common, 50}, "H.265": {vt.OpenGOP(t, false, 0), 30}, "H.264": {h264, 30},
		"the default, if all video has two maps": {twoMaps[:4], 25},
	} {
		if got := rate(vt.Write(4, c.units...)); got != (nalu.Ratio{Num: c.want, Den: 1}) {
			t.Errorf("%s: %v, want %d", name, got, c.want)
		}
	}
	for _, name := range vt.MIV {
		t.Run(name, func(t *testing.T) {
			if got := rate(testfiles.Read(t, testfiles.Corpus(t, "v3c/miv/"+name+".bit"))); got != (nalu.Ratio{Num: 30, Den: 1}) {
				t.Errorf("%v, want 30", got)
			}
		})
	}
}

// withTimeScale replaces a small value that follows a long run of zeros.
func withTimeScale(t *testing.T, sps []byte, old, scale int) (changed []byte) {
	var bits string
	for _, b := range sps {
		bits += fmt.Sprintf("%08b", b)
	}
	from := fmt.Sprintf("%014b", old)
	if strings.Count(bits, from) != 1 {
		t.Fatalf("the SPS %x does not have the time scale once", sps)
	}
	for digits := range slices.Chunk([]byte(strings.Replace(bits, from, fmt.Sprintf("%014b", scale), 1)), 8) {
		var b byte
		for _, digit := range digits {
			b = b<<1 | digit&1
		}
		changed = append(changed, b)
	}
	return changed
}

func end(items []vt.Item) (end time.Duration) {
	for _, it := range items {
		end = max(end, it.PTS+it.Duration)
	}
	return end
}

// describe lists each stream's frames from a time on, in decoding order.
func describe(items []vt.Item, from, shift time.Duration) map[volume.Name][]string {
	frames := map[volume.Name][]string{}
	for _, it := range items {
		if !it.IsGap() && it.PTS >= from {
			at := (it.PTS + shift).Round(time.Microsecond)
			frames[it.Stream.Name] = append(frames[it.Stream.Name], fmt.Sprint(at, len(it.Units[len(it.Units)-1])))
		}
	}
	return frames
}

func eachFile(t *testing.T, test func(t *testing.T, stream []byte)) {
	vt.Each(t, func(t *testing.T, path string) { test(t, testfiles.Read(t, path)) })
	for _, name := range vt.MIV {
		t.Run(name, func(t *testing.T) { test(t, testfiles.Read(t, testfiles.Corpus(t, "v3c/miv/"+name+".bit"))) })
	}
	t.Run("open GOPs with an atlas frame for each", func(t *testing.T) { test(t, vt.Write(4, vt.OpenGOP(t, true, 0, 1, 2, 3, 4, 5, 6, 7)...)) })
}

func TestJoinedStreamsPlayOn(t *testing.T) {
	eachFile(t, func(t *testing.T, stream []byte) {
		once := vt.MustDemux(t, stream)
		want := map[volume.Name][]string{}
		for round := range time.Duration(3) {
			for name, frames := range describe(once, 0, round*end(once)) {
				want[name] = append(want[name], frames...)
			}
		}
		wide := vt.Write(8, vt.Read(t, stream)...)
		items, warnings, err := vt.Demux(slices.Concat(stream, wide, stream), 7+len(stream)/5000)
		if got := describe(items, 0, 0); err != nil || len(warnings) > 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%v, %v\n got %v\nwant %v", err, warnings, got, want)
		}
	})
}

func TestAUnitWhoseSizeLooksLikeAStreamHeaderIsNoJoin(t *testing.T) {
	units := vt.Built(t)["h266"][:3]
	units[2].Parts = slices.Clone(units[2].Parts[:8])
	filler := 0x2000 - len(vt.Write(2, units[2])) + 3 - 4
	units[2].Parts = append(units[2].Parts, append([]byte{0, 25<<3 | 1}, bytes.Repeat([]byte{0xff}, max(filler-2, 0))...))
	if written := vt.Write(2, units[2]); written[1] != 0x20 || written[2] != 0 {
		t.Fatalf("the unit has the size %x", written[1:3])
	}
	if got := slots(vt.MustDemux(t, vt.Write(2, units...)), "geometry_0", frameTime); got != "0 " {
		t.Errorf("the video has the times %s", got)
	}
}

func TestASeekGivesWhatPlayingGivesFromTheGroupBefore(t *testing.T) {
	eachFile(t, func(t *testing.T, stream []byte) {
		stream = bytes.Repeat(stream, 2+150_000/len(stream))
		all := vt.MustDemux(t, stream)
		index := demux.NewIndex(bytes.NewReader(stream), nalu.Ratio{}, volume.DefaultMaxBytes)
		for _, percent := range []time.Duration{33, 0, 71, 95, 200} {
			to := end(all) * percent / 100
			d, start, err := index.Seek(to)
			if err != nil || start > to || min(to, end(all))-start > 2400*time.Millisecond {
				t.Fatalf("a seek to %v begins at %v: %v", to, start, err)
			}
			items, warnings, err := vt.Resume(d, stream, 4096)
			if err != nil || len(warnings) > 0 {
				t.Fatal(err, warnings)
			}
			got, want := describe(items, 0, 0), describe(all, start, 0)
			for name := range maps.Keys(describe(all, 0, 0)) {
				first := items[slices.IndexFunc(items, func(it vt.Item) bool { return it.Stream.Name == name })]
				if !first.Key || first.PTS != start || !first.Has(nalu.SequenceSet) {
					t.Fatalf("from %v, %v begins at %v with no key frame or no parameter sets", start, name, first.PTS)
				}
				if name.Type.IsAtlas() && len(got[name]) == len(want[name])+1 { // the frame that still holds
					got[name] = got[name][1:]
				}
				if !slices.Equal(got[name], want[name]) {
					t.Fatalf("%v from %v:\n got %v\nwant %v", name, start, got[name], want[name])
				}
			}
		}
		if duration, err := index.Duration(); err != nil || duration != end(all) {
			t.Errorf("the duration is %v, want %v: %v", duration, end(all), err)
		}
	})
}

// meter counts what is read of a file, and fails once.
type meter struct {
	io.ReaderAt
	read int
	fail error
}

func (m *meter) ReadAt(data []byte, offset int64) (int, error) {
	if err := m.fail; err != nil {
		m.fail = nil
		return 0, err
	}
	m.read += len(data)
	return m.ReaderAt.ReadAt(data, offset)
}

func TestASeekReadsOnlyWhatItMust(t *testing.T) {
	stream := vt.Write(4, slices.Repeat(vt.PointCloud(t), 20)...)
	file := &meter{ReaderAt: bytes.NewReader(stream), fail: io.ErrClosedPipe}
	index := demux.NewIndex(file, nalu.Ratio{}, volume.DefaultMaxBytes)
	if _, _, err := index.Seek(time.Second); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failed read gives %v", err)
	}
	d, start, err := index.Seek(5 * time.Second)
	if err != nil || start != 120*frameTime || file.read > len(stream)/2 || d.Offset() < int64(len(stream)/5) {
		t.Errorf("at %v, from byte %d, after reading %d of %d: %v", start, d.Offset(), file.read, len(stream), err)
	}
}

func FuzzSeek(f *testing.F) {
	for _, units := range vt.Built(f) {
		if stream := vt.Write(3, units[:min(len(units), 10)]...); len(stream) < 20_000 {
			f.Add(stream, uint16(700))
		}
	}
	f.Fuzz(func(t *testing.T, stream []byte, milliseconds uint16) {
		to := time.Duration(milliseconds) * time.Millisecond
		d, start, err := demux.NewIndex(bytes.NewReader(stream), nalu.Ratio{}, volume.DefaultMaxBytes).Seek(to)
		if err != nil || start > to {
			t.Fatal(start, err)
		}
		items, _, _ := vt.Resume(d, stream, 1000)
		for _, it := range items {
			if it.PTS < start {
				t.Fatalf("a frame at %v after a seek to %v", it.PTS, start)
			}
		}
	})
}
