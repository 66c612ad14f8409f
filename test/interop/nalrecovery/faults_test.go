//go:build interop

package nalrecovery_test

import "math/rand/v2"

// span is the packets of an access unit.
type span struct{ from, to int }

// A fault takes packets away. It is given those of a key access unit that is not the last.
type fault struct {
	name  string
	join  bool
	apply func(random *rand.Rand, kept []bool, key span)
}

var faults = []fault{
	{"join anywhere", true, func(r *rand.Rand, kept []bool, _ span) { clear(kept[:1+r.IntN(len(kept)*3/4)]) }},
	{"join in a key", true, func(r *rand.Rand, kept []bool, key span) { clear(kept[:key.from+1+r.IntN(key.to-key.from)]) }},
	{"join among a key's sets", true, func(r *rand.Rand, kept []bool, key span) {
		clear(kept[:key.from+1+r.IntN(min(6, key.to-key.from))])
	}},
	{"lose the start of a key", false, func(r *rand.Rand, kept []bool, key span) {
		clear(kept[key.from : key.from+1+r.IntN(key.to-key.from)])
	}},
	{"lose a packet of a key", false, func(r *rand.Rand, kept []bool, key span) { kept[key.from+r.IntN(key.to-key.from)] = false }},
	{"lose anywhere", false, func(r *rand.Rand, kept []bool, _ span) {
		for range 2 {
			from := r.IntN(len(kept) - 3)
			clear(kept[from : from+1+r.IntN(3)])
		}
	}},
}
