package vvc_test

import (
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
)

// FuzzInspector gives an SPS, a PPS, a picture header and a slice.
func FuzzInspector(f *testing.F) {
	types := [...]uint8{vvc.TypeSPS, vvc.TypePPS, vvc.TypePH, vvc.TypeIDRWRADL}
	for _, path := range testfiles.Glob(f, testfiles.Sample(f, "vvc/*.266")) {
		units, _ := nalu.AnnexB.Split(nil, testfiles.Read(f, path))
		first := map[uint8][]byte{}
		for _, unit := range units {
			if unitType := vvc.Codec.Type.Get(nalu.HeaderOf(unit)); first[unitType] == nil {
				first[unitType] = unit[nalu.HeaderSize:min(len(unit), 300)]
			}
		}
		f.Add(first[types[0]], first[types[1]], first[types[2]], append(first[types[3]], first[vvc.TypeIDRNLP]...))
	}
	f.Fuzz(func(t *testing.T, sps, pps, header, slice []byte) {
		a := vvc.NewAnalyzer()
		var unit []byte
		for i, body := range [][]byte{sps, pps, header, slice} {
			unit = append([]byte{0, types[i]<<3 | 1}, body...)
			a.Analyze(unit)
		}
		if needs := a.Needs(unit); a.Picture().Format == nil && (needs.Lacks&(nalu.LacksSet|nalu.Unreadable) == 0 || a.SlicesDue()) {
			t.Fatalf("a slice without its sets has the needs %+v", needs)
		}
	})
}
