package gst

// #include "glue.h"
import "C"

import "cmp"

// firstSlot is the room for a stream's first frame. That is a key frame, and each step of growth would copy it.
const firstSlot = 64 << 10

// Frames is memory in which frames are built, one at a time, and which becomes
// a buffer without a copy. The zero value is ready for use.
type Frames struct {
	pool    pool
	current *C.GortpSlot
	// last is the size of the last frame, and peak a slowly falling maximum.
	last, peak int
}

// Grow returns a slice with the contents of frame and room for n more bytes. A
// nil frame starts a new one, in place of any that was not finished.
func (f *Frames) Grow(frame []byte, n int) []byte {
	if f.current == nil {
		f.current = f.pool.reuse()
	}
	if f.current == nil {
		f.current = C.gortp_slot_new(f.pool.c, C.gsize(max(n, cmp.Or(f.last+f.last/2, firstSlot), smallSlot)))
	}
	slot := f.current
	need := len(frame) + n
	ample := 4 * max(f.peak, need, 16*smallSlot)
	switch {
	case need > capacityOf(slot):
		C.gortp_slot_resize(slot, C.gsize(need+need/2))
	case frame == nil && capacityOf(slot) > ample: // left by one huge frame
		C.gortp_slot_replace(slot, C.gsize(ample/2))
	}
	return bytesAt(slot.data, slot.memory.maxsize)[:len(frame)]
}

// Finish makes a buffer of frame. If that is the start of the last result of Grow
// it must not be used again, and is copied only where a queue would waste its room.
// Anything else is copied, and the frame being built stays as it is.
func (f *Frames) Finish(frame []byte) Buffer {
	slot := f.current
	if slot == nil || len(frame) == 0 || &frame[0] != (*byte)(slot.data) || f.pool.wasteful(slot, len(frame)) {
		return f.Copy(frame)
	}
	f.current = nil
	return f.fill(slot, len(frame))
}

// Copy makes a buffer of a copy of data, which may be any part of the frame being built.
func (f *Frames) Copy(data []byte) Buffer {
	slot := f.pool.take(max(len(data), 1))
	copy(bytesAt(slot.data, slot.memory.maxsize), data)
	return f.fill(slot, len(data))
}

func (f *Frames) fill(slot *C.GortpSlot, size int) Buffer {
	f.last = size
	f.peak = max(size, f.peak-f.peak/256)
	slot.memory.size = C.gsize(size)
	return Buffer{slot.buffer}
}

// Close frees the memory. Slices from Grow must not be used again.
func (f *Frames) Close() {
	freeSlots(f.current)
	f.pool.close()
	*f = Frames{}
}
