package gst

// #include "glue.h"
import "C"

import (
	"github.com/pion/rtp"

	"gortp/internal/splice"
)

// SplicedFrames is Frames that C can add to.
type SplicedFrames struct {
	Frames
	splicer *C.GortpSplicer
	owner   *Depayloader
}

var _ splice.Memory = (*SplicedFrames)(nil)

// Grow implements payload.Memory. A frame that waits for C to push it goes first,
// so that the next can have its memory.
func (f *SplicedFrames) Grow(frame []byte, n int) []byte {
	f.owner.pushWaiting()
	return f.Frames.Grow(frame, n)
}

// follow notes the packet that a depacketizer is about to be given.
func (f *SplicedFrames) follow(h *rtp.Header) {
	f.splicer.last = C.GortpHeader{
		timestamp: C.guint32(h.Timestamp), ssrc: C.guint32(h.SSRC),
		sequence: C.guint16(h.SequenceNumber), payload_type: C.guint8(h.PayloadType),
	}
}

// Expect implements splice.Memory. The room is part of a slice from Grow.
func (f *SplicedFrames) Expect(prefix, room []byte) {
	s := f.splicer
	s.prefix_size = C.gsize(copy(bytesAt(s.prefix, splice.MaxPrefix), prefix))
	s.room = (*C.guint8)(&room[0])
	s.room_size = C.gsize(len(room))
}

// Collect implements splice.Memory.
func (f *SplicedFrames) Collect() (packets, bytes int) {
	packets = int(f.splicer.packets)
	bytes = int(f.splicer.bytes)
	f.splicer.room_size = 0
	f.splicer.packets = 0
	f.splicer.bytes = 0
	return packets, bytes
}
