package nal

import (
	"math/bits"

	"gortp/internal/bitstream/nalu"
)

type unit = nalu.Unit

// shelf keeps copies of units that are held back, and reuses their memory. It is
// indexed by the logarithm of the capacity.
type shelf struct {
	free [21][][]byte
	idle int
}

func (s *shelf) copyOf(data []byte) []byte {
	class := bits.Len(uint(len(data) - 1))
	if class >= len(s.free) {
		return append([]byte(nil), data...)
	}
	last := len(s.free[class]) - 1
	if last < 0 {
		return append(make([]byte, 0, 1<<class), data...)
	}
	memory := s.free[class][last]
	s.free[class], s.idle = s.free[class][:last], s.idle-cap(memory)
	return append(memory[:0], data...)
}

func (s *shelf) release(data []byte) {
	if class := bits.Len(uint(len(data) - 1)); class < len(s.free) && s.idle+cap(data) <= maxIdle {
		s.free[class], s.idle = append(s.free[class], data), s.idle+cap(data)
	}
}

// reusable empties a work buffer, and lets go of a large one.
func reusable(data []byte) []byte {
	if cap(data) > maxIdle {
		return nil
	}
	return data[:0]
}
