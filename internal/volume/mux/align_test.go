package mux_test

import (
	"bytes"
	"cmp"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume/mux"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func TestAComponentWithWrongTimesIsNeverPairedWithOtherFrames(t *testing.T) {
	const groups, unitsInGroup = 12, 5
	source := slices.Repeat(vt.PointCloud(t), groups/3)
	for _, name := range []string{"atlas_0", "geometry_0"} {
		// Up to a quarter of a group is mended, once two groups have shown it.
		for milliseconds, atLeast := range map[time.Duration]int{0: groups, 15: 9, -15: 9, 40: 9, -40: 9, 80: 9, -80: 9, 160: 0, -200: 0} {
			out := muxWithOffsets(t, vt.MustDemux(t, vt.Write(4, source...)), func(it vt.Item) time.Duration {
				if it.Stream.Name.String() == name {
					return time.Second + milliseconds*time.Millisecond
				}
				return time.Second
			})
			var written []vt.Unit
			if len(out) > 0 {
				written = vt.Read(t, out)
			}
			for group := range slices.Chunk(written, unitsInGroup) {
				isSame := func(sent []vt.Unit) bool { return bytes.Equal(coded(sent), coded(group)) }
				if !slices.ContainsFunc(slices.Collect(slices.Chunk(source, unitsInGroup)), isSame) {
					t.Fatalf("with %s off by %d ms, a group is none of those that were sent", name, milliseconds)
				}
			}
			if got := len(written) / unitsInGroup; got < atLeast {
				t.Errorf("with %s off by %d ms, %d of %d groups are written", name, milliseconds, got, groups)
			}
		}
	}
}

// shifted muxes a stream in which one component's times are off from some time on.
func shifted(t *testing.T, stream []byte, name string, from, by time.Duration) []byte {
	t.Helper()
	items := vt.MustDemux(t, stream)
	items = slices.DeleteFunc(items, func(it vt.Item) bool { return it.IsGap() }) // RTP has none
	return muxWithOffsets(t, items, func(it vt.Item) time.Duration {
		if it.Stream.Name.String() == name && it.DTS >= from {
			return 10*time.Second + by
		}
		return 10 * time.Second
	})
}

// muxWithOffsets moves each item in time, and muxes them in their new order.
func muxWithOffsets(t *testing.T, items []vt.Item, offsetOf func(vt.Item) time.Duration) []byte {
	t.Helper()
	for _, it := range items {
		offset := offsetOf(it)
		it.PTS += offset
		it.DTS += offset
	}
	slices.SortStableFunc(items, func(a, b vt.Item) int { return cmp.Compare(a.DTS, b.DTS) })
	out, _, err := tryMux(mux.New(), items)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// tagged gives each group's slices and tiles the group's number as their last byte.
func tagged(units []vt.Unit) []byte {
	units = slices.Clone(units)
	group := byte(0)
	for i, u := range units {
		if u.Header == 0 {
			group++
			continue
		}
		units[i].Parts = nil
		for _, part := range u.Parts {
			if isCoded(part) {
				part = append(slices.Clip(part), group)
			}
			units[i].Parts = append(units[i].Parts, part)
		}
	}
	return vt.Write(4, units...)
}

// pairs counts the groups of a stream that tagged has made, and the units whose data is of other groups than the unit's before.
func pairs(t *testing.T, stream []byte) (groups, mixed int) {
	t.Helper()
	var last []byte
	for _, u := range vt.Read(t, stream) {
		if u.Header == 0 {
			groups, last = groups+1, nil
			continue
		}
		var tags []byte
		for _, part := range u.Parts {
			if isCoded(part) {
				tags = append(tags, part[len(part)-1])
			}
		}
		slices.Sort(tags)
		if tags = slices.Compact(tags); last != nil && !slices.Equal(tags, last) {
			mixed++
		}
		last = tags
	}
	return groups, mixed
}

func isCoded(unit []byte) bool { return unit[0]>>1 < 32 || unit[0]>>1 == v3c.TypeCommonIDR }

func TestImmersiveVideoIsNeverPairedWithAnotherGroupsAtlas(t *testing.T) {
	const groups, frame = 10, 40 * time.Millisecond
	var closed []vt.Unit
	for _, u := range slices.Repeat(vt.Built(t)["tiles"][:4], groups) {
		switch u.Header {
		case 0:
			closed = append(closed, vt.Set{CodecGroup: 1, Toolset: 64, Atlases: 1, Maps: 1, Attributes: 1}.Unit())
		case vt.AtlasUnit:
			closed = append(closed, vt.Unit{Header: vt.CommonAtlasUnit, Parts: [][]byte{vt.CASPS(), vt.CommonFrame(0)}},
				vt.Unit{Header: vt.AtlasUnit, Parts: vt.Atlas(false, 0)})
		default:
			closed = append(closed, u)
		}
	}
	for kind, c := range map[string]struct {
		stream []byte
		length time.Duration
	}{"closed": {tagged(closed), 16}, "open": {tagged(slices.Repeat(vt.OpenGOP(t, true, 0), 2)), vt.OpenPeriod}} {
		for _, name := range []string{"atlas_0", "common_atlas", "geometry_0", "attribute_0"} {
			for _, from := range []time.Duration{0, 3 * c.length * frame} {
				for by := -c.length / 2; by <= c.length/2; by++ {
					written, mixed := pairs(t, shifted(t, c.stream, name, from, by*frame))
					if mixed > 0 || by.Abs() <= c.length/4 && written < groups-3 {
						t.Errorf("%s, with %s off by %d frames from %v on: %d groups, with %d units of others", kind, name, by, from, written, mixed)
					}
				}
			}
		}
	}
}

func TestTheAtlasOfMPEGsImmersiveVideoIsMovedIntoStep(t *testing.T) {
	// keyPairs gives each key picture of the first video, with the atlas frame that holds there.
	keyPairs := func(stream []byte) (pairs []string) {
		items := vt.MustDemux(t, stream)
		video := items[slices.IndexFunc(items, func(it vt.Item) bool { return it.Stream.Name.Type.IsVideo() })].Stream
		for _, key := range items {
			var atlas []byte
			for _, it := range items {
				if key.Stream == video && key.Key && it.Stream.Name.String() == "atlas_0" && !it.IsGap() && it.PTS <= key.PTS {
					atlas = it.Units[len(it.Units)-1]
				}
			}
			if atlas != nil {
				pairs = append(pairs, string(atlas)+string(key.Units[len(key.Units)-1]))
			}
		}
		return pairs
	}
	for _, name := range vt.MIV {
		units := vt.Read(t, testfiles.Read(t, testfiles.Corpus(t, "v3c/miv/"+name+".bit")))
		for i, u := range units {
			if last := len(u.Parts) - 1; u.Header == vt.AtlasUnit {
				u.Parts[last] = append(slices.Clip(u.Parts[last]), byte(i))
			}
		}
		stream := vt.Write(4, units...)
		want := keyPairs(stream)
		for _, by := range []time.Duration{-time.Second / 15, -time.Second / 30, time.Second / 30, time.Second / 15} {
			got := keyPairs(shifted(t, stream, "atlas_0", 0, by))
			if len(got) < len(want)-1 || slices.ContainsFunc(got, func(pair string) bool { return !slices.Contains(want, pair) }) {
				t.Errorf("%s, off by %v, gives %d of %d key pictures, or one with another atlas", name, by, len(got), len(want))
			}
		}
	}
}

func TestFrameSizesShowAnOffsetOfWholeGroups(t *testing.T) {
	const group = 16 * time.Second / 30
	var units []vt.Unit
	pictures := vt.Sublayers(t, 1)[2].Parts
	for _, height := range []uint32{64, 88, 88, 120, 72, 72, 104, 88} {
		sized := slices.Clone(pictures)
		i := slices.IndexFunc(sized, func(unit []byte) bool { return unit[0]>>1 == 33 })
		sized[i] = withHeight(sized[i], height)
		atlas := vt.Sublayers(t, 1)[1].Parts
		atlas[0] = vt.SizedASPS(64, height, 0)
		units = append(units, vt.Set{CodecGroup: 1, Atlases: 1, Maps: 1}.Unit(),
			vt.Unit{Header: vt.AtlasUnit, Parts: atlas}, vt.Unit{Header: vt.GeometryUnit, Parts: sized})
	}
	// With an offset, the first pair has nothing to be compared with.
	for by, want := range map[time.Duration]int{0: 8, group: 1, -group: 1} {
		if written, _ := pairs(t, shifted(t, tagged(units), "atlas_0", 0, by)); written != want {
			t.Errorf("with an offset of %v, %d groups are written", by, written)
		}
	}
}

// withHeight changes the SPS of the sample with sublayers from 64 to another height that has 13 bits as well.
func withHeight(sps []byte, height uint32) []byte {
	sps = slices.Clone(sps)
	sps[23] |= byte(height-64) << 2 // Its ue(v) ends with the sixth bit of this byte.
	return sps
}

// coded joins the NAL units of a group, without its parameter set.
func coded(group []vt.Unit) (data []byte) {
	for _, unit := range group[1:] {
		data = append(data, bytes.Join(unit.Parts, nil)...)
	}
	return data
}
