package testfiles

import (
	"bytes"
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
)

// SameUnits checks that two Annex B files have the same NAL units, whatever their start codes.
func SameUnits(tb testing.TB, sentPath, gotPath string) {
	tb.Helper()
	sent, _ := nalu.AnnexB.Split(nil, Read(tb, sentPath))
	if got, err := nalu.AnnexB.Split(nil, Read(tb, gotPath)); err != nil || !slices.EqualFunc(got, sent, bytes.Equal) {
		tb.Errorf("%d NAL units were sent and %d others arrived (%v)", len(sent), len(got), err)
	}
}
