package nal

import (
	"math/bits"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

type unit = wire.Unit

// kindSet has a bit for each nalu.Kind in an access unit.
type kindSet uint32

const (
	setKinds    kindSet = 1<<(nalu.PictureSet+1) - 1<<nalu.Capability
	prefixKinds kindSet = 1<<(nalu.Prefix+1) - 1<<nalu.Delimiter
	sliceKinds  kindSet = 1<<(nalu.IntraSlice+1) - 1<<nalu.Slice
	keyKinds    kindSet = 1<<nalu.RefreshSlice | 1<<nalu.IntraSlice
)

func kindsOf(units []unit) (kinds kindSet) {
	for i := range units {
		kinds |= 1 << units[i].Kind
	}
	return kinds
}

func (k kindSet) has(kind nalu.Kind) bool { return k&(1<<kind) != 0 }

func (k kindSet) hasSlice() bool { return k&sliceKinds != 0 }

// isKey reports whether decoding can start at the access unit.
func (k kindSet) isKey() bool { return k.hasSlice() && k&sliceKinds&^keyKinds == 0 }

// nextAccessUnit finds where an access unit begins whose first slice follows
// the units: at the first prefix after their last slice (H.266 section 7.4.2.4.3).
func nextAccessUnit(units []unit) int {
	start := len(units)
	for i := len(units) - 1; i >= 0 && !units[i].Kind.IsSlice(); i-- {
		if units[i].Kind.IsPrefix() {
			start = i
		}
	}
	return start
}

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
