package v3c

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gortp/internal/bitstream/nalu"
)

// Config is the codec_data of video/x-atlas caps:
//
//	| length size - 1:3 | parameter sets:5 | each: length:16, bytes |
//	| arrays:8 | each: complete:1, zero:1, NAL type:6, count:8, and each unit: length:16, bytes |
type Config struct {
	// Lengths is how the units in each buffer are framed.
	Lengths      nalu.Framing
	ParameterSet []byte
	// Units hold for the whole stream, until it brings others.
	Units [][]byte
}

var errConfig = errors.New("the atlas codec_data is cut off")

// ParseConfig reads codec_data, without copying it. Of several parameter sets
// it takes the first.
func ParseConfig(data []byte) (Config, error) {
	whole := true
	take := func(n int) []byte {
		if n > len(data) {
			whole = false
			data = nil
			return nil
		}
		field := data[:n:n]
		data = data[n:]
		return field
	}
	number := func(n int) int { return int(readSize(take(n))) }

	first := byte(number(1))
	c := Config{Lengths: framingOf(first)}
	for i := range first & 31 {
		if set := take(number(2)); i == 0 {
			c.ParameterSet = set
		}
	}
	for range number(1) {
		take(1)
		for range number(1) {
			if unit := take(number(2)); len(unit) >= nalu.HeaderSize {
				c.Units = append(c.Units, unit)
			}
		}
	}
	if !whole {
		return Config{}, errConfig
	}
	return c, nil
}

// Bytes writes codec_data. Each run of units of one type is an array, so their order is kept.
func (c Config) Bytes() ([]byte, error) {
	const length16 = nalu.Framing(2)
	if slices.ContainsFunc(append([][]byte{c.ParameterSet}, c.Units...), func(u []byte) bool { return len(u) > math.MaxUint16 }) {
		return nil, fmt.Errorf("%w: codec_data holds units of up to %d bytes", ErrTooLarge, math.MaxUint16)
	}
	data := []byte{StreamHeader(c.Lengths)}
	if len(c.ParameterSet) > 0 {
		data[0] |= 1
		data = length16.Append(data, c.ParameterSet)
	}
	arrays := len(data)
	data = append(data, 0)
	for units := c.Units; len(units) > 0; data[arrays]++ {
		if data[arrays] == math.MaxUint8 {
			return nil, fmt.Errorf("%w: codec_data holds up to %d arrays", ErrTooLarge, math.MaxUint8)
		}
		n := 1
		for n < min(len(units), math.MaxUint8) && TypeOf(units[n]) == TypeOf(units[0]) {
			n++
		}
		data = length16.Append(append(data, TypeOf(units[0]), byte(n)), units[:n]...)
		units = units[n:]
	}
	return data, nil
}
