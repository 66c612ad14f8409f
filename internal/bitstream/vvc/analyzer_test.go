package vvc_test

import (
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

type picture = vvctest.Picture

func started(sps vvctest.SPS) *vvc.Analyzer {
	a := vvc.NewAnalyzer()
	a.Observe(sps.Unit())
	a.Observe(vvctest.PPS(0, false))
	a.Observe(vvctest.PPS(1, true))
	return a
}

func TestPositions(t *testing.T) {
	const unknown, same, layer, unit = nalu.Unknown, nalu.SamePicture, nalu.NextPicture, nalu.NextAccessUnit
	base, upper := picture{Order: 1}, picture{Layer: 30, Order: 1}
	reserved := base.Whole()
	reserved[0] |= 0x40
	for name, c := range map[string]struct {
		units [][]byte
		want  []nalu.Position
	}{
		"a picture header and slices": {[][]byte{base.Header(), base.Slice(), base.Slice()}, []nalu.Position{unknown, unit, same}},
		"two layers, twice":           {[][]byte{base.Whole(), upper.Whole(), base.Whole(), upper.Whole()}, []nalu.Position{unit, layer, unit, layer}},
		"a higher layer at a later time": {
			[][]byte{base.Whole(), picture{Layer: 30, Order: 2}.Whole()}, []nalu.Position{unit, unit},
		},
		"a delimiter between layers":    {[][]byte{base.Whole(), vvctest.Other(vvc.TypeAUD), upper.Whole()}, []nalu.Position{unit, unknown, unit}},
		"an unknown PPS":                {[][]byte{picture{PPS: 9}.Whole(), base.Whole()}, []nalu.Position{unknown, unit}},
		"a lost picture header":         {[][]byte{base.Whole(), base.Slice(), base.Slice()}, []nalu.Position{unit, unknown, unknown}},
		"another picture's header":      {[][]byte{base.Header(), picture{TemporalID: 2}.Slice()}, []nalu.Position{unknown, unknown}},
		"a slice that is just a header": {[][]byte{{0, 1}}, []nalu.Position{unknown}},
		"reserved values":               {[][]byte{reserved, picture{Layer: 56}.Whole(), picture{Type: 4}.Whole()}, []nalu.Position{unknown, unknown, unknown}},
	} {
		a := started(vvctest.SPS{})
		for i, u := range c.units {
			if got := a.Observe(u); got != c.want[i] {
				t.Errorf("%s: unit %d is at position %d, want %d", name, i, got, c.want[i])
			}
		}
	}
}

// Each case has a picture whose count comes out wrong under a simpler rule.
func TestOrderCounts(t *testing.T) {
	cycles := vvctest.SPS{CycleBits: 6, ExtraBits: 3}
	idr := picture{Type: vvc.TypeIDRNLP}
	for name, pictures := range map[string][]picture{
		"wrapping up and down":    {idr, {Order: 120}, {Order: 240}, {Order: 300}, {Order: 250, TemporalID: 1}},
		"leading pictures":        {{Type: vvc.TypeCRA, Order: 2}, {Type: vvc.TypeRASL, Order: -100}, {Type: vvc.TypeRADL, Order: -90}, {Order: 100}},
		"upper sublayers":         {idr, {Order: 100, TemporalID: 1}, {Order: -100, TemporalID: 1}},
		"unreferenced pictures":   {idr, {Order: 100, Unreferenced: true}, {Order: -100}},
		"a CRA within a sequence": {idr, {Order: 120}, {Order: 240}, {Type: vvc.TypeCRA, Order: 300}},
		"an IDR that is not zero": {idr, {Order: 120}, {Order: 240}, {Type: vvc.TypeIDRNLP, Order: 7}},
		"an IDR subpicture":       {idr, {Order: 120}, {Order: 240}, {Type: vvc.TypeIDRNLP, PPS: 1, Order: 300}},
		"signalled high bits": {
			{Type: vvc.TypeGDR, Order: 1000, SendCycle: true, SPS: cycles}, {Order: 1030, SPS: cycles}, {Order: 9000, SendCycle: true, SPS: cycles},
		},
		"layers that come and go": {
			idr, {Order: 120}, {Order: 240}, {Order: 300}, {Layer: 1, Type: vvc.TypeIDRNLP, Order: 300}, {Layer: 1, Order: 301}, {Order: 302},
		},
	} {
		a := started(pictures[0].SPS)
		for i, p := range pictures {
			if a.Observe(p.Whole()); a.Picture().Format == nil || int(a.Picture().Order) != p.Order {
				t.Errorf("%s: picture %d is %+v, want count %d", name, i, a.Picture(), p.Order)
			}
		}
	}
}

func TestEndOfSequenceMakesACRAStartAfresh(t *testing.T) {
	for _, end := range []uint8{vvc.TypeEOS, vvc.TypeEOB} {
		a := started(vvctest.SPS{})
		a.Observe(picture{Type: vvc.TypeCRA, Order: 250}.Whole())
		a.Observe(vvctest.Unit(end, 0, 0, nil))
		if a.Observe(picture{Type: vvc.TypeCRA, Order: 4}.Whole()); a.Picture().Order != 4 || !a.Picture().Restart {
			t.Errorf("after type %d: %+v", end, a.Picture())
		}
	}
}

func TestSamplesOrderCounts(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Sample(t, "vvc/*.266")) {
		units, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, path))
		a := vvc.NewAnalyzer()
		var got []int
		for _, unit := range units {
			if a.Observe(unit) == nalu.NextAccessUnit {
				got = append(got, int(a.Picture().Order))
			}
		}
		if want := testfiles.OrderCounts(t, path); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
		allocations := testing.AllocsPerRun(2, func() {
			for _, unit := range units {
				a.Observe(unit)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations for units that were seen before", path, allocations)
		}
	}
}
