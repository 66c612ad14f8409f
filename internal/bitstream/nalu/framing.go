package nalu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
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

// Size is the number of bytes that Append adds.
func (f Framing) Size(units ...[]byte) int {
	size := len(units) * f.PrefixSize()
	for _, unit := range units {
		size += len(unit)
	}
	return size
}

// Split appends the units of data to units, without copying them. On an error it still gives
// all that were whole. The list can take eight times the size of data: see SplitN and Each.
func (f Framing) Split(units [][]byte, data []byte) ([][]byte, error) {
	units, _, err := f.SplitN(units, data, math.MaxInt)
	return units, err
}

// Each is Split that shows the units to a function, and keeps no list.
func (f Framing) Each(data []byte, visit func(unit []byte)) (err error) {
	var room [32][]byte
	for len(data) > 0 {
		units, rest, splitErr := f.SplitN(room[:0], data, len(room))
		for _, unit := range units {
			visit(unit)
		}
		data = rest
		err = cmp.Or(err, splitErr)
	}
	return err
}

// SplitN is Split that stops once the list has n units, and gives the rest of the data.
func (f Framing) SplitN(units [][]byte, data []byte, n int) (_ [][]byte, rest []byte, err error) {
	if f == AnnexB {
		return splitAnnexB(units, data, n)
	}
	for len(data) > 0 && len(units) < n {
		if len(data) < int(f) {
			return units, nil, fmt.Errorf("%w: the data ends inside a length", ErrFraming)
		}
		var size uint64
		for _, b := range data[:f] {
			size = size<<8 | uint64(b)
		}
		data = data[f:]
		if size > uint64(len(data)) {
			return units, nil, fmt.Errorf("%w: a unit claims %d bytes and %d remain", ErrFraming, size, len(data))
		}
		units = append(units, data[:size:size])
		data = data[size:]
	}
	return units, data, nil
}

func splitAnnexB(units [][]byte, data []byte, n int) (_ [][]byte, rest []byte, err error) {
	start := IndexStartCode(data)
	if start < 0 {
		start = len(data)
	}
	if len(TrimZeros(data[:start])) > 0 {
		err = errNoStartCode
	}
	for data = data[start:]; len(data) > 0 && len(units) < n; {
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
	return units, data, err
}

// TrimZeros removes trailing_zero_8bits (H.266 section B.2).
func TrimZeros(unit []byte) []byte {
	for len(unit) > 0 && unit[len(unit)-1] == 0 {
		unit = unit[:len(unit)-1]
	}
	return unit
}
