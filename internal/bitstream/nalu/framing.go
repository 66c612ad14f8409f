package nalu

import (
	"errors"
	"fmt"
)

// Framing is how units are set apart in a buffer: start codes, or big-endian
// length prefixes of 1 to 8 bytes, given as that number.
type Framing uint8

// The common framings.
const (
	AnnexB  Framing = 0
	Length4 Framing = 4
)

// ErrFraming reports data that is not a series of units.
var ErrFraming = errors.New("broken NAL unit framing")

var errNoStartCode = fmt.Errorf("%w: the data does not begin with a start code", ErrFraming)

// PrefixSize is the number of bytes that PutPrefix writes.
func (f Framing) PrefixSize() int {
	if f == AnnexB {
		return 4
	}
	return int(f)
}

// PutPrefix writes what goes before a unit of the given size.
func (f Framing) PutPrefix(dst []byte, size int) {
	if f == AnnexB {
		size = 1 // 00 00 00 01
	}
	for i := f.PrefixSize() - 1; i >= 0; i-- {
		dst[i] = byte(size)
		size >>= 8
	}
}

// Append adds framed units to dst.
func (f Framing) Append(dst []byte, units ...[]byte) []byte {
	for _, unit := range units {
		var prefix [8]byte
		f.PutPrefix(prefix[:], len(unit))
		dst = append(append(dst, prefix[:f.PrefixSize()]...), unit...)
	}
	return dst
}

// Split appends the units of data to units, without copying them. On an error
// it still gives all that were whole.
func (f Framing) Split(units [][]byte, data []byte) ([][]byte, error) {
	if f == AnnexB {
		return splitAnnexB(units, data)
	}
	for len(data) > 0 {
		if len(data) < int(f) {
			return units, fmt.Errorf("%w: the data ends inside a length", ErrFraming)
		}
		var size uint64
		for _, b := range data[:f] {
			size = size<<8 | uint64(b)
		}
		data = data[f:]
		if size > uint64(len(data)) {
			return units, fmt.Errorf("%w: a unit claims %d bytes and %d remain", ErrFraming, size, len(data))
		}
		units = append(units, data[:size:size])
		data = data[size:]
	}
	return units, nil
}

func splitAnnexB(units [][]byte, data []byte) (_ [][]byte, err error) {
	start := IndexStartCode(data)
	if start < 0 {
		start = len(data)
	}
	if len(TrimZeros(data[:start])) > 0 {
		err = errNoStartCode
	}
	for data = data[start:]; len(data) > 0; {
		data = data[3:]
		end := IndexStartCode(data)
		if end < 0 {
			end = len(data)
		}
		if unit := TrimZeros(data[:end]); len(unit) > 0 {
			units = append(units, unit[:len(unit):len(unit)])
		}
		data = data[end:]
	}
	return units, err
}

// TrimZeros removes trailing_zero_8bits (H.266 section B.2).
func TrimZeros(unit []byte) []byte {
	for len(unit) > 0 && unit[len(unit)-1] == 0 {
		unit = unit[:len(unit)-1]
	}
	return unit
}
