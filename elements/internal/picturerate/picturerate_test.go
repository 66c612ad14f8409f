package picturerate_test

import (
	"testing"
	"time"

	"gortp/elements/internal/picturerate"
)

// A group lists its pictures in decoding order, each as its layer and its place in time.
type group [][2]int

var (
	lowDelay     = group{{0, 0}, {2, 1}, {1, 2}, {2, 3}}
	randomAccess = group{{0, 7}, {1, 3}, {2, 1}, {3, 0}, {3, 2}, {2, 5}, {3, 4}, {3, 6}}
	uneven       = group{{0, 0}, {1, 1}, {1, 2}, {1, 3}, {1, 4}}
)

func TestLimiter(t *testing.T) {
	const rate, groups = 30, 60
	for _, c := range []struct {
		name   string
		group  group
		max    float64
		want   int // pictures sent of each group
		excess bool
	}{
		{"all fit", lowDelay, 30, 4, false},
		{"exactly half", lowDelay, 15, 2, false},
		{"just under half", lowDelay, 14, 1, false},
		{"none fits", lowDelay, 5, 1, true},
		{"reordered", randomAccess, 18, 4, false},
		{"reordered, a quarter", randomAccess, 8, 2, false},
		{"a layer that is not half", uneven, 20, 1, false},
		{"no layers", group{{0, 0}}, 29, 1, true},
	} {
		for _, input := range []float64{0, rate} {
			l := picturerate.Limiter{Max: c.max, Input: input}
			l.Picture(0, 0)
			sent := 0
			for i := range groups {
				for _, picture := range c.group {
					at := time.Duration(i*len(c.group)+picture[1]+1) * time.Second / rate
					if highest := l.Picture(picture[0], at.Round(time.Millisecond)); highest == picturerate.All || picture[0] <= highest {
						sent++
					}
				}
			}
			if sent != c.want*groups || (l.Excess() > 0) != c.excess {
				t.Errorf("%s, input rate %v: sent %d, want %d; excess %v", c.name, input, sent, c.want*groups, l.Excess())
			}
		}
	}
}

func TestLimiterCountsWhereTimesAreMissing(t *testing.T) {
	l := picturerate.Limiter{Max: 16, Input: 30}
	highest := 0
	for i := range 40 {
		highest = l.Picture(lowDelay[i%4][0], -1)
	}
	if highest != 1 {
		t.Errorf("the highest layer is %d", highest)
	}
}
