package framer

import (
	"cmp"
	"slices"
	"time"
)

// Limits on seeking.
const (
	// maxIndexBytes bounds the index. A seek beyond its end reads on from there.
	maxIndexBytes = 16 << 20
	// maxSeekFrames bounds the frames held in case the next key frame is too late.
	maxSeekFrames = 4096
)

// seekPoint is all that is needed to resume at a key frame.
type seekPoint struct {
	offset        int64
	number, delay int64
	clock         clock
	sets          sets
}

// index is the seek points, by offset.
type index struct {
	points []seekPoint
	bytes  int
}

func (x *index) find(offset int64) (seekPoint, bool) {
	i, found := slices.BinarySearchFunc(x.points, offset, func(p seekPoint, offset int64) int {
		return cmp.Compare(p.offset, offset)
	})
	if !found {
		return seekPoint{}, false
	}
	return x.points[i], true
}

// remember adds a key frame to the index, if its time is exact and the caller
// has a use for it.
func (f *Framer) remember(e *entry) {
	x := &f.index
	var last seekPoint
	if len(x.points) > 0 {
		last = x.points[len(x.points)-1]
	}
	if f.hooks.Index == nil || f.timed || e.Offset <= last.offset || x.bytes > maxIndexBytes {
		return
	}
	if _, exact := x.find(f.origin); !exact && f.origin != 0 || !f.hooks.Index(e.Offset, e.PTS) {
		return
	}
	const pointSize, setSize = 80, 32
	x.bytes += pointSize
	if len(last.sets) == 0 || len(e.sets) == 0 || &last.sets[0] != &e.sets[0] {
		for _, set := range e.sets {
			x.bytes += setSize + len(set.unit)
		}
	}
	x.points = append(x.points, seekPoint{e.Offset, e.number, f.timeline.delay, e.clock, e.sets})
}

func (t *timeline) resume(p seekPoint) {
	t.decoded, t.shown, t.delay, t.clock = p.number, p.number, p.delay, p.clock
}

// skipTo holds frames back until it is clear which key frame is the last by target.
func (t *timeline) skipTo(target time.Duration) { t.seeking, t.target = target > 0, target }

// endsSeek takes the frame that was just timed, and discards what it makes needless.
func (t *timeline) endsSeek(e *entry) bool {
	if e.Key && e.PTS <= t.target && t.ready < t.timed-1 {
		t.given, t.ready = t.timed-1, t.timed-1
		e.Discont, e.HasSets, e.needSets = true, true, true
	}
	return max(e.DTS, 0) > t.target || !e.derived || t.exceeds(t.ready, maxSeekFrames)
}
