package nal_test

import (
	"bytes"
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

func isAPS(kind nalu.Kind) bool { return kind == nalu.AdaptationSet }

func repeating(f *format) *nal.Packetizer {
	p := f.NewPacketizer()
	p.RepeatInterval = nal.EveryKeyframe
	return p
}

func TestAPSAreRepeatedWithTheOtherSets(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		old := f.Unit(nalu.AdaptationSet, 9, 0)
		aps := f.Unit(nalu.AdaptationSet, 9, 1)
		other := append(f.Unit(nalu.AdaptationSet, 2, 0), 0x41, 1)
		key := f.Unit(nalu.IntraSlice, 2, 0)
		slice := f.Unit(nalu.Slice, 2, 0)
		p := repeating(f)
		got := through(t, f, p, accessUnit{sps, pps, old, key}, accessUnit{aps, other, slice}, accessUnit{key}, accessUnit{other, key})
		naltest.SameAccessUnits(t, got[2:], accessUnit{sps, pps, aps, other, key}, accessUnit{sps, pps, other, aps, key})
		naltest.SameUnits(t, p.Stream().ParameterSets, [][]byte{sps, pps}) // no sprop parameter carries APS
	})
}

func TestASuffixAPSServesOnlyThePicturesAfterIt(t *testing.T) {
	f := naltest.VVC
	const prefixType, suffixType = 17, 18
	aps := func(unitType uint8, content byte) []byte { return []byte{0, unitType<<3 | 1, 7, content} }
	sps, pps := sets(f)
	key := f.Unit(nalu.IntraSlice, 2, 0)
	slice := f.Unit(nalu.Slice, 2, 0)
	stream := []accessUnit{{sps, pps, key, aps(suffixType, 1)}, {key, aps(suffixType, 2)}, {slice}, {key}}
	naltest.SameAccessUnits(t, through(t, f, repeating(f), stream...),
		stream[0], accessUnit{sps, pps, aps(prefixType, 1), key, aps(suffixType, 2)}, stream[2], accessUnit{sps, pps, aps(prefixType, 2), key})
}

// These streams repeat their SPS and PPS. The RASL pictures of the first use older APS, but a decoder that joins skips them.
func TestNoAPSIsAddedThatNoPictureNeeds(t *testing.T) {
	for f, files := range map[*format][]string{naltest.VVC: {"randomaccess.266", "slices.266"}, naltest.EVC: {"main.evc", "tiles.evc"}} {
		for _, file := range files {
			stream := f.Sample(t, file)
			naltest.SameAccessUnits(t, through(t, f, repeating(f), stream...), stream...)
		}
	}
}

// borrowing is a stream whose pictures after the second key frame use APS from before it.
func borrowing(t *testing.T, f *format, stream []accessUnit) (borrower []accessUnit, key int) {
	t.Helper()
	key = 1 + slices.IndexFunc(stream[1:], isKey(f))
	first := key + slices.IndexFunc(stream[key:], func(units accessUnit) bool { return len(only(f, units, isAPS)) > 0 })
	borrower = slices.Clone(stream)
	borrower[key-1] = slices.Concat(only(f, stream[first], isAPS), only(f, stream[key-1], func(kind nalu.Kind) bool { return !isAPS(kind) }))
	borrower[first] = f.WithoutAPS(stream[first : first+1])[0]
	return borrower, key
}

func TestAPictureThatUsesAnAPSFromBeforeItsKeyFrameGetsIt(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		borrower, key := borrowing(t, f, stream)
		join := func(p *nal.Packetizer, at int) []accessUnit {
			packets := f.Send(t, p, borrower[:key+4]...)
			for int(packets[0].Timestamp) < at*naltest.Ticks {
				packets = packets[1:]
			}
			return waiting(f).Finish(packets...)
		}
		sorted := func(stream []accessUnit) accessUnit {
			return slices.SortedFunc(slices.Values(slices.Concat(stream...)), bytes.Compare)
		}
		naltest.SameUnits(t, sorted(join(repeating(f), key)), sorted(stream[key:key+4]))
		// The receiver has kept the APS of a picture that it held back.
		naltest.SameUnits(t, sorted(join(f.NewPacketizer(), key-1)), sorted(stream[key:key+4]))
		expect(t, "pictures that lack their APS came out", len(join(f.NewPacketizer(), key)) == 4, false)
	})
}

func TestAnAPSFromBeforeALossIsNotTrusted(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		borrower, key := borrowing(t, f, stream)
		lender := borrower[key-1]
		holed := slices.Concat(lender[:len(lender)-1], accessUnit{nil}, lender[len(lender)-1:])
		for name, before := range map[string][]accessUnit{"between access units": {lender, nil}, "inside one": {holed}} {
			r := waiting(f)
			r.Finish(wireOf(slices.Concat(borrower[:1], before, borrower[key:key+4])...).Packets...)
			expect(t, name+": the last picture came out", int(r.Frames[len(r.Frames)-1].Timestamp) == (len(before)+4)*naltest.Ticks, false)
		}

		r := waiting(f)
		r.Take(wireOf(borrower[0], lender).Packets...).Reset()
		expect(t, "after a seek, all pictures came out", len(r.Finish(wireOf(borrower[key:key+4]...).Packets...)) == 2+4, false)
	})
}

func TestAnAccessUnitInPartsGetsTheAPSThatItsLaterSlicesMayNeed(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		unused := append(f.Unit(nalu.AdaptationSet, 2, 0), 0x41, 1)
		p := repeating(f)
		var batch payload.Batch
		for i, units := range []accessUnit{append(accessUnit{unused}, stream[0]...), stream[key]} {
			for n, unit := range units {
				expect(t, "error", p.PacketizePart(&batch, f.Join(unit), naltest.At(i), n == len(units)-1), nil)
			}
		}
		got := f.NewReceiver().Finish(naltest.Pointers(batch.Packets)...)
		expect(t, "it has the APS", slices.ContainsFunc(got[1], func(unit []byte) bool { return bytes.Equal(unit, unused) }), true)
	})
}

func TestConformanceStreamsThatBorrowAPSCanBeJoined(t *testing.T) {
	f := naltest.VVC
	for _, file := range []string{"APSMULT_A_MediaTek_4.bit", "GDR_A_ERICSSON_2.bit"} {
		stream := f.Read(t, testfiles.Corpus(t, "vvc/"+file))
		key := 1 + slices.IndexFunc(stream[1:], isKey(f))
		requests := func(p *nal.Packetizer) int {
			packets := f.Send(t, p, stream...)
			for int(packets[0].Timestamp) < key*naltest.Ticks {
				packets = packets[1:]
			}
			return waiting(f).Take(packets...).Requests
		}
		expect(t, file+": requests with repeats", requests(repeating(f)), 0)
		expect(t, file+": none without", requests(f.NewPacketizer()) == 0, false)
	}
}

// The second key picture does not use the APS, and the third's RASL picture does.
func TestAnAPSThatWasOwedAtAnEarlierKeyFrameGoesBeforeARASLPicture(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "randomaccess.266")
	key := 1 + slices.IndexFunc(stream[1:], isKey(f))
	again := slices.Concat(stream[:key+1], stream[key:])
	got := through(t, f, repeating(f), again...)
	expect(t, "APS were added", len(slices.Concat(got...)) > len(slices.Concat(again...)), true)
}

func TestAllAPSGoWithAnAddedSequenceSet(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		unused := append(f.Unit(nalu.AdaptationSet, 2, 0), 0x41, 1)
		got := through(t, f, repeating(f), append(accessUnit{unused}, stream[0]...), withoutSets(f, stream[key]))
		expect(t, "it has the APS", slices.ContainsFunc(got[1], func(unit []byte) bool { return bytes.Equal(unit, unused) }), true)
	})
}
