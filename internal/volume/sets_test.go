package volume_test

import (
	"reflect"
	"testing"

	"gortp/internal/bitstream/vvc"
	"gortp/internal/volume"
)

// h266 makes a unit whose first payload byte holds its id.
func h266(nalType uint8, payload ...byte) []byte {
	return append([]byte{0, nalType<<3 | 1}, payload...)
}

var (
	sps   = h266(vvc.TypeSPS, 0, 1)
	pps   = h266(vvc.TypePPS, 0, 0, 1)
	aps   = h266(vvc.TypePrefixAPS, 0, 1)
	trail = h266(vvc.TypeTrail, 0x80)
	cra   = h266(vvc.TypeCRA, 0x80)
)

func TestAKeyFrameGetsTheSetsThatItLacks(t *testing.T) {
	newSPS := h266(vvc.TypeSPS, 0, 2)
	newAPS := h266(vvc.TypePrefixAPS, 0, 2)
	suffixAPS := h266(vvc.TypeSuffixAPS, 0, 2)
	for rule, c := range map[string]struct{ earlier, frame, want [][]byte }{
		"APS are among them":                   {[][]byte{sps, pps, aps, trail}, [][]byte{cra}, [][]byte{sps, pps, aps, cra}},
		"a suffix APS becomes a prefix one":    {[][]byte{aps, trail, suffixAPS}, [][]byte{cra}, [][]byte{newAPS, cra}},
		"its own set stands":                   {[][]byte{sps, aps, trail}, [][]byte{newAPS, cra}, [][]byte{sps, newAPS, cra}},
		"its own suffix APS comes too late":    {[][]byte{aps, trail}, [][]byte{cra, suffixAPS}, [][]byte{aps, cra, suffixAPS}},
		"a new SPS makes the earlier PPS void": {[][]byte{sps, pps, trail}, [][]byte{newSPS, cra}, [][]byte{newSPS, cra}},
	} {
		sets := volume.NewSets(volume.H266)
		sets.Learn(c.earlier)
		if got := sets.Complete(c.frame); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %x, want %x", rule, got, c.want)
		}
	}
}

func TestASnapshotOutlastsTheNextAPS(t *testing.T) {
	sets := volume.NewSets(volume.H266)
	sets.Learn([][]byte{aps, trail})
	snapshot := sets.Snapshot()
	newAPS := h266(vvc.TypePrefixAPS, 0, 2)
	sets.Learn([][]byte{newAPS, trail})
	if !reflect.DeepEqual(snapshot[0].Data, aps) || !reflect.DeepEqual(sets.Snapshot()[0].Data, newAPS) {
		t.Errorf("the snapshots have %x and %x", snapshot[0].Data, sets.Snapshot()[0].Data)
	}
}

func TestAFrameThatIsLeftOutPassesOnItsSuffixAPS(t *testing.T) {
	frames := []*volume.Frame{
		{Codec: volume.H266, Units: [][]byte{pps, h266(vvc.TypeRASL, 0x80), h266(vvc.TypeSuffixAPS, 0, 1)}},
		{Codec: volume.H266, Units: [][]byte{trail}},
	}
	kept := volume.LeaveOut(frames, func(f *volume.Frame) *volume.Frame { return f }, (*volume.Frame).IsLeading)
	if want := [][]byte{pps, aps, trail}; len(kept) != 1 || !reflect.DeepEqual(kept[0].Units, want) {
		t.Errorf("%d frames are kept, the first with %x", len(kept), kept[0].Units)
	}
}
