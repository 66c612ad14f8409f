package nal_test

import (
	"testing"

	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// After its IDR picture, the stream has CRA and RASL slices in only one subpicture of four.
func TestTheRASLSlicesOfASubpictureAreKept(t *testing.T) {
	f := naltest.VVC
	stream := f.Read(t, testfiles.Corpus(t, "vvc/MNUT_A_Nokia_4.bit"))
	r := f.NewReceiver()
	r.WaitForKeyframe = true
	naltest.SameAccessUnits(t, r.Finish(f.Send(t, f.NewPacketizer(), stream...)...), stream...)
}
