package framer

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

func TestSamplesCutAnywhere(t *testing.T) {
	for _, path := range samples(t) {
		stream, want := testfiles.Read(t, path), testfiles.OutputPlaces(t, path)
		whole := parse(t, codecOf(path), stream, 0)
		if got := places(t, whole.out); !slices.Equal(got, want) {
			t.Errorf("%s: shown at %v, want %v", path, got, want)
		}
		if !bytes.Equal(joined(whole.out), stream) || len(whole.warnings) > 0 || !Detect(codecOf(path), stream) {
			t.Errorf("%s was changed or not detected; warnings: %q", path, whole.warnings)
		}
		for _, size := range []int{1, 2, 3, 5, 188, 4096} {
			if !sameFrames(parse(t, codecOf(path), stream, size).out, whole.out) {
				t.Errorf("%s differs in pieces of %d bytes", path, size)
			}
		}
	}
}

func TestVVCCorpus(t *testing.T) {
	for _, s := range testfiles.VVCCorpus(t) {
		t.Run(s.Name, func(t *testing.T) {
			stream := testfiles.Read(t, s.Path)
			h := parse(t, VVC, stream, 1500)
			if len(places(t, h.out)) != s.AccessUnits || !bytes.Equal(joined(h.out), stream) || !h.out[0].Key {
				t.Errorf("got %d access units, want %d with the same bytes and a key frame first", len(h.out), s.AccessUnits)
			}
			if len(h.warnings) > 0 || h.timeline.excess > 0 {
				t.Errorf("warnings: %q; reordering beyond the limit: %d", h.warnings, h.timeline.excess)
			}
		})
	}
}

func TestEVCCorpus(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "evc/*.evc")) {
		stream := testfiles.Read(t, path)
		var order binary.ByteOrder = binary.BigEndian
		if strings.HasSuffix(path, "_le.evc") {
			order = binary.LittleEndian
		}
		var want []byte
		pictures := 0
		for rest := stream; len(rest) > 0; rest = rest[4+order.Uint32(rest):] {
			if want = nalu.Length4.Append(want, rest[4:][:order.Uint32(rest)]); rest[4]>>1 <= evc.TypeIDR {
				pictures++
			}
		}
		h := parse(t, EVC, stream, 1500)
		if len(places(t, h.out)) != pictures || !bytes.Equal(joined(h.out), want) || len(h.warnings) > 0 || h.timeline.excess > 0 {
			t.Errorf("%s: %d access units, want %d with the same units; warnings: %q", path, len(h.out), pictures, h.warnings)
		}
	}
}

func littleEndian(stream []byte) (swapped []byte) {
	units, _ := nalu.Length4.Split(nil, stream)
	for _, unit := range units {
		swapped = append(binary.LittleEndian.AppendUint32(swapped, uint32(len(unit))), unit...)
	}
	return swapped
}

func TestLittleEndianLengths(t *testing.T) {
	stream := sample(t, "evc/tiles.evc")
	if !sameFrames(parse(t, EVC, littleEndian(stream), 7).out, parse(t, EVC, stream, 0).out) {
		t.Error("the byte order changes the output")
	}
	if h := parse(t, EVC, append(littleEndian(stream), stream...), 0); !bytes.Equal(joined(h.out), bytes.Repeat(stream, 2)) {
		t.Error("files of both byte orders, joined, lose data")
	}
}

func TestPictureHashStaysWithItsPicture(t *testing.T) {
	frames := parse(t, EVC, sample(t, "evc/main.evc"), 0).out
	if len(frames) != 60 {
		t.Fatalf("%d access units", len(frames))
	}
	for i, frame := range frames {
		units, _ := EVC.Framing.Split(nil, frame.data)
		if slices.IndexFunc(units, func(unit []byte) bool { return evc.Codec.Unit(unit).Kind == nalu.Suffix }) != len(units)-1 {
			t.Errorf("access unit %d does not end with its one hash", i)
		}
	}
}

// The rules are those of H.266 sections 7.4.2.4.3 and 7.4.2.4.4.
func TestAccessUnitBoundaries(t *testing.T) {
	other, end := vvctest.Other, vvctest.Unit(vvc.TypeEOS, 0, 0, nil)
	sliced, upper := picture{Order: 1}, picture{Layer: 50, Order: 1}
	accessUnits := []struct {
		key   bool
		units [][]byte
	}{
		{true, [][]byte{other(vvc.TypeAUD), vvctest.SPS{}.Unit(), vvctest.PPS(0, false), idr.Whole(), other(vvc.TypeSuffixAPS), other(vvc.TypeFiller)}},
		{false, [][]byte{
			other(vvc.TypePrefixSEI), sliced.Header(), sliced.Slice(), other(vvc.TypePrefixAPS), sliced.Slice(), other(vvc.TypeSuffixSEI),
			vvctest.PPS(1, true), upper.Header(), upper.Slice(), other(27), other(30),
		}},
		{false, [][]byte{other(28), picture{Type: vvc.TypeCRA, PPS: 1, Order: 2}.Whole()}},    // of mixed types
		{false, [][]byte{other(26), picture{Type: vvc.TypeCRA, Layer: 50, Order: 3}.Whole()}}, // without the lowest layer
		{true, [][]byte{picture{Type: vvc.TypeGDR, Order: 4}.Whole(), end}},
		{true, [][]byte{picture{Type: vvc.TypeCRA, Order: 2}.Whole(), end, vvctest.Unit(vvc.TypeEOB, 0, 0, nil)}},
	}
	var stream []byte
	for _, au := range accessUnits {
		stream = append(stream, annexB(au.units...)...)
	}
	h := parse(t, VVC, stream, 3)
	if got := places(t, h.out); !slices.Equal(got, []int{0, 1, 2, 3, 4, 5}) {
		t.Fatalf("shown at %v", got)
	}
	for i, want := range accessUnits {
		if got := h.out[i]; !bytes.Equal(got.data, annexB(want.units...)) || got.Key != want.key || got.HasSets != (i < 2) {
			t.Errorf("access unit %d is %+v", i, got)
		}
	}
}

func TestPicturesBeforeTheirParameterSetsAreDropped(t *testing.T) {
	sps, pps := vvctest.SPS{}.Unit(), vvctest.PPS(0, false)
	delimiter := vvctest.Other(vvc.TypeAUD)
	h := parse(t, VVC, append([]byte("\x05\x06junk"), annexB(sps, picture{Order: 9}.Whole(), delimiter, pps, idr.Whole())...), 1)
	if len(h.out) != 1 || !bytes.Equal(h.out[0].data, annexB(delimiter, sps, pps, idr.Whole())) {
		t.Errorf("got %+v", h.out)
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, path := range samples(t) {
		stream, f := testfiles.Read(t, path), New(codecOf(path), Hooks{})
		allocations := testing.AllocsPerRun(20, func() {
			for piece := range slices.Chunk(stream, 4096) {
				if err := f.Write(piece, Untimed); err != nil {
					t.Fatal(err)
				}
				skipFrames(f)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations a pass", path, allocations)
		}
	}
}

// Whatever the input, it may be cut anywhere, and timestamps keep their rules.
func fuzz(f *testing.F, codec *Codec, seeds ...[]byte) {
	for _, path := range samples(f) {
		h := newHarness(f, codec)
		if h.read(testfiles.Read(f, path), 0) != nil {
			continue // a sample of the other codec
		}
		units, _ := codec.Framing.Split(nil, joined(h.out[:min(12, len(h.out))]))
		var seed []byte
		for _, unit := range units {
			if !codec.Kind(nalu.HeaderOf(unit)).IsParameterSet() {
				unit = unit[:min(len(unit), 10)]
			}
			seed = codec.Framing.Append(seed, unit)
		}
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		f.Add(seed, uint8(3), uint16(200))
	}
	f.Fuzz(func(t *testing.T, stream []byte, size uint8, at uint16) {
		whole, cut := newHarness(t, codec), newHarness(t, codec)
		if whole.read(stream, 0) == nil && cut.read(stream, int(size)) == nil && !sameFrames(whole.out, cut.out) {
			t.Fatalf("pieces of %d bytes give\n%+v, and the whole\n%+v", size, cut.out, whole.out)
		}
		checkDecodingTimes(t, whole.out)

		// A seek, and then timestamps, frame ends and gaps wherever the data says.
		offset := min(int(at), len(stream))
		if len(whole.points) > 0 && at%2 == 0 {
			offset = int(whole.points[int(size)%len(whole.points)])
		}
		whole.jump(int64(offset), tick*3)
		for piece := range slices.Chunk(stream[offset:], int(size)+1) {
			_ = whole.write(piece, []Timing{Untimed, {tick * 9, NoTime, NoTime}, {NoTime, tick, NoTime}, {tick, 0, tick}}[piece[0]>>6])
			switch piece[0] & 15 {
			case 5:
				whole.EndFrame()
			case 6:
				whole.Drain()
			}
		}
		_ = whole.read(nil, 0)
	})
}

func FuzzVVC(f *testing.F) {
	fuzz(f, VVC, slices.Concat(sequence(0, 2, 1), sequence(2, 4, 2, 1, 3), annexB(picture{Layer: 1, Order: 3}.Whole())))
}

func FuzzEVC(f *testing.F) { fuzz(f, EVC, littleEndian(sample(f, "evc/lowdelay.evc"))[:40]) }

// FuzzSamples gives a container's samples, each led by its size and its distance in time from the last.
func FuzzSamples(f *testing.F) {
	var seed []byte
	for _, order := range []int{0, 4, 2, 1, 3, 8, 6, 5, 7} {
		sample := nalu.Framing(1).Append(nil, picture{Order: order}.Whole())
		seed = append(append(seed, byte(len(sample)), 40), sample...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		h := newHarness(t, VVC)
		_ = h.SetInput(1, [][]byte{vvctest.SPS{Reorder: 2}.Unit(), vvctest.PPS(0, false)})
		h.Restart(0)
		var at time.Duration
		for len(data) > 2 {
			size := min(int(data[0]), len(data)-2)
			at += time.Duration(data[1]) * time.Duration(data[1]) * 30 * time.Microsecond
			_ = h.write(data[2:][:size], Timing{at, at, NoTime})
			h.EndFrame()
			h.collect()
			data = data[2+size:]
		}
		_ = h.read(nil, 0)
		for i, frame := range h.out {
			if frame.DTS < 0 || frame.DTS > frame.PTS {
				t.Fatalf("frame %d has %+v", i, frame.Timing)
			}
		}
	})
}
