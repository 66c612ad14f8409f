// Package bits reads and writes the bit fields that video syntax is made of.
package bits

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// Errors that a Reader reports.
var (
	ErrTruncated = errors.New("the data ends inside a syntax element")
	ErrRange     = errors.New("a syntax element is out of range")
)

// Reader reads bits, most significant first. After the first error every read
// gives zero, so a parser checks Err once, at its end.
type Reader struct {
	data    []byte
	cache   uint64 // the low `cached` bits are unread
	cached  int
	loaded  int // bits that have been put in the cache
	escaped bool
	zeros   int // zero bytes just before data[0]
	err     error
}

// NewReader reads data as it is.
func NewReader(data []byte) Reader { return Reader{data: data} }

// NewEscapedReader skips emulation prevention bytes (H.266 section 7.3.1.1).
func NewEscapedReader(data []byte) Reader { return Reader{data: data, escaped: true} }

// Err is the first error met.
func (r *Reader) Err() error { return r.err }

// Fail records err, unless there was an earlier one, and ends the data.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.data = nil
	r.loaded = r.Position()
	r.cached = 0
}

// Position counts the bits read, without emulation prevention bytes.
func (r *Reader) Position() int { return r.loaded - r.cached }

// Bits reads u(n), for n from 0 to 32.
func (r *Reader) Bits(n int) uint32 {
	if uint(n) > uint(min(r.cached, 32)) && !r.fill(n) {
		return 0
	}
	r.cached -= n
	return uint32(r.cache >> (r.cached & 63) & (1<<(n&63) - 1))
}

// fill gets at least n bits into the cache, or fails.
func (r *Reader) fill(n int) bool {
	if n < 0 || n > 32 {
		r.Fail(ErrRange)
		return false
	}
	if len(r.data) >= 4 {
		// Four bytes go at once if none is 03, which may be an emulation prevention byte.
		word := binary.BigEndian.Uint32(r.data)
		if threes := word ^ 0x03030303; !r.escaped || (threes-0x01010101)&^threes&0x80808080 == 0 {
			r.data = r.data[4:]
			r.zeros = bits.TrailingZeros32(word) / 8
			r.cache = r.cache<<32 | uint64(word)
			r.cached += 32
			r.loaded += 32
		}
	}
	for r.cached < n {
		if len(r.data) == 0 {
			r.Fail(ErrTruncated)
			return false
		}
		r.loadByte()
	}
	return true
}

func (r *Reader) loadByte() {
	b := r.data[0]
	r.data = r.data[1:]
	switch {
	case b == 0:
		r.zeros++
	case b == 3 && r.escaped && r.zeros >= 2:
		r.zeros = 0
		return
	default:
		r.zeros = 0
	}
	r.cache = r.cache<<8 | uint64(b)
	r.cached += 8
	r.loaded += 8
}

// Flag reads u(1).
func (r *Reader) Flag() bool { return r.Bits(1) == 1 }

// Skip passes over n bits.
func (r *Reader) Skip(n int) {
	for ; n > 32 && r.err == nil; n -= 32 {
		r.Bits(32)
	}
	r.Bits(n)
}

// Align passes over the bits before the next byte boundary.
func (r *Reader) Align() { r.Bits(r.cached & 7) }

// UE reads ue(v) (H.266 section 9.2).
func (r *Reader) UE() uint32 {
	if size := 2*bits.LeadingZeros64(r.cache<<(64-r.cached)) + 1; size <= min(r.cached, 32) {
		return r.Bits(size) - 1
	}
	zeros := 0
	for !r.Flag() {
		if zeros++; zeros > 31 || r.err != nil {
			r.Fail(ErrRange)
			return 0
		}
	}
	return 1<<zeros - 1 + r.Bits(zeros)
}

// UEMax reads ue(v) and fails above limit, which makes it safe as a loop bound.
func (r *Reader) UEMax(limit int) int {
	v := r.UE()
	if int64(v) > int64(limit) {
		r.Fail(ErrRange)
		return 0
	}
	return int(v)
}

// SE reads se(v) (H.266 section 9.2.2).
func (r *Reader) SE() int32 {
	v := r.UE()
	if v&1 == 1 {
		return int32(v/2 + 1)
	}
	return -int32(v / 2)
}
