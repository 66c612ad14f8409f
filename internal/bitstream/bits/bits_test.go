package bits

import (
	"bytes"
	"errors"
	"math"
	"testing"
)

// The code words are those of H.266 section 9.2: 1, 010, 011, 00100, 00101.
func TestExpGolomb(t *testing.T) {
	data := []byte{0b1_010_011_0, 0b0100_0010, 0b1_0000000}
	unsigned, signed := NewReader(data), NewReader(data)
	var w Writer
	for i, want := range []int32{0, 1, -1, 2, -2} {
		w.UE(uint32(i))
		if u, s := unsigned.UE(), signed.SE(); u != uint32(i) || s != want {
			t.Errorf("code word %d gave %d and %d", i, u, s)
		}
	}
	if !bytes.Equal(w.Bytes(), data) {
		t.Errorf("wrote %08b", w.Bytes())
	}
}

func TestLongestCodeWord(t *testing.T) {
	var w Writer
	w.UE(math.MaxUint32 - 1)
	if r := NewReader(w.Bytes()); r.UE() != math.MaxUint32-1 {
		t.Error("the longest code word was misread")
	}
	if r := NewReader([]byte{0, 0, 0, 0, 0x80, 0, 0, 0, 0}); r.UE() != 0 || !errors.Is(r.Err(), ErrRange) {
		t.Errorf("32 zeros gave %v", r.Err())
	}
	if r := NewReader(w.Bytes()); r.UEMax(math.MaxInt32) != 0 || !errors.Is(r.Err(), ErrRange) {
		t.Errorf("a value over the limit gave %v", r.Err())
	}
}

func TestEmulationPrevention(t *testing.T) {
	data := []byte{0, 0, 3, 0, 0, 3, 3, 0, 3}
	r := NewEscapedReader(data)
	if a, b := r.Bits(32), r.Bits(24); a != 0 || b != 0x030003 || r.Position() != 56 || r.Err() != nil {
		t.Errorf("read %#x and %#x to position %d, %v", a, b, r.Position(), r.Err())
	}
	if r = NewReader(data); r.Bits(32) != 0x300 {
		t.Error("a plain reader skipped a byte")
	}
}

func TestFirstErrorStays(t *testing.T) {
	r := NewReader([]byte{0xff})
	r.Skip(math.MaxInt32)
	r.Fail(ErrRange)
	if r.Bits(1) != 0 || !errors.Is(r.Err(), ErrTruncated) {
		t.Errorf("got %v", r.Err())
	}
}

// Each byte of the plan is one field: its width, and whether alignment follows.
func FuzzWriteThenRead(f *testing.F) {
	f.Add([]byte{1, 32, 0, 7 + 128, 31, 9}, uint32(0xdeadbeef))
	f.Fuzz(func(t *testing.T, plan []byte, value uint32) {
		var w Writer
		for _, p := range plan {
			if w.Bits(int(p%33), value); p >= 128 {
				w.Align()
			}
		}
		r := NewReader(w.Bytes())
		for _, p := range plan {
			if got, want := r.Bits(int(p%33)), value&uint32(1<<(p%33)-1); got != want || r.Err() != nil {
				t.Fatalf("got %#x, want %#x (%v)", got, want, r.Err())
			}
			if p >= 128 {
				r.Align()
			}
		}
	})
}
