package mux_test

import (
	"bytes"
	"cmp"
	"slices"
	"testing"
	"time"

	"gortp/internal/volume/mux"
	vt "gortp/test/kit/volumetest"
)

func TestAComponentWithWrongTimesIsNeverPairedWithOtherFrames(t *testing.T) {
	const groups, unitsInGroup = 12, 5
	source := slices.Repeat(vt.PointCloud(t), groups/3)
	for _, name := range []string{"atlas_0", "geometry_0"} {
		// Up to a quarter of a group is mended, once two groups have shown it.
		for milliseconds, atLeast := range map[time.Duration]int{0: groups, 15: 9, -15: 9, 40: 9, -40: 9, 80: 9, -80: 9, 160: 0, -200: 0} {
			items := vt.MustDemux(t, vt.Write(4, source...))
			for _, it := range items {
				offset := time.Second
				if it.Stream.Name.String() == name {
					offset += milliseconds * time.Millisecond
				}
				it.PTS += offset
				it.DTS += offset
			}
			slices.SortStableFunc(items, func(a, b vt.Item) int { return cmp.Compare(a.DTS, b.DTS) })
			out, _, err := tryMux(mux.New(), items)
			if err != nil {
				t.Fatal(err)
			}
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

// coded joins the NAL units of a group, without its parameter set.
func coded(group []vt.Unit) (data []byte) {
	for _, unit := range group[1:] {
		data = append(data, bytes.Join(unit.Parts, nil)...)
	}
	return data
}
