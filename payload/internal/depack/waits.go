package depack

import (
	"time"

	"gortp/internal/rtpstream"
)

// waits measures how long interleaved units wait, by their timestamps. A pause or a jump looks like a
// long wait to the units around it. Those lie within two runs, so the least of three runs leaves them out.
type waits struct {
	usual time.Duration
	// longest has the longest wait of the last runs of units, and count the units so far.
	longest [3]time.Duration
	count   int
	peak    rtpstream.Peak
	elapsed time.Duration // roughly
}

func (w *waits) add(wait time.Duration, maxDONDiff int) {
	runLength := 4 * max(maxDONDiff, 1)
	w.count++
	w.longest[0] = max(w.longest[0], wait)
	if w.count <= runLength {
		// There is no other run to compare with yet.
		w.longest[1], w.longest[2], w.usual = w.longest[0], w.longest[0], w.longest[0]
	}
	if w.count%runLength != 0 {
		return
	}
	least := min(w.longest[0], w.longest[1], w.longest[2])
	w.longest = [3]time.Duration{0, w.longest[0], w.longest[1]}
	if w.count > runLength {
		w.elapsed += 4 * least
		w.usual = w.peak.Add(least, w.elapsed)
	}
}
