package times

import "time"

const (
	// rise is what a window adds to a pattern's offset: more than any clock drifts.
	rise = 250 * time.Microsecond
	// lateMargin is how far the latest times tend to lie before the last arrivals.
	lateMargin = 15 * time.Millisecond
)

// band is the range of some offsets.
type band struct{ least, most time.Duration }

// pattern finds the offset for incoming times that keep the pattern of the
// reordering. A jitter buffer gives those when its latency is shorter than a
// group of pictures, since it then starts afresh in each. At each report, RTCP
// moves the pattern so that one point of it, a matter of chance, is in step with
// the sound. So the right offset lies within every band that the times have had.
// It starts at the top, where a picture is due when it arrives, and moves only to
// stay within them. The zero value is ready for use.
type pattern struct {
	// bands are those of the last windows. One alone may miss a part of the pattern.
	bands   [3]band
	windows int
	offset  time.Duration
}

// follow takes a window's band, and gives the offset to aim for.
func (p *pattern) follow(latest band) time.Duration {
	p.bands[p.windows%len(p.bands)] = latest
	p.windows++
	whole := latest
	for _, b := range p.bands[:min(p.windows, len(p.bands))] {
		whole.least = min(whole.least, b.least)
		whole.most = max(whole.most, b.most)
	}
	if p.windows <= 2 {
		p.offset = whole.most
	}
	p.offset = min(max(p.offset+rise, whole.least), whole.most)
	return p.offset + lateMargin
}
