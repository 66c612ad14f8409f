// Package picturerate finds the temporal layers that keep a stream within a
// receiver's picture rate. No codec signals the rate of a temporal layer, so it
// is measured.
package picturerate

import (
	"math"
	"time"
)

// All is the highest temporal layer where none need be dropped.
const All = -1

const (
	layers = 8
	// minPeriod is a second, less what containers take off by rounding their times.
	minPeriod = 0.99
	// maxPeriod is the longest time, in seconds, that is not taken for a jump.
	maxPeriod = 10
	// decay is the weight that earlier periods keep.
	decay = 0.75
	// recent is how many pictures are remembered: more than a group of pictures has before its last layer begins.
	recent = 16
	// plainStart is how many pictures of layer 0 in a row begin a stream that has no other.
	plainStart = 4
)

// Limiter follows one stream. Set its two fields, at any time.
type Limiter struct {
	// Max is the receiver's limit, and Input the rate of the whole stream, in
	// pictures a second. Either is 0 if it is not known.
	Max, Input float64

	// rates has the rate of the stream up to each layer, or 0 until the layer has come.
	rates [layers]float64
	// slack is the error that the rates may have.
	slack float64
	// firstDropped is the lowest layer that does not fit, or 0 if all do.
	firstDropped int

	pictures int
	latest   [recent]picture

	// A period runs from one picture of layer 0 to another, so it has whole groups of pictures.
	start  time.Duration
	period [layers]int
	// counts and seconds are the weighted sums over the periods so far.
	counts  [layers]float64
	seconds float64
}

type picture struct {
	layer int
	pts   time.Duration
}

// MayThin reports whether the whole stream can be too fast.
func (l *Limiter) MayThin() bool { return l.Max > 0 && (l.Input == 0 || l.Input > l.allowed()) }

// allowed is Max with room for rounding: of 29.97, or of times to milliseconds.
func (l *Limiter) allowed() float64 {
	if l.Input > 0 {
		return 1.001 * l.Max
	}
	return 1.02 * l.Max
}

// Picture takes each picture before it is thinned, and gives the highest layer to
// send, or All. A negative PTS is an unknown one.
func (l *Limiter) Picture(layer int, pts time.Duration) (highest int) {
	if layer == 0 {
		l.endPeriod(pts)
	} else if l.rates[layer] == 0 {
		// Judging a layer by its first picture means that none of it need ever be sent.
		l.rates[layer] = l.rateBySpacing(layer, pts)
	}
	l.period[layer]++
	l.latest[l.pictures%recent] = picture{layer, pts}
	l.pictures++
	if l.pictures == plainStart && l.period[0] == plainStart {
		l.rates[0] = l.Input
	}
	l.choose()
	if l.firstDropped == 0 {
		return All
	}
	return l.firstDropped - 1
}

// Excess gives the rate of layer 0 if even that is too fast, and otherwise 0.
func (l *Limiter) Excess() float64 {
	if l.MayThin() && l.rates[0] > l.allowed() {
		return l.rates[0]
	}
	return 0
}

func (l *Limiter) choose() {
	wasDropped := l.firstDropped
	l.firstDropped = 0
	if !l.MayThin() {
		return
	}
	for layer := 1; layer < layers; layer++ {
		limit := l.allowed()
		if wasDropped == 0 || layer < wasDropped {
			limit += l.slack // a layer that is being sent goes only for a sure excess
		}
		if l.rates[layer] > limit {
			l.firstDropped = layer
			return
		}
	}
}

// rateBySpacing goes by the nearest picture that is not of a higher layer.
func (l *Limiter) rateBySpacing(layer int, pts time.Duration) float64 {
	spacing := math.Inf(1)
	for _, other := range l.latest[:min(l.pictures, recent)] {
		if other.layer <= layer && other.pts >= 0 && pts >= 0 && other.pts != pts {
			spacing = min(spacing, (other.pts - pts).Abs().Seconds())
		}
	}
	if l.Input > 0 {
		return l.Input / max(math.Round(spacing*l.Input), 1)
	}
	return 1 / spacing
}

func (l *Limiter) endPeriod(pts time.Duration) {
	total := 0
	for _, count := range l.period {
		total += count
	}
	seconds := (pts - l.start).Seconds()
	if l.Input > 0 {
		seconds = float64(total) / l.Input
	}
	switch {
	case total == 0 || l.Input == 0 && math.Abs(seconds) > maxPeriod:
	case seconds < minPeriod && seconds > -minPeriod:
		return
	case seconds > 0:
		l.addPeriod(seconds)
	}
	l.start = pts
	l.period = [layers]int{}
}

func (l *Limiter) addPeriod(seconds float64) {
	l.seconds = decay*l.seconds + seconds
	l.slack = 1 / l.seconds // a key frame can add a picture to a period
	sum := 0.0
	for layer, count := range l.period {
		l.counts[layer] = decay*l.counts[layer] + float64(count)
		sum += l.counts[layer]
		if l.counts[layer] > 0 {
			l.rates[layer] = sum / l.seconds
		}
	}
}
