package depack

import (
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// prefixSize is the room for a start code or length before each unit of a frame.
const prefixSize = 4

// frameBuffer is a frame that is being built. Its memory and limit hold for the whole frame.
type frameBuffer struct {
	memory payload.Memory
	limit  int
	data   []byte
}

func (b *frameBuffer) fits(n int) bool { return len(b.data)+n <= b.limit }

// extend lengthens the frame, and gives the new bytes.
func (b *frameBuffer) extend(n int) []byte {
	size := len(b.data)
	if size+n > cap(b.data) {
		b.data = b.memory.Grow(b.data, n)
	}
	b.data = b.data[:size+n]
	return b.data[size:]
}

// locate points units at the frame's first ones, since it may have moved as it
// grew. It gives the part of the frame that they fill.
func (b *frameBuffer) locate(units []nalu.Unit) []byte {
	size := 0
	for i := range units {
		start := size + prefixSize
		size = start + len(units[i].Data)
		units[i].Data = b.data[start:size]
	}
	return b.data[:size]
}
