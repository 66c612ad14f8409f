package volume

import (
	"bytes"
	"slices"
)

// maxArena bounds the memory that an Arena keeps.
const maxArena = 4 << 20

// Arena holds copies of NAL units in memory that is used again, since collecting
// a whole stream as garbage costs more than all other work. The zero value is ready for use.
type Arena struct {
	memory []byte
	wanted int // the bytes of the slices since the last Reset, whether or not they fitted
}

// Copy copies a unit. Only the slices of video go into the arena: they are
// most of a stream, and nothing keeps them beyond their frame.
func (a *Arena) Copy(c Codec, unit []byte) []byte {
	if c != AtlasCodec && c.Kind(unit).IsSlice() {
		a.wanted += len(unit)
		if start := len(a.memory); start+len(unit) <= cap(a.memory) {
			a.memory = append(a.memory, unit...)
			return slices.Clip(a.memory[start:])
		}
	}
	return bytes.Clone(unit)
}

// Reset says that no slice which was copied is in use.
func (a *Arena) Reset() {
	if cap(a.memory) < min(a.wanted, maxArena) {
		a.memory = make([]byte, 0, min(2*a.wanted, maxArena))
	}
	a.memory, a.wanted = a.memory[:0], 0
}
