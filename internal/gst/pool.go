package gst

// #include "glue.h"
import "C"

import (
	"sync/atomic"
	"unsafe"
)

// pool hands out slots to one streaming thread. The zero value is ready for use.
type pool struct {
	c *C.GortpPool
	// spare is a stack of slots that have come back, and the others are its totals.
	spare      *C.GortpSlot
	spareSlots int
	spareBytes int
}

const (
	// maxSpare bounds the bytes that a pool keeps beyond one slot.
	maxSpare = 16 << 20
	// maxRoomy is how many slots may be in use before each must fit its contents. In
	// time every slot is as large as a key frame, which a long queue would multiply.
	maxRoomy = 4
	// smallSlot is a capacity that is never worth reducing.
	smallSlot = 2048
)

func capacityOf(slot *C.GortpSlot) int { return int(slot.memory.maxsize) }

// reuse gives a slot that has come back, or nil.
func (p *pool) reuse() *C.GortpSlot {
	if p.spare == nil {
		p.collect()
	}
	slot := p.spare
	if slot != nil {
		p.spare = slot.next
		p.spareSlots--
		p.spareBytes -= capacityOf(slot)
		slot.next = nil
	}
	return slot
}

// collect makes spares of the slots that downstream has released.
func (p *pool) collect() {
	if p.c == nil {
		p.c = C.gortp_pool_new()
	}
	returned := (*unsafe.Pointer)(unsafe.Pointer(&p.c.returned))
	if atomic.LoadPointer(returned) == nil {
		return
	}
	for slot := (*C.GortpSlot)(atomic.SwapPointer(returned, nil)); slot != nil; {
		next := slot.next
		if p.spareBytes > maxSpare {
			C.gortp_slot_free(slot)
		} else {
			slot.next = p.spare
			p.spare = slot
			p.spareSlots++
			p.spareBytes += capacityOf(slot)
		}
		slot = next
	}
}

// wasteful reports whether a slot is too large to go downstream with size bytes.
func (p *pool) wasteful(slot *C.GortpSlot, size int) bool {
	if capacityOf(slot) <= max(size+size/2, smallSlot) {
		return false
	}
	p.collect()
	inUse := int(atomic.LoadInt32((*int32)(&p.c.slots))) - p.spareSlots
	return inUse > maxRoomy
}

// take gives a slot of at least size bytes.
func (p *pool) take(size int) *C.GortpSlot {
	slot := p.reuse()
	if slot == nil {
		return C.gortp_slot_new(p.c, C.gsize(size))
	}
	if capacityOf(slot) < size || p.wasteful(slot, size) {
		C.gortp_slot_replace(slot, C.gsize(size))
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
