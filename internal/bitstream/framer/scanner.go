package framer

import (
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// scanner finds units in input that is cut anywhere. It passes on only the head
// of each, so that the bulk of the stream is never copied.
type scanner interface {
	// scan takes the data at an offset in the stream.
	scan(offset int64, data []byte)
	// finish says that the next data, if any, begins with a unit. It gives the
	// offset at which the last whole unit ended.
	finish(offset int64) (end int64)
	// search says that the next data may begin anywhere, after a finish.
	search()
}

func (f *Framer) newScanner() scanner {
	switch {
	case f.input != f.codec.Framing:
		return &wholeUnits{heads: &f.heads, framing: f.input}
	case f.input == nalu.AnnexB:
		return &startCodes{heads: &f.heads}
	}
	return &lengths{heads: &f.heads}
}

// How much of a unit is its head.
const (
	// setHead lets the store see that a set is too large for it.
	setHead = paramsets.MaxSize + 1
	// sliceHead covers an EVC slice header that lists every tile of a picture.
	sliceHead = 1024
)

// unit is the start of a NAL unit.
type unit struct {
	offset  int64 // of its start code or length
	stamp   Timing
	swapped bool // its length is little-endian
	head    []byte
}

// heads collects the head of one unit after another for a Framer.
type heads struct {
	framer  *Framer
	current unit
	wanted  bool   // the current unit has not been passed on
	partial []byte // its head so far, when that spans inputs
}

func (h *heads) begin(offset int64, swapped bool) {
	h.current = unit{offset: offset, stamp: h.framer.stamps.latest, swapped: swapped}
	h.wanted = true
	h.partial = h.partial[:0]
}

// add takes more of the current unit, and passes its head on once that is whole.
func (h *heads) add(data []byte, last bool) {
	if !h.wanted {
		return
	}
	if len(h.partial) > 0 {
		// The header comes first, since it says how long the head is.
		n := min(len(data), nalu.HeaderSize)
		h.partial = append(h.partial, data[:n]...)
		room := max(0, h.size(h.partial)-len(h.partial))
		h.partial = append(h.partial, data[n:min(len(data), n+room)]...)
		data = h.partial
	}
	size := h.size(data)
	if len(data) < size && !last {
		if len(h.partial) == 0 {
			h.partial = append(h.partial, data...)
		}
		return
	}
	h.wanted = false
	h.current.head = data[:min(len(data), size)]
	if h.framer.input == nalu.AnnexB {
		h.current.head = nalu.TrimZeros(h.current.head)
	}
	if len(h.current.head) >= nalu.HeaderSize {
		h.framer.addUnit(&h.current)
	}
	h.current.head = nil
}

func (h *heads) size(start []byte) int {
	if len(start) >= nalu.HeaderSize && paramsets.IsSet(h.framer.codec.Codec, nalu.HeaderOf(start)) {
		return setHead
	}
	return sliceHead
}

// startCodes scans an Annex B byte stream.
type startCodes struct {
	*heads
	zeros int // how many zero bytes ended the data so far, up to 3
}

func (s *startCodes) scan(offset int64, data []byte) {
	rest := data
	// A start code that began in earlier data ends in the first three bytes.
	if n := leadingZeros(data); s.zeros > 0 && n < min(len(data), 3) && data[n] == 1 && s.zeros+n >= 2 {
		s.add(nil, true)
		s.begin(offset+int64(n-min(s.zeros+n, 3)), false)
		rest = data[n+1:]
	}
	for {
		i := nalu.IndexStartCode(rest)
		if i < 0 {
			break
		}
		s.add(rest[:i], true)
		start := offset + int64(len(data)-len(rest)+i)
		if i > 0 && rest[i-1] == 0 {
			start-- // zero_byte
		}
		s.begin(start, false)
		rest = rest[i+3:]
	}
	s.add(rest, false)

	tail := data[max(0, len(data)-3):]
	if n := len(tail) - len(nalu.TrimZeros(tail)); n < len(tail) {
		s.zeros = n
	} else {
		s.zeros = min(s.zeros+n, 3)
	}
}

func leadingZeros(data []byte) (n int) {
	for n < min(len(data), 3) && data[n] == 0 {
		n++
	}
	return n
}

// search has nothing to do, since start codes are always searched for.
func (*startCodes) search() {}

func (s *startCodes) finish(offset int64) int64 {
	s.add(nil, true)
	s.zeros = 0
	return offset
}
