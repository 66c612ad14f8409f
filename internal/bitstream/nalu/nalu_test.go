package nalu

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"gortp/internal/bitstream/bits"
)

func TestFieldsAndTemporalID(t *testing.T) {
	c := Codec{Type: Field{3, 31}, Temporal: Field{0, 7}, TemporalBias: 1, Kinds: [64]Kind{15: SequenceSet}}
	h := HeaderOf([]byte{0x05, 0x7b})
	if c.Kind(h) != SequenceSet || c.TemporalID(h) != 2 || c.TemporalID(0) != 0 {
		t.Errorf("kind %d, TemporalId %d and %d", c.Kind(h), c.TemporalID(h), c.TemporalID(0))
	}
	if got := c.Type.Set(h, 0xfd); got != 0x05eb {
		t.Errorf("Set gave %#x", got)
	}
	if c.Layer.Get(h) != 0 || c.Layer.Set(h, 9) != h {
		t.Error("a field that the codec lacks has an effect")
	}
}

func TestOfKindPassesOverOtherKindsAndUnitsWithoutAHeader(t *testing.T) {
	c := Codec{Type: Field{3, 31}, Kinds: [64]Kind{15: SequenceSet}}
	first, second := []byte{0, 15 << 3, 1}, []byte{0, 15 << 3, 2}
	got := slices.Collect(c.OfKind(SequenceSet, [][]byte{{0}, first, {0, 16 << 3}, nil, second}))
	if !slices.EqualFunc(got, [][]byte{first, second}, bytes.Equal) {
		t.Errorf("got %x", got)
	}
}

func TestSplit(t *testing.T) {
	for _, c := range []struct {
		name    string
		framing Framing
		data    string
		want    []string
		broken  bool
	}{
		{"nothing", AnnexB, "", nil, false},
		{"both start codes", AnnexB, "\x00\x00\x00\x01ab\x00\x00\x01cd\x00\x00\x00\x01ef", []string{"ab", "cd", "ef"}, false},
		{"padding", AnnexB, "\x00\x00\x00\x00\x01ab\x00\x00\x00\x00\x00\x01\x00\x00\x01cd\x00", []string{"ab", "cd"}, false},
		{"junk first", AnnexB, "x\x00\x00\x01ab", []string{"ab"}, true},
		{"lengths", 2, "\x00\x02a\x00\x00\x03bcd", []string{"a\x00", "bcd"}, false},
		{"cut length", Length4, "\x00\x00\x00\x02ab\x00\x00", []string{"ab"}, true},
		{"huge length", 8, "\xff\xff\xff\xff\xff\xff\xff\xffab", nil, true},
	} {
		units, err := c.framing.Split(nil, []byte(c.data))
		same := slices.EqualFunc(units, c.want, func(a []byte, b string) bool { return string(a) == b })
		if !same || errors.Is(err, ErrFraming) != c.broken {
			t.Errorf("%s: got %q, %v", c.name, units, err)
		}
	}
}

func FuzzSplit(f *testing.F) {
	f.Add(uint8(0), []byte("\x00\x00\x01ab\x00\x00\x00\x01cd"))
	f.Add(uint8(2), []byte("\x00\x02ab\x00\x01c"))
	f.Fuzz(func(t *testing.T, size uint8, data []byte) {
		framing := Framing(size % 9)
		units, _ := framing.Split(nil, data)
		again, err := framing.Split(nil, framing.Append(nil, units...))
		if err != nil || !slices.EqualFunc(units, again, bytes.Equal) {
			t.Fatalf("%x came back as %x, %v", units, again, err)
		}
	})
}

// The expected value is the derivation of H.266 section 8.3.1, written out.
func TestExtendOrder(t *testing.T) {
	const cycle = 16
	for previous := int32(-40); previous < 40; previous++ {
		for lsb := range int32(cycle) {
			previousLSB := previous & (cycle - 1)
			msb := previous - previousLSB
			if lsb < previousLSB && previousLSB-lsb >= cycle/2 {
				msb += cycle
			} else if lsb > previousLSB && lsb-previousLSB > cycle/2 {
				msb -= cycle
			}
			if got := ExtendOrder(previous, uint32(lsb), 4); got != msb+lsb {
				t.Fatalf("after %d, lsb %d gave %d, want %d", previous, lsb, got, msb+lsb)
			}
		}
	}
}

func TestNewRatio(t *testing.T) {
	for in, want := range map[[2]uint64]Ratio{
		{27000000, 900900}: {30000, 1001}, {0, 1}: {}, {1, 0}: {}, {1<<32 - 1, 1 << 31}: {1<<31 - 1, 1 << 30}, {1, 1 << 40}: {},
	} {
		if got := NewRatio(in[0], in[1]); got != want {
			t.Errorf("%v gave %v, want %v", in, got, want)
		}
	}
}

func TestCrop(t *testing.T) {
	var w bits.Writer
	for _, offset := range []uint32{1, 2, 3, 4} {
		w.UE(offset)
	}
	for chroma, want := range [][2]int{{13, 9}, {10, 2}, {10, 9}, {13, 9}} {
		f, r := Format{Width: 16, Height: 16, Chroma: Chroma(chroma)}, bits.NewReader(w.Bytes())
		if f.Crop(&r); [2]int{f.Width, f.Height} != want {
			t.Errorf("%v: %dx%d, want %v", f.Chroma, f.Width, f.Height, want)
		}
	}
	f, r := Format{Width: 3, Height: 16}, bits.NewReader(w.Bytes())
	if f.Crop(&r); r.Err() == nil {
		t.Error("a window of no width was accepted")
	}
}
