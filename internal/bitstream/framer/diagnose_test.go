package framer

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/vvctest"
)

func TestWrongFiles(t *testing.T) {
	padded := func(start string) []byte { return append([]byte(start), bytes.Repeat([]byte{0x91, 7}, 1000)...) }
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "empty"},
		{padded("\x00\x00\x00\x01\x40\x01\x0c\x01\xff\xff"), "it is H.265; use h265parse"},
		{[]byte("\x00\x00\x01\x46\x01\x10"), "it is H.265"},
		{padded("\x00\x00\x00\x01\x67\x64\x00\x1f"), "it is H.264"},
		{padded("\x00\x00\x00\x20ftypisom"), "MP4 file"},
		{padded("\x1a\x45\xdf\xa3"), "Matroska"},
		{bytes.Repeat(padded("G\x40\x00\x10")[:188], 5), "transport stream"},
		{sample(t, "vp9/plain.ivf"), "IVF"},
		{[]byte("v=0\r\n"), "it is text"},
		{[]byte("\xff\xfev\x00=\x000\x00"), "it is text"},
		{bytes.Repeat([]byte("Grüße\n"), 1000), "it is text"},
		{padded(""), "no picture"},
		{make([]byte, 5000), "no picture"},
	} {
		for _, codec := range []*Codec{VVC, EVC} {
			h := newHarness(t, codec)
			if err := h.read(c.data, 100); err == nil || !strings.Contains(err.Error(), c.want) || len(h.out) > 0 || Detect(codec, c.data) {
				t.Errorf("%s: got %v, want %q", codec.Name, err, c.want)
			}
		}
	}
	for _, c := range []struct {
		codec *Codec
		data  []byte
		want  string
	}{
		{VVC, padded("\x00\x00\x00\x20ftypisom"), "read it with qtdemux, which knows VVC from GStreamer 1.26"},
		{EVC, padded("\x00\x00\x00\x20ftypisom"), "put qtdemux before the parser"},
		{EVC, sample(t, "vvc/lowdelay.266"), "use vvcparse"},
		{VVC, sample(t, "evc/main.evc"), "use evcparse"},
		{VVC, littleEndian(sample(t, "evc/main.evc")), "use evcparse"},
		{VVC, sample(t, "vvc/slices.266")[:20], "cut off"},
		{EVC, sample(t, "evc/main.evc")[:20], "cut off"},
		{EVC, sample(t, "evc/main.evc")[:2000], "cut off"},
	} {
		if err := newHarness(t, c.codec).read(c.data, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.codec.Name, err, c.want)
		}
	}
}

func TestCutOffEVC(t *testing.T) {
	stream := sample(t, "evc/tiles.evc")
	for size := 20000; size < 23000; size += 7 {
		units, err := nalu.Length4.Split(nil, stream[:size])
		h := parse(t, EVC, stream[:size], 1000)
		if !bytes.Equal(joined(h.out), nalu.Length4.Append(nil, units...)) || err != nil && len(h.warnings) != 1 {
			t.Fatalf("cut at %d: the output is not the whole units; warnings: %q", size, h.warnings)
		}
		checkDecodingTimes(t, h.out)
	}
}

func TestCutOffVVC(t *testing.T) {
	for _, name := range []string{"vvc/slices.266", "vvc/randomaccess.266"} {
		stream := sample(t, name)
		all := parse(t, VVC, stream, 0).out
		for i := 2; i < len(all); i++ {
			for _, part := range []int{8, all[i].Size / 2} {
				size := int(all[i].Offset) + part
				h := parse(t, VVC, stream[:size], 0)
				if !bytes.Equal(joined(h.out[:i]), joined(all[:i])) || len(h.warnings) != 1 || !strings.Contains(h.warnings[0], "cut off") {
					t.Fatalf("%s cut at %d: whole access units were changed, or the warnings are %q", name, size, h.warnings)
				}
			}
		}
	}
}

func TestCutInsideAPictureHash(t *testing.T) {
	whole := joined(parse(t, VVC, sample(t, "vvc/randomaccess.266"), 0).out[:9])
	hash := bytes.LastIndex(whole, []byte{0, 0, 1})
	for size := hash + 5; size < len(whole); size++ {
		if bytes.HasSuffix(nalu.TrimZeros(whole[:size]), []byte{0x80}) {
			continue // looks like the stop bit
		}
		h := parse(t, VVC, whole[:size], 100)
		if !bytes.Equal(joined(h.out), whole[:size]) || len(h.warnings) != 1 || !strings.Contains(h.warnings[0], "cut off") {
			t.Fatalf("cut at %d: %d bytes came; warnings: %q", size, len(joined(h.out)), h.warnings)
		}
	}
}

func TestDamagedEVCLengthCostsOnePicture(t *testing.T) {
	stream := sample(t, "evc/baseline.evc")
	all := parse(t, EVC, stream, 0).out
	damaged := bytes.Clone(stream)
	copy(damaged[all[10].Offset:], "\xff\xff\xff\xff")
	h := parse(t, EVC, damaged, 100)
	if !bytes.Equal(joined(h.out), joined(slices.Delete(all, 10, 11))) || !h.out[10].Discont || len(h.warnings) != 1 {
		t.Errorf("%d frames came out; warnings: %q", len(h.out), h.warnings)
	}
}

func TestEndlessInputIsNotHeld(t *testing.T) {
	block := bytes.Repeat([]byte{0x91, 7}, 1<<19)
	for name, piece := range map[string][]byte{
		"a slice":       block,
		"padding":       make([]byte, 1<<20),
		"prefix units":  append(annexB(vvctest.Other(vvc.TypePrefixSEI)), block...),
		"suffix units":  append(annexB(vvctest.Other(vvc.TypeFiller)), block...),
		"held pictures": append(annexB(picture{Layer: 0, Order: 3}.Whole()), block...),
	} {
		var warnings []string
		f := New(VVC, Hooks{Warn: func(format string, _ ...any) { warnings = append(warnings, format) }})
		_ = f.Write(sequence(4, 100, 50), Untimed)
		for range 320 {
			_ = f.Write(piece, Untimed)
			skipFrames(f)
			if held := f.offset - f.Needed(); held > MaxFrameSize+MaxLookAhead {
				t.Fatalf("%s: %d bytes are held", name, held)
			}
		}
		after := f.offset
		_ = f.Write(sequence(0, 1), Untimed)
		_ = f.End()
		last := skipFrames(f)
		if last.Offset < after || name != "held pictures" && !strings.Contains(strings.Join(warnings, ""), "over the limit") {
			t.Errorf("%s: the last frame is %+v; warnings: %q", name, last, warnings)
		}
	}

	f := New(VVC, Hooks{})
	for f.Write(block, Untimed) == nil {
		if f.offset > MaxSearch || f.offset-f.Needed() > preambleSize {
			t.Fatalf("still searching at %d, holding from %d", f.offset, f.Needed())
		}
	}
}
