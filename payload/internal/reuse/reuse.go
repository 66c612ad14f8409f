// Package reuse keeps the memory of units that are held back, so that holding
// one costs no allocation.
package reuse

import "math/bits"

// maxIdle bounds the memory that is kept while it is not in use.
const maxIdle = 4 << 20

// Shelf hands out copies of units. The zero value is ready for use.
type Shelf struct {
	// free is indexed by the logarithm of the capacity.
	free [21][][]byte
	idle int
}

// Copy copies data, which must not be empty.
func (s *Shelf) Copy(data []byte) []byte {
	class := bits.Len(uint(len(data) - 1))
	if class >= len(s.free) {
		return append([]byte(nil), data...)
	}
	last := len(s.free[class]) - 1
	if last < 0 {
		return append(make([]byte, 0, 1<<class), data...)
	}
	memory := s.free[class][last]
	s.free[class] = s.free[class][:last]
	s.idle -= cap(memory)
	return append(memory[:0], data...)
}

// Release takes a copy back.
func (s *Shelf) Release(data []byte) {
	if class := bits.Len(uint(len(data) - 1)); class < len(s.free) && s.idle+cap(data) <= maxIdle {
		s.free[class] = append(s.free[class], data)
		s.idle += cap(data)
	}
}

// Emptied empties a work buffer, and lets go of a large one.
func Emptied(data []byte) []byte {
	if cap(data) > maxIdle {
		return nil
	}
	return data[:0]
}
