package framer

import (
	"math"
	"math/bits"
	"time"

	"gortp/internal/bitstream/nalu"
)

var defaultRate = nalu.Ratio{Num: 25, Den: 1}

// clock gives evenly spaced times, without building up rounding errors.
type clock struct {
	base time.Duration // the time of tick zero
	zero int64
	rate nalu.Ratio
}

func (c clock) at(tick int64) time.Duration {
	if tick < c.zero {
		return c.base - c.span(uint64(c.zero-tick))
	}
	return c.base + c.span(uint64(tick-c.zero))
}

func (c clock) step() time.Duration { return c.span(1) }

// span gives the length of some ticks, cut short where sums of it could overflow.
func (c clock) span(ticks uint64) time.Duration {
	const longest = math.MaxInt64 / 4
	high, low := bits.Mul64(ticks, uint64(c.rate.Den)*uint64(time.Second))
	if high >= uint64(c.rate.Num) {
		return longest
	}
	span, _ := bits.Div64(high, low, uint64(c.rate.Num))
	return time.Duration(min(span, longest))
}
