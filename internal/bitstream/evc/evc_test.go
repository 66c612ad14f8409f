package evc

import (
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/testfiles"
)

// unit makes a NAL unit of binary digits.
func unit(unitType, temporalID uint8, syntax ...string) []byte {
	var w bits.Writer
	w.Bits(16, uint32(unitType)<<9|uint32(temporalID)<<6)
	for _, digit := range strings.ReplaceAll(strings.Join(syntax, ""), " ", "") {
		w.Flag(digit == '1')
	}
	return w.Bytes()
}

// spsStart is id 0, Main at level 4.1, a toolset, 4:2:0, 64x64 and 10 bits.
var spsStart = "1 00000001 01111011" + "1" + strings.Repeat("0", 61) + "11" + "010 0000001000001 0000001000001 011 011"

const (
	plainTools = "0 0 0 0 0 0 0 0 0"
	plainPPS   = "1 1 111 0 1"
	// tiledPPS has 2x2 tiles with four-bit ids 9, 3, 5 and 7, and arbitrary slices.
	tiledPPS = "1 1 111 0 0 010 010 1 0 1 00100 1 1001 0011 0101 0111 0 1"
)

func TestKinds(t *testing.T) {
	for field, want := range map[uint8]nalu.Kind{
		0: nalu.Unspecified, 1: nalu.Slice, 2: nalu.IntraSlice, 24: nalu.Slice, 25: nalu.SequenceSet, 26: nalu.PictureSet,
		27: nalu.AdaptationSet, 28: nalu.Suffix, 29: nalu.Prefix, 55: nalu.Prefix, 56: nalu.Unspecified, 63: nalu.Unspecified,
	} {
		h := nalu.HeaderOf(unit(field, 5))
		if Codec.Kind(h) != want || Codec.TemporalID(h) != 5 {
			t.Errorf("type field %d: kind %d, TemporalId %d", field, Codec.Kind(h), Codec.TemporalID(h))
		}
	}
}

func TestSPS(t *testing.T) {
	sps, err := ParseSPS(unit(TypeSPS, 0, spsStart, plainTools, "1 1 00 1 00100",
		"0 1 010 011 010 1 1", // one reference list of two entries
		"1 1 010 1 011 0",     // cropping, and no QP table
		"1 1 00001110 0 1 101 1 1 00001001 00010000 00001001 0 00 1",
		"00000000000000000000001111101001 00000000000000001110101001100000"))
	want := nalu.Format{
		Width: 62, Height: 60, Chroma: nalu.Chroma420, LumaDepth: 10, ChromaDepth: 10, Profile: "main", Level: "4.1", Reorder: 3,
		Rate: nalu.Ratio{Num: 60000, Den: 1001}, PixelAspect: nalu.Ratio{Num: 4, Den: 3},
		Colour: nalu.Colour{Present: true, Primaries: 9, Transfer: 16, Matrix: 9, FullRange: true},
	}
	if err != nil || sps.Format != want || sps.ProfileIDC != 1 || sps.LevelIDC != 123 || sps.Toolset != 1<<63|3 {
		t.Errorf("got %+v, %v", sps, err)
	}
}

func orders(a *Analyzer, units ...[]byte) (counts []int) {
	for _, u := range units {
		if a.Observe(u) == nalu.NextAccessUnit {
			counts = append(counts, int(a.Picture().Order))
		}
	}
	return counts
}

func TestImpliedOrderCounts(t *testing.T) {
	for _, c := range []struct{ sublayers, want []int }{
		{[]int{0, 1, 2, 2, 3, 3, 3, 3, 0, 1}, []int{8, 4, 2, 6, 1, 3, 5, 7, 16, 12}},
		{[]int{0, 1, 0, 1}, []int{8, 4, 16, 12}},  // thinned
		{[]int{2, 3, 3}, []int{2, 1, 3}},          // a short last sub-GOP
		{[]int{0, 7, 6, 0}, []int{8, 16, 24, 32}}, // sublayers that the hierarchy lacks
	} {
		a := NewAnalyzer()
		orders(a, unit(TypeSPS, 0, spsStart, plainTools, "0 0 00 00100 1 0 0 0"), unit(TypePPS, 0, plainPPS), unit(TypeIDR, 0, "1"))
		var got []int
		for _, temporalID := range c.sublayers {
			got = append(got, orders(a, unit(TypeNonIDR, uint8(temporalID), "1"))...)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("sublayers %v gave %v, want %v", c.sublayers, got, c.want)
		}
	}
}

func TestTilesAndSignalledOrderCounts(t *testing.T) {
	// With MMVD and ALF, and four bits of order count.
	sps := unit(TypeSPS, 0, spsStart, "0 0 1 00010 0 0 0 0 1 0", "1 1 00 1 1")
	got := orders(NewAnalyzer(),
		unit(TypeIDR, 0, "1 1 1001 011"), // before its parameter sets
		sps, unit(TypePPS, 0, tiledPPS),
		unit(TypeIDR, 0, "1 0 1001 0 0011 011"), unit(TypeIDR, 0, "1 0 0101 0 0111 011"),
		unit(TypeIDR, 0, "1 0 1001 0 0111 011"), // only its tile tells it from the IDR before
		unit(TypeNonIDR, 0, "1 0 1001 1 010 1 1  1 1 1 00001 1 01 00010 0111"),
		unit(TypeNonIDR, 0, "1 1 0111  011 0 0111"),
		unit(TypeNonIDR, 0, "1 1 0011  010 0 1 00001 0 00 1110"), // its first slice was lost
		unit(TypeNonIDR, 0, "1 1 0011  011 0 0100"),
		unit(TypeNonIDR, 1, "1 1 0011  011 0 1111"),
		unit(TypeNonIDR, 0, "1 1 0011  011 0 1011"))
	if want := []int{0, 0, 7, 14, 20, 15, 27}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string]struct {
		width   int
		profile string
	}{"baseline": {320, "baseline"}, "lowdelay": {320, "baseline"}, "main": {416, "main"}, "tiles": {416, "main"}} {
		path := testfiles.Sample(t, "evc/"+name+".evc")
		units, _ := nalu.Length4.Split(nil, testfiles.Read(t, path))
		if f := Describe(units); f.Width != want.width || f.Height != 240 || f.LumaDepth != 10 || f.Profile != want.profile {
			t.Errorf("%s: %+v", name, f)
		}
		a := NewAnalyzer()
		if got, want := orders(a, units...), testfiles.OrderCounts(t, path); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		allocations := testing.AllocsPerRun(2, func() {
			for _, u := range units {
				a.Observe(u)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations for units that were seen before", name, allocations)
		}
	}
}

func FuzzAnalyzer(f *testing.F) {
	for _, path := range testfiles.Glob(f, testfiles.Sample(f, "evc/*.evc")) {
		units, _ := nalu.Length4.Split(nil, testfiles.Read(f, path))
		f.Add(units[0][2:], units[1][2:], []byte{0x02, 0x40, 0xd5, 0x55, 0x55})
	}
	f.Fuzz(func(t *testing.T, sps, pps, slice []byte) {
		a := NewAnalyzer()
		a.Observe(append(unit(TypeSPS, 0), sps...))
		a.Observe(append(unit(TypePPS, 0), pps...))
		for ; len(slice) >= nalu.HeaderSize; slice = slice[1:] {
			if a.Observe(slice) != nalu.Unknown && (a.Picture().Format.Width <= 0 || a.Picture().Format.Reorder > nalu.MaxReorder) {
				t.Fatalf("accepted %+v", a.Picture().Format)
			}
		}
	})
}
