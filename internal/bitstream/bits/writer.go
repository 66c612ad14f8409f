package bits

import "math/bits"

// Writer writes bits, most significant first. The zero value is ready for use.
type Writer struct {
	data []byte
	free int // unwritten bits in the last byte
}

// Bits writes u(n).
func (w *Writer) Bits(n int, v uint32) {
	for n--; n >= 0; n-- {
		w.Flag(v>>n&1 == 1)
	}
}

// Flag writes u(1).
func (w *Writer) Flag(v bool) {
	if w.free == 0 {
		w.data = append(w.data, 0)
		w.free = 8
	}
	w.free--
	if v {
		w.data[len(w.data)-1] |= 1 << w.free
	}
}

// UE writes ue(v).
func (w *Writer) UE(v uint32) {
	n := bits.Len32(v + 1)
	w.Bits(n-1, 0)
	w.Bits(n, v+1)
}

// Align writes zeros up to the next byte boundary.
func (w *Writer) Align() { w.free = 0 }

// Bytes is what has been written, padded with zeros.
func (w *Writer) Bytes() []byte { return w.data }
