package framer

import (
	"encoding/binary"
	"math/bits"

	"gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/nalu"
)

const (
	lengthSize = 4
	// preambleSize covers a length and a header, which together show whether a
	// unit can start somewhere.
	preambleSize = lengthSize + nalu.HeaderSize
)

// lengths scans an EVC stream. Encoders differ in byte order, so it takes the
// one in which the first length is the smaller.
type lengths struct {
	*heads
	window    uint64 // the last bytes read between units
	filled    int    // how many of them count
	remaining int    // of the current unit
	searching bool   // the place was lost, and each byte may start a unit until one is found
	known     bool   // the byte order has been decided
	swapped   bool
}

func (s *lengths) scan(offset int64, data []byte) {
	end := offset + int64(len(data))
	for len(data) > 0 {
		if s.remaining > 0 {
			n := min(s.remaining, len(data))
			s.remaining -= n
			s.add(data[:n], s.remaining == 0)
			data = data[n:]
			continue
		}
		s.window = s.window<<8 | uint64(data[0])
		data = data[1:]
		s.filled++
		if s.filled == preambleSize {
			s.tryUnit(end - int64(len(data)) - preambleSize)
		}
	}
}

// tryUnit starts the unit whose preamble is in the window, if it can be one.
func (s *lengths) tryUnit(offset int64) {
	size, swapped, ok := s.read()
	if !ok && !s.searching {
		s.search()
		s.framer.damaged(offset)
		size, swapped, ok = s.read()
	}
	if !ok {
		s.filled--
		return
	}
	s.searching = false
	s.known = true
	s.swapped = swapped
	s.filled = 0
	s.remaining = size - nalu.HeaderSize
	s.begin(offset, swapped)
	s.partial = binary.BigEndian.AppendUint16(s.partial, uint16(s.window))
	s.add(nil, s.remaining == 0)
}

func (s *lengths) read() (size int, swapped, ok bool) {
	// Chance makes few false starts among units this small and this regular.
	const maxSoughtSPS, maxSoughtSlice, reservedBits = 1 << 10, 1 << 20, 0x3f
	length := uint32(s.window >> 16)
	h := nalu.Header(s.window)
	unitType := evc.Codec.Type.Get(h)
	limit := uint32(MaxFrameSize)
	plain := h&(nalu.Forbidden|reservedBits) == 0
	swapped = s.swapped
	if !s.known || s.searching && unitType == evc.TypeSPS {
		swapped = !s.framer.settings.Framed && bits.ReverseBytes32(length) < length
	}
	switch {
	case !s.searching:
		ok = unitType != 0 && (s.known || plain)
	case unitType == evc.TypeSPS:
		ok = plain && evc.Codec.TemporalID(h) == 0
		limit = maxSoughtSPS
	case unitType == evc.TypeIDR || unitType == evc.TypeNonIDR:
		ok = plain && s.known
		limit = maxSoughtSlice
	}
	if swapped {
		length = bits.ReverseBytes32(length)
	}
	return int(length), swapped, ok && length >= nalu.HeaderSize && length <= limit
}

func (s *lengths) search() { s.searching = true }

func (s *lengths) finish(offset int64) int64 {
	if s.remaining > 0 {
		offset = s.current.offset
	} else {
		offset -= int64(s.filled)
	}
	s.filled = 0
	s.remaining = 0
	s.searching = false
	s.wanted = false
	return offset
}

// eachLittleEndian is nalu.Length4.Each for little-endian lengths.
func eachLittleEndian(data []byte, visit func(unit []byte)) {
	for len(data) >= lengthSize {
		end := lengthSize + int64(binary.LittleEndian.Uint32(data))
		if end > int64(len(data)) {
			return
		}
		visit(data[lengthSize:end])
		data = data[end:]
	}
}
