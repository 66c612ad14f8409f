package inspect

import (
	"runtime"

	"gortp/capture"
	"gortp/payload"
)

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

// relieving gives a failed check a second try, without the buffers of interleaved streams that seem
// to have ended. No packet tells that they have, so until then their last units wait for more.
func relieving(check func(int) error, examiners map[*capture.Stream]*examiner) func(int) error {
	const idlePackets = 10_000
	return func(fixed int) error {
		err := check(fixed)
		if err == nil {
			return nil
		}
		now := 0
		for _, e := range examiners {
			now = max(now, e.latest.packet)
		}
		relieved := false
		for _, e := range examiners {
			c, ok := e.checker.(*nalChecker)
			if ok && c.stream.MaxDONDiff > 0 && c.depacketizer.Stats().Packets > 0 && now-e.latest.packet > idlePackets {
				c.flush()
				c.interrupt()
				c.renewDepacketizer()
				relieved = true
			}
		}
		if !relieved {
			return err
		}
		runtime.GC()
		return check(fixed)
	}
}
