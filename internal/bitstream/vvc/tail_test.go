package vvc

import (
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/testfiles"
)

// One misread flag among the coding tools would end the walk somewhere else
// than on the extension flag and the trailing bits.
func TestEverySPSOfTheCorpusIsReadToItsEnd(t *testing.T) {
	walked := 0
	for _, stream := range testfiles.VVCCorpus(t) {
		units, _ := nalu.AnnexB.Split(nil, testfiles.Read(t, stream.Path))
		for _, unit := range units {
			r := open(unit, TypeSPS)
			if r.Err() != nil {
				continue
			}
			sps := readSPS(&r)
			readCodingTools(&r, sps)
			if sps.PTL != nil && r.Flag() {
				readTiming(&r).readRate(&r, sps.MaxTemporalID, sps.MaxTemporalID > 0 && r.Flag())
			}
			if r.Skip(1); r.Flag() {
				size := int(r.UE()) + 1
				r.Align()
				r.Skip(8 * size)
			}
			if r.Flag() && r.Err() == nil {
				continue // extensions follow
			}
			stop, padding := r.Flag(), r.Bits(-r.Position()&7)
			whole := r.Err() == nil
			if r.Flag(); !stop || padding != 0 || !whole || r.Err() == nil {
				t.Errorf("%s: the walk ended at bit %d of %x", stream.Name, r.Position(), unit)
			}
			walked++
		}
	}
	if walked < 100 {
		t.Errorf("only %d sets were checked", walked)
	}
}
