package framer

import (
	"cmp"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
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
	lead          time.Duration
	clock         clock
	sets          []nalu.Unit
}

// index is the seek points, by offset. It outlasts seeks.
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

func (x *index) last() seekPoint {
	if len(x.points) == 0 {
		return seekPoint{}
	}
	return x.points[len(x.points)-1]
}

// Jump discards all that is held, and goes on at an offset in a file. The output
// resumes at the last key frame that is due by target. An offset other than 0 or
// one from Hooks.Index is taken to be at that time.
func (f *Framer) Jump(offset int64, target time.Duration) {
	f.restart(offset, 0)
	f.timed = false
	point, known := f.index.find(offset)
	switch {
	case known:
		f.restoreSets(point.sets)
		f.needSets = true
		f.timeline.resume(point)
	case offset == 0:
		f.restoreSets(nil)
	default:
		f.scanner.search()
		f.timeline.clock.base = target
		f.needSets = true
		f.needKey = true
		return
	}
	f.timeline.seeking = target > 0
	f.timeline.target = target
}

// maySeekTo reports whether a key frame may become the start of a seek's output.
func (f *Framer) maySeekTo(offset int64) bool {
	return f.timeline.seeking || f.hooks.Index != nil && !f.timed && offset > f.index.last().offset && f.index.bytes <= maxIndexBytes
}

// countsFromStart reports whether the input is a file, with the times that a read
// from its start would give.
func (f *Framer) countsFromStart() bool {
	_, indexed := f.index.find(f.origin)
	return !f.timed && (indexed || f.origin == 0)
}

// remember adds a key frame to the index, if its time is exact and the caller
// has a use for it.
func (f *Framer) remember(e *entry) {
	x := &f.index
	last := x.last()
	if f.hooks.Index == nil || e.Offset <= last.offset || x.bytes > maxIndexBytes || !f.countsFromStart() {
		return
	}
	taken := f.hooks.Index(e.Offset, e.PTS)
	if !taken {
		return
	}
	const pointSize, setSize = 88, 32
	x.bytes += pointSize
	if len(last.sets) == 0 || len(e.entrySets) == 0 || &last.sets[0] != &e.entrySets[0] {
		for _, set := range e.entrySets {
			x.bytes += setSize + len(set.Data)
		}
	}
	x.points = append(x.points, seekPoint{e.Offset, e.number, f.timeline.delay, f.timeline.lead, e.clock, e.entrySets})
}

func (t *timeline) resume(p seekPoint) {
	t.decoded = p.number
	t.shown = p.number
	t.delay, t.lead = p.delay, p.lead
	t.clock = p.clock
}

// continueSeek takes the frame that was just timed. Frames are held back until it is
// clear which key frame is the last by the target, and those before it are discarded.
func (t *timeline) continueSeek(e *entry) {
	if e.Key && e.PTS <= t.target && t.ready < t.timed-1 {
		t.ready = t.timed - 1
		t.given = t.ready
		e.Discont = true
		e.HasSets = true
		e.needs = e.entrySets
	}
	t.seeking = max(e.DTS, 0) <= t.target && e.derived && !t.exceeds(t.ready, maxSeekFrames)
}
