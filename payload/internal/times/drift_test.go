package times

import (
	"slices"
	"testing"
	"time"
)

// drifted gives the offset after intervals whose latest incoming times are so many milliseconds.
// An event comes before the interval with that index. The first times of all, and after the event, are far off.
func drifted(event int, latest ...time.Duration) (offset time.Duration) {
	var d drift
	for i, late := range latest {
		if i == event {
			d.disturb()
		}
		steps := []time.Duration{-time.Second, 0, -time.Second, -time.Second, -time.Second}
		if i == 0 || i == event {
			steps = []time.Duration{time.Minute, -time.Second, -time.Second, 0, -time.Second}
		}
		for _, suggested := range steps {
			offset = d.follow(late*ms+suggested, offset, interval/5)
		}
	}
	return offset
}

func TestWhatDriftFollows(t *testing.T) {
	const none, crept = -1, interval / creep
	then := func(last time.Duration, first ...time.Duration) []time.Duration {
		return append(first, slices.Repeat([]time.Duration{last}, 6)...)
	}
	for name, c := range map[string]struct {
		event  int
		latest []time.Duration
		want   time.Duration
	}{
		"a steady stream":                       {none, then(-700), 0},
		"as much scatter as at first":           {none, then(100, 0, 100, 50), 0},
		"scatter below the second interval":     {none, then(-100, 0, 0, -100), 0},
		"a stall in the first intervals":        {none, then(0, 0, 600, 600), 0},
		"a stall later":                         {none, then(0, 0, 0, 0, 600, 600), 0},
		"a stall that has just come":            {none, []time.Duration{0, 0, 0, 600, 600}, 0},
		"a small step, by creeping":             {none, then(200, 0, 0, 0), 3 * crept},
		"ups and downs, by creeping":            {none, then(120, 0, 0, 0, 40, 80, 40), 6 * crept},
		"a large step":                          {none, then(400, 0, 0, 0), 400 * ms},
		"a jump in the first intervals":         {none, then(-4000, 0, 0), -4 * time.Second},
		"a slow clock, from its start":          {none, then(120, 0, 0, 0, 40, 80), 280 * ms},
		"a fast clock, from its start":          {none, then(-120, 0, 0, 0, -40, -80), -280 * ms},
		"a slow clock, which is made up once":   {none, then(200, 0, 0, 0, 40, 80, 120, 160), 360 * ms},
		"the mark of an event":                  {3, then(100, 0, 0, 0, 900), 100 * ms},
		"an event's slow end, which is no rate": {3, then(160, 0, 0, 0, 0, 40, 80, 120), 160 * ms},
		"an event before the third look":        {2, then(100, 0, 0), 100 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			near(t, "the offset", drifted(c.event, c.latest...), c.want, min(c.want.Abs(), 2*crept)+c.want.Abs()/50)
		})
	}
}
