package v3c_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"reflect"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func decode(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

const packedSet = "AUH/AAAP/zwAAAAAACgIAtEAgQLAIAAUQBACWAM5QEDgQCAIAAAAABP8CzwAAAAAAAAAQAAAtAE/wLPAAAAAAAg="

func TestComponentsOfParameterSets(t *testing.T) {
	for want, data := range map[string][]byte{
		// From RFC 10034 section 9.
		"08000000/1 28000000/1 ":                       decode(t, packedSet),
		"08000000/1 10000000/1 18000000/1 20000000/1 ": decode(t, "AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA=="),
		"08000000/1 10000000/1 18000000/2 20000000/2 ": vt.PointCloud(t)[0].Parts[0],
		"08000000/1 18000000/1 18002000/1 18001000/1 20000000/1 20000002/1 20000001/1 ": vt.Set{
			Atlases: 1, Maps: 2, SeparateMaps: true, Aux: true, Attributes: 1,
		}.Unit().Parts[0],
	} {
		set, err := v3c.ParseParameterSet(data)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, c := range set.Components {
			got += fmt.Sprintf("%x/%d ", c.Header.Bytes(), c.Maps)
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSameParameterSetIgnoresOnlyTheID(t *testing.T) {
	set := func(id, width uint32) []byte {
		return vt.Set{ID: id, Width: width, Atlases: 1, Maps: 1}.Unit().Parts[0]
	}
	if !v3c.SameParameterSet(set(0, 0), set(15, 0)) || v3c.SameParameterSet(set(0, 0), set(0, 1)) {
		t.Error("wrong comparison")
	}
}

func TestTrackerFindsFramesAndTiles(t *testing.T) {
	var tracker v3c.Tracker
	if _, ok := tracker.TileID(vt.Tiles(true, true, 0, 0)[0]); ok {
		t.Error("a tile id without parameter sets")
	}
	tracker.Observe(vt.AFPS(true)) // before the ASPS that it needs
	tracker.Observe(vt.ASPS(0))
	for frame, order := range []int{0, 0, 100, 200, 300, 250} {
		for i, unit := range vt.Tiles(true, frame < 2, order&255, 0) {
			id, ok := tracker.TileID(unit)
			first := tracker.Observe(unit) == nalu.NextAccessUnit
			if !ok || id != vt.TileIDs[i] || first != (i == 0) || int(tracker.Picture().Order) != order {
				t.Errorf("frame %d, tile %d: id %d, first %v, order %d", frame, i, id, first, tracker.Picture().Order)
			}
		}
	}
	units := vt.Atlas(true, 0, 1)
	if n := testing.AllocsPerRun(10, func() {
		for _, unit := range units {
			tracker.Observe(unit)
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestTrackerReadsTheSpecificationsUnits(t *testing.T) {
	var tracker v3c.Tracker
	for _, texts := range [][]string{{"SAGAFAQBaKjuXgABQEKA", "SgHmIA==", "LgFoDOAFAABaAAAAAAA+"}, {"YAEHgFA=", "YgEAMAAAC/B0"}} {
		position := nalu.Unknown
		for _, text := range texts {
			position = tracker.Observe(decode(t, text))
		}
		if tracker.Interrupt(); position != nalu.NextAccessUnit || tracker.Picture().Order != 0 {
			t.Errorf("%v: position %v, order %d", texts, position, tracker.Picture().Order)
		}
	}
}

func TestConfigLayout(t *testing.T) {
	data := []byte{0x61, 0, 2, 0xaa, 0xbb, 2, 36, 1, 0, 3, 0x48, 1, 7, 37, 2, 0, 2, 0x4a, 1, 0, 3, 0x4a, 1, 9}
	want := v3c.Config{Lengths: 4, ParameterSet: []byte{0xaa, 0xbb}, Units: [][]byte{{0x48, 1, 7}, {0x4a, 1}, {0x4a, 1, 9}}}
	if got, err := v3c.ParseConfig(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read as %v, %v", got, err)
	}
	if got, err := want.Bytes(); err != nil || !bytes.Equal(got, data) {
		t.Errorf("written as %x, %v", got, err)
	}
	for end := range data {
		if _, err := v3c.ParseConfig(data[:end]); err == nil {
			t.Errorf("no error for %d bytes", end)
		}
	}
}

func TestDetect(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Sample(t, "*/*")) {
		data := testfiles.Read(t, path)
		if got := v3c.Detect(data[:min(len(data), 512)]); got != (path[len(path)-4:] == ".v3c") {
			t.Errorf("%s: %v", path, got)
		}
	}
}

func FuzzSyntax(f *testing.F) {
	f.Add(decode(f, packedSet), vt.ASPS(30), vt.AFPS(true), vt.Tiles(true, true, 0, 0)[1])
	cloud := vt.PointCloud(f)
	f.Add(cloud[0].Parts[0], cloud[1].Parts[0], cloud[1].Parts[1], cloud[1].Parts[2])
	f.Fuzz(func(t *testing.T, data, a, b, c []byte) {
		if set, err := v3c.ParseParameterSet(data); err == nil && !v3c.SameParameterSet(set.Bytes, data) {
			t.Error("a parameter set differs from itself")
		}
		if config, err := v3c.ParseConfig(data); err == nil {
			if data, err := config.Bytes(); err == nil {
				if again, _ := v3c.ParseConfig(data); !reflect.DeepEqual(again.Units, config.Units) {
					t.Errorf("%v reads back as %v", config, again)
				}
			}
		}
		var tracker v3c.Tracker
		for _, unit := range [][]byte{a, b, c, c} {
			if len(unit) >= nalu.HeaderSize {
				_, _ = v3c.Codec.SetID(unit)
				tracker.TileID(unit)
				tracker.Observe(unit)
			}
		}
	})
}

func TestAResizedSetIsWhatAnEncoderWouldWrite(t *testing.T) {
	parse := func(data []byte) *v3c.ParameterSet {
		set, err := v3c.ParseParameterSet(data)
		if err != nil {
			t.Fatal(err)
		}
		return set
	}
	for _, set := range []vt.Set{{Atlases: 2, Maps: 2, Attributes: 1, Occupancy: true}, {Atlases: 1, Maps: 1, Packed: true}} {
		for _, width := range []uint32{1, 256, 800, 2000, 4000} {
			set.Width = 0
			old := parse(set.Unit().Parts[0])
			set.Width = width
			want := parse(set.Unit().Parts[0])
			size := v3c.Size{Width: 256 + int(width), Height: 128}
			if got := old.Resized(0, size).Resized(1, size); !bytes.Equal(got.Bytes, want.Bytes) || !old.SameButForSizes(want) {
				t.Errorf("got %x, want %x", got.Bytes, want.Bytes)
			}
		}
	}
	// Both are from encoders, for 1280 by 1280 and for 320 by 256.
	tmc2, _ := hex.DecodeString("0101010000ffff1e00000000002808014044e02007009c902002080390")
	if uvg := parse(vt.PointCloud(t)[0].Parts[0]); !bytes.Equal(uvg.Resized(0, v3c.Size{Width: 1280, Height: 1280}).Bytes, tmc2) {
		t.Errorf("the sample's set of size %v does not become TMC2's", uvg.SizeOf(0))
	}
	if parse(tmc2).SameButForSizes(parse(decode(t, packedSet))) {
		t.Error("sets with other components are taken to differ in size alone")
	}
}

func TestTileIndexIsThePlaceInTheFrameParameterSet(t *testing.T) {
	for _, tiled := range []bool{true, false} {
		var tracker v3c.Tracker
		tracker.Observe(vt.ASPS(0))
		tracker.Observe(vt.AFPS(tiled))
		for want, unit := range vt.Tiles(tiled, true, 0, 0) {
			if index, ok := tracker.TileIndex(unit); !ok || index != want {
				t.Errorf("tile %d has the index %d, %v", want, index, ok)
			}
		}
	}
}
