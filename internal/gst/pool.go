package gst

// #include "glue.h"
import "C"

import (
	"sync/atomic"
	"unsafe"
)

// pool hands out slots to one streaming thread. The zero value is ready for use.
type pool struct {
	c     *C.GortpPool
	spare *C.GortpSlot
}

// maxSpare bounds the bytes that a pool keeps beyond one slot.
const maxSpare = 16 << 20

// reuse gives a slot that has come back, or nil.
func (p *pool) reuse() *C.GortpSlot {
	if p.spare == nil {
		if p.collect(); p.spare == nil {
			return nil
		}
	}
	slot := p.spare
	p.spare, slot.next = slot.next, nil
	return slot
}

func (p *pool) collect() {
	if p.c == nil {
		p.c = C.gortp_pool_new()
	}
	p.spare = (*C.GortpSlot)(atomic.SwapPointer((*unsafe.Pointer)(unsafe.Pointer(&p.c.returned)), nil))
	var total C.gsize
	for slot := p.spare; slot != nil; slot = slot.next {
		if total += slot.memory.maxsize; total > maxSpare {
			freeSlots(slot.next)
			slot.next = nil
		}
	}
}

// take gives a slot of at least size bytes.
func (p *pool) take(size int) *C.GortpSlot {
	slot := p.reuse()
	if slot == nil {
		return C.gortp_slot_new(p.c, C.gsize(size))
	}
	if int(slot.memory.maxsize) < size {
		C.gortp_slot_resize(slot, C.gsize(size))
	}
	return slot
}

// close frees the spare slots. Those downstream are freed when released.
func (p *pool) close() {
	freeSlots(p.spare)
	if p.c != nil {
		C.gortp_pool_close(p.c)
	}
	*p = pool{}
}

func freeSlots(slot *C.GortpSlot) {
	for slot != nil {
		next := slot.next
		C.gortp_slot_free(slot)
		slot = next
	}
}

// Frames is memory in which frames are built, one at a time, and which becomes
// a buffer without a copy. The zero value is ready for use.
type Frames struct {
	pool    pool
	current *C.GortpSlot
	// last is the size of the last frame, and peak a slowly falling maximum.
	last, peak int
}

// minFrame is the least room that a frame starts with.
const minFrame = 2048

// Grow returns a slice with the contents of frame and room for n more bytes. A
// nil frame starts a new one, in place of any that was not finished.
func (f *Frames) Grow(frame []byte, n int) []byte {
	if f.current == nil {
		if f.current = f.pool.reuse(); f.current == nil {
			f.current = C.gortp_slot_new(f.pool.c, C.gsize(max(n, f.last+f.last/2, minFrame)))
		}
	}
	slot, need := f.current, len(frame)+n
	switch capacity, ample := int(slot.memory.maxsize), 4*max(f.peak, need, 16*minFrame); {
	case need > capacity:
		C.gortp_slot_resize(slot, C.gsize(need+need/2))
	case frame == nil && capacity > ample: // left by one huge frame
		C.gortp_slot_resize(slot, C.gsize(ample/2))
	}
	return bytesAt(slot.data, slot.memory.maxsize)[:len(frame)]
}

// Finish makes a buffer of frame. If that is the start of the last result of
// Grow it is not copied, and must not be used again. Otherwise it is, and the
// frame being built stays as it is.
func (f *Frames) Finish(frame []byte) Buffer {
	slot := f.current
	if slot != nil && len(frame) > 0 && &frame[0] == (*byte)(slot.data) {
		f.current = nil
	} else {
		slot = f.pool.take(max(len(frame), minFrame))
		copy(bytesAt(slot.data, slot.memory.maxsize), frame)
	}
	f.last, f.peak = len(frame), max(len(frame), f.peak-f.peak/256)
	slot.memory.size = C.gsize(len(frame))
	return Buffer{slot.buffer}
}

// Copy makes a buffer of a copy of data, which may be any part of the frame being built.
func (f *Frames) Copy(data []byte) Buffer {
	current := f.current
	f.current = nil
	buffer := f.Finish(data)
	f.current = current
	return buffer
}

// Close frees the memory. Slices from Grow must not be used again.
func (f *Frames) Close() {
	freeSlots(f.current)
	f.pool.close()
	*f = Frames{}
}
