package session

import "time"

// A component with less than minCadence between two frames has given them one time, and one with more than maxCadence is sparse.
const minCadence, maxCadence = time.Millisecond, 500 * time.Millisecond

// cadence is the rhythm of one component's pictures, in the sender's time.
type cadence struct {
	// step is the least time between two, or 0 until it is known.
	last, step time.Duration
}

// cadences finds the gaps between the volumetric frames of a V3C whole. The pictures of one frame
// have several times where a video holds several maps, or where live sources have their own.
type cadences map[*streamState]cadence

// note takes the time of a component's packet.
func (all cadences) note(in *streamState, sent time.Duration) {
	c, known := all[in]
	if known && sent == c.last {
		return
	}
	if step := (sent - c.last).Abs(); known && step >= minCadence && step <= maxCadence && (c.step == 0 || step < c.step) {
		c.step = step
	}
	c.last = sent
	all[in] = c
}

// gapAfter gives the first time from t on that lies between two frames. They begin
// with the pictures of the component that has the fewest.
func (all cadences) gapAfter(t time.Duration) time.Duration {
	var frames cadence
	picture := maxCadence
	for _, c := range all {
		if c.step > frames.step || c.step == frames.step && c.last > frames.last {
			frames = c
		}
		if c.step > 0 {
			picture = min(picture, c.step)
		}
	}
	if frames.step == 0 {
		return t
	}
	ahead := (frames.last - picture/2 - t) % frames.step
	return t + (ahead+frames.step)%frames.step
}
