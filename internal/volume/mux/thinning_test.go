package mux_test

import (
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
	vt "gortp/test/kit/volumetest"
)

func TestTheAtlasLosesTheFramesThatThinningTookFromTheVideos(t *testing.T) {
	source := vt.Sublayers(t, 1)
	thin := func(units []vt.Unit, names ...string) []vt.Item {
		return slices.DeleteFunc(vt.MustDemux(t, vt.Write(4, units...)), func(it vt.Item) bool {
			return slices.Contains(names, it.Stream.Name.String()) && it.Has(nalu.SwitchSlice)
		})
	}
	items := thin(source, "geometry_0", "attribute_0")
	out, _, err := tryMux(mux.New(), items)
	if err != nil {
		t.Fatal(err)
	}
	orders, ends := map[string][]int32{}, 0
	for _, it := range vt.MustDemux(t, out) {
		orders[it.Stream.Name.String()] = append(orders[it.Stream.Name.String()], it.Picture.Order)
		ends += it.Count(func(k nalu.Kind) bool { return k == nalu.End })
	}
	want := slices.Repeat([]int32{0, 2, 4, 6, 8, 10, 12, 14, 15}, 2)
	if !slices.Equal(orders["atlas_0"], want) || len(orders["geometry_0"]) != len(want) || ends != 2 {
		t.Errorf("the frames are %v, with %d ends of sequence", orders, ends)
	}

	inter := slices.Clone(source)
	for i := 1; i < len(inter); i += 4 {
		inter[i].Parts = vt.Atlas(false, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
	}
	lost := thin(source, "geometry_0", "attribute_0")
	for i := range lost {
		lost[i].Discont = lost[i].Codec == volume.H265 && lost[i].Picture.Order == 8
	}
	for why, items := range map[string][]vt.Item{
		"only one video is thinned":              thin(source, "geometry_0"),
		"the atlas's frames refer to each other": thin(inter, "geometry_0", "attribute_0"),
		"the videos have lost frames":            lost,
	} {
		if out, _, err := tryMux(mux.New(), items); err != nil || len(out) > 0 {
			t.Errorf("%d bytes are written though %s, with the error %v", len(out), why, err)
		}
	}
}
