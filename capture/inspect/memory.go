package inspect

import "gortp/payload"

// largeFrame is the size past which a frame is built in borrowed memory.
const largeFrame = 16 << 10

// spares is the memory for large frames that no stream is using.
type spares []*payload.Scratch

// frameMemory is a stream's payload.Memory. It keeps nothing large between frames, so
// memory grows with the frames that are unfinished, and not with the streams that have ended.
type frameMemory struct {
	own      payload.Scratch
	borrowed *payload.Scratch
	spares   *spares
}

// Grow implements payload.Memory.
func (m *frameMemory) Grow(frame []byte, n int) []byte {
	switch {
	case len(frame) == 0:
		m.release() // the frame before may have been dropped
	case m.borrowed != nil:
		return m.borrowed.Grow(frame, n)
	}
	if len(frame)+n <= largeFrame {
		return m.own.Grow(frame, n)
	}
	m.borrowed = m.spares.take()
	return append(m.borrowed.Grow(nil, len(frame)+n), frame...)
}

// release follows the last use of a frame.
func (m *frameMemory) release() {
	if m.borrowed != nil {
		*m.spares = append(*m.spares, m.borrowed)
		m.borrowed = nil
	}
}

func (s *spares) take() *payload.Scratch {
	last := len(*s) - 1
	if last < 0 {
		return new(payload.Scratch)
	}
	spare := (*s)[last]
	*s = (*s)[:last]
	return spare
}
