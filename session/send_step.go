package session

import (
	"time"

	"gortp/payload/forward"
)

// stepHold is the wait after sublayers were dropped before any come back.
const stepHold = 4 * time.Second

// sendStep chooses one number of sublayers for the components of a V3C whole, so that they keep the same frames.
type sendStep struct {
	// chosen is 0 for all. A component takes it up with its first frame that is shown after the time from.
	chosen int
	from   time.Duration
	// latest is the highest PTS of any component.
	latest    time.Duration
	holdUntil time.Duration

	// sums has the components' rate with each number of sublayers, from 1.
	sums  []Bitrate
	rates []forward.LayerRate
}

// commonSublayers gives the number that all components have, or 0 if they differ or one cannot be thinned.
func (st *sendStep) commonSublayers(streams []*Outgoing) int {
	st.sums = st.sums[:0]
	for _, o := range streams {
		if !o.config.InStep {
			continue
		}
		if o.filter == nil {
			return 0
		}
		// A common atlas that seldom has a frame has no rates, and does not count.
		if st.rates = o.filter.AppendRates(st.rates[:0]); len(st.rates) == 0 {
			continue
		}
		if len(st.sums) == 0 {
			st.sums = append(st.sums, make([]Bitrate, len(st.rates))...)
		}
		for i, rate := range st.rates {
			if len(st.rates) != len(st.sums) || rate.Temporal != i {
				return 0
			}
			st.sums[i] += Bitrate(rate.Cumulative)
		}
	}
	return len(st.sums)
}

// choose takes the components' budget, and what commonSublayers has just given.
func (st *sendStep) choose(budget Bitrate, sublayers int, now time.Duration) {
	fitting := func(limit Bitrate) int {
		count := sublayers
		for count > 1 && st.sums[count-1] > limit {
			count--
		}
		return count
	}
	count := sublayers
	if st.chosen > 0 {
		count = min(st.chosen, sublayers)
	}
	if lower := fitting(budget); lower < count {
		count, st.holdUntil = lower, now+stepHold
	} else if now >= st.holdUntil {
		count = max(count, fitting(budget.Times(0.9)))
	}
	if count == sublayers {
		count = 0
	}
	if count != st.chosen {
		st.chosen, st.from = count, st.latest
	}
}

// follow comes before each packet of a component. The frame at which it changes the limit is the same in all of them.
func (st *sendStep) follow(filter *forward.Filter, pts time.Duration) {
	if pts > st.from {
		filter.Limit.TemporalLayers = st.chosen
	}
	st.latest = max(st.latest, pts)
}
