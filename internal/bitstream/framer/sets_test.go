package framer

import (
	"bytes"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/vvctest"
)

// aps makes an adaptive loop filter's set, whose first byte is its type and id (H.266 section 7.3.2.6).
func aps(unitType, id, content byte) []byte { return []byte{0, unitType<<3 | 1, id, content, 0x80} }

func TestASeekBringsTheAPSOfThatPlace(t *testing.T) {
	sps, pps := vvctest.SPS{}.Unit(), vvctest.PPS(0, false)
	prefix := func(id, content byte) []byte { return aps(vvc.TypePrefixAPS, id, content) }
	suffix := func(id, content byte) []byte { return aps(vvc.TypeSuffixAPS, id, content) }
	entry := annexB(prefix(2, 22), idr.Whole(), suffix(0, 99))
	stream := annexB(sps, pps, prefix(0, 10), prefix(2, 12), idr.Whole(), suffix(1, 11), prefix(0, 20), picture{Order: 1}.Whole())
	stream = append(append(stream, entry...), annexB(prefix(1, 31), idr.Whole())...)
	want := annexB(sps, pps, prefix(2, 22), prefix(0, 20), prefix(1, 11), idr.Whole(), suffix(0, 99))

	h := parse(t, VVC, stream, 7)
	if !bytes.Equal(joined(h.out), stream) {
		t.Error("a plain read has changed the stream")
	}
	for _, offset := range []int64{0, h.points[0]} {
		h.jump(offset, 2*tick)
		if err := h.read(stream[offset:], 7); err != nil || len(h.out) != 2 || !bytes.Equal(h.out[0].data, want) {
			t.Fatalf("from byte %d, the first of %d frames is %x", offset, len(h.out), h.out[0].data)
		}
		if !bytes.Equal(h.out[1].data, annexB(prefix(1, 31), idr.Whole())) {
			t.Errorf("the next key frame is %x", h.out[1].data)
		}
	}
}

func TestAnEVCSeekBringsItsAPS(t *testing.T) {
	stream := sample(t, "evc/main.evc")
	h := parse(t, EVC, stream, 0)
	key := h.out[lastKeyBy(h.out, 100*tick)]
	set := []byte{27 << 1, 0, 31 << 3, 0x55, 0x80} // an id that the encoder has not used
	stream = bytes.Join([][]byte{stream[:h.out[1].Offset], stream[h.out[1].Offset:]}, nalu.Length4.Append(nil, set))

	h = parse(t, EVC, stream, 0)
	h.jump(h.points[0], key.PTS)
	if err := h.read(stream[h.start:], 0); err != nil || h.out[0].PTS != key.PTS || !bytes.Contains(h.out[0].data, set) {
		t.Errorf("the frame at %v lacks the APS (%v)", h.out[0].PTS, err)
	}
}

func TestTheAPSOfDroppedPicturesReachTheDecoder(t *testing.T) {
	sps, pps, set := vvctest.SPS{}.Unit(), vvctest.PPS(0, false), aps(vvc.TypePrefixAPS, 3, 1)
	h := parse(t, VVC, annexB(set, picture{Order: 9}.Whole(), sps, pps, idr.Whole()), 0)
	if !bytes.Equal(joined(h.out), annexB(sps, pps, set, idr.Whole())) {
		t.Errorf("got %x", joined(h.out))
	}
}

func TestTheFirstFrameOfASegmentGetsAllOfAContainersHeader(t *testing.T) {
	sps, pps, set, sei := vvctest.SPS{}.Unit(), vvctest.PPS(0, false), aps(vvc.TypePrefixAPS, 3, 1), vvctest.Other(vvc.TypePrefixSEI)
	h := newHarness(t, VVC)
	if err := h.SetInput(nalu.Length4, [][]byte{sps, pps, set, sei}); err != nil {
		t.Fatal(err)
	}
	h.Restart(0)
	for range 2 {
		_ = h.write(nalu.Length4.Append(nil, idr.Whole()), Untimed)
	}
	_ = h.read(nil, 0)
	if !bytes.Equal(joined(h.out), annexB(sps, pps, set, sei, idr.Whole(), sps, pps, sei, idr.Whole())) {
		t.Errorf("got %x", joined(h.out))
	}
}
