// Package payload holds what the RTP payload formats below it share: where
// packets and frames are written, media-type parameters, and counters.
//
// The formats are in the packages vvc, evc, v3c and vp9. None of them needs cgo.
package payload

import (
	"errors"
	"time"
)

// ClockRate is the RTP clock rate of every format here, in hertz.
const ClockRate = 90000

// DefaultMaxFrameSize bounds an access unit or picture, in bytes.
const DefaultMaxFrameSize = 128 << 20

// DefaultMaxReorder is how far behind a sequence number may be and still be
// taken for a late packet and not a restarted sender (RFC 3550 appendix A.1).
const DefaultMaxReorder = 100

// ErrMTU reports a payload size that leaves no room for data.
var ErrMTU = errors.New("the MTU is too small")

// NoTime stands for a time that is not known.
const NoTime time.Duration = -1

// Timing is the caller's own times for a frame. It travels with the data, so
// that it is still right after buffering or reordering.
type Timing struct{ PTS, DTS time.Duration }

// Sink is where a packetizer writes.
type Sink interface {
	// Packet starts the next RTP packet and returns its payload, of size bytes,
	// which the packetizer fills before it calls again.
	Packet(size int, marker bool, at Timing) []byte
}

// Memory is where a depacketizer assembles a frame, so that each byte is copied
// only once. A depacketizer works on one slice at a time.
type Memory interface {
	// Grow returns a slice with the contents of frame and room for n more
	// bytes. The first call for each frame passes nil.
	Grow(frame []byte, n int) []byte
}

// Scratch is a Memory that uses the same bytes for every frame, so a frame is
// valid only until its handler returns. The zero value is ready for use.
type Scratch struct{ data []byte }

// Grow implements Memory.
func (s *Scratch) Grow(frame []byte, n int) []byte {
	if need := len(frame) + n; need > cap(s.data) {
		s.data = append(make([]byte, 0, max(need, 2*cap(s.data))), frame...)
	}
	return s.data[:len(frame)]
}
