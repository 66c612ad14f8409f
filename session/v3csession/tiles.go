package v3csession

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	syntax "gortp/internal/bitstream/v3c"
)

const (
	// sameTime is how far the times of one frame may differ between lines.
	sameTime = time.Millisecond
	// maxFrames is how far one line of an atlas may be ahead of another.
	maxFrames = 1024
)

// Tiles joins the frames of an atlas whose tiles come on several lines (RFC 10034
// section 7.3). A frame that may have lost a tile is left out.
type Tiles struct {
	maxBytes int
	queues   []partQueue
	bytes    int  // in all queues
	lost     bool // since the last frame given out
	tracker  syntax.Tracker
}

type partQueue struct {
	parts   []Frame
	started bool // it has had a part
	ended   bool
	// skipped says that its last part was in a frame that was left out.
	skipped bool
}

// NewTiles makes a joiner for the lines of a component, which holds so many bytes at most.
func NewTiles(c *Component, maxBytes int) *Tiles {
	t := &Tiles{maxBytes: maxBytes, queues: make([]partQueue, len(c.Streams))}
	for _, unit := range c.Setup {
		t.tracker.Observe(unit)
	}
	return t
}

// Push copies the next part from the line at an index of Component.Streams, and
// gives the frames that are now whole.
func (t *Tiles) Push(index int, part Frame) []Frame {
	q := &t.queues[index]
	part.Data = bytes.Clone(part.Data)
	part.AfterLoss = part.AfterLoss || !q.started // It may have missed what the others have.
	q.started = true
	q.parts = append(q.parts, part)
	t.bytes += len(part.Data)
	frames := t.drain()
	for len(q.parts) > 1 && (t.bytes > t.maxBytes || len(q.parts) > maxFrames) {
		t.pop(q)
		q.parts[0].AfterLoss = true
	}
	return frames
}

// End says that a line has no more. It gives the frames that waited for that
// line, and reports whether all lines have ended.
func (t *Tiles) End(index int) (frames []Frame, last bool) {
	t.queues[index].ended = true
	return t.drain(), !slices.ContainsFunc(t.queues, func(q partQueue) bool { return !q.ended })
}

func (t *Tiles) drain() (frames []Frame) {
	for !slices.ContainsFunc(t.queues, func(q partQueue) bool { return len(q.parts) == 0 && !q.ended }) {
		pts, ok := t.nextTime()
		if !ok {
			break
		}
		if frame, whole := t.take(pts); whole {
			frames = append(frames, frame)
		}
	}
	return frames
}

// nextTime picks the frame that comes first in decoding order, among those at the
// heads of the queues. It is not one that a line has behind another. A part that
// follows a loss is likely the later one, and beyond that the times decide.
func (t *Tiles) nextTime() (pts time.Duration, ok bool) {
	var heads []Frame
	for _, q := range t.queues {
		if len(q.parts) > 0 {
			heads = append(heads, q.parts[0])
		}
	}
	if len(heads) == 0 {
		return 0, false
	}
	lateness := func(head Frame) int {
		isBehind := func(q partQueue) bool {
			return slices.IndexFunc(q.parts, func(f Frame) bool { return f.isAt(head.PTS) }) > 0
		}
		switch {
		case slices.ContainsFunc(t.queues, isBehind):
			return 2
		case head.AfterLoss:
			return 1
		}
		return 0
	}
	first := slices.MinFunc(heads, func(a, b Frame) int { return cmp.Or(lateness(a)-lateness(b), cmp.Compare(a.PTS, b.PTS)) })
	return first.PTS, true
}

func (f Frame) isAt(pts time.Duration) bool { return (f.PTS - pts).Abs() <= sameTime }

// take removes the parts of one frame. A line that goes on without a loss had no
// tile in it, as when the tiling changes.
func (t *Tiles) take(pts time.Duration) (frame Frame, whole bool) {
	var giving []*partQueue
	whole = true
	for i := range t.queues {
		switch q := &t.queues[i]; {
		case len(q.parts) > 0 && q.parts[0].isAt(pts):
			giving = append(giving, q)
		case len(q.parts) == 0 || q.parts[0].AfterLoss || q.skipped:
			whole = false
		}
	}
	var parts [][]byte
	frame = Frame{PTS: pts, AfterLoss: t.lost}
	for _, q := range giving {
		part := t.pop(q)
		parts = append(parts, part.Data)
		frame.AfterLoss = frame.AfterLoss || part.AfterLoss
		frame.Damaged = frame.Damaged || part.Damaged
		q.skipped = !whole
	}
	frame.Data = t.join(parts) // also for a frame that is left out, whose parameter sets count
	t.lost = !whole
	return frame, whole
}

func (t *Tiles) pop(q *partQueue) Frame {
	part := q.parts[0]
	q.parts[0] = Frame{}
	q.parts = q.parts[1:]
	t.bytes -= len(part.Data)
	return part
}

// join puts the units of all parts in the order of an access unit. Every line may
// have the units that are no tiles, and one of each is kept.
func (t *Tiles) join(parts [][]byte) []byte {
	var units [][]byte
	inEarlierParts := map[string]bool{}
	for _, part := range parts {
		own, _ := nalu.Length4.Split(nil, part)
		own = slices.DeleteFunc(own, func(unit []byte) bool { return len(unit) < nalu.HeaderSize || inEarlierParts[string(unit)] })
		for _, unit := range own {
			if !kindOf(unit).IsSlice() {
				inEarlierParts[string(unit)] = true
				t.tracker.Observe(unit)
			}
		}
		units = append(units, own...)
	}
	slices.SortStableFunc(units, func(a, b []byte) int { return cmp.Compare(t.place(a), t.place(b)) })
	return nalu.Length4.Append(nil, units...)
}

// place orders tiles as their frame parameter set lists them, and the other units
// before or after them by kind.
func (t *Tiles) place(unit []byte) int {
	switch kind := kindOf(unit); {
	case kind.IsSlice():
		index, _ := t.tracker.TileIndex(unit)
		return index
	case kind == nalu.Delimiter:
		return -2
	case kind.IsPrefix():
		return -1
	default:
		return math.MaxUint16 + 1 + int(kind)
	}
}

func kindOf(unit []byte) nalu.Kind { return syntax.Codec.Kind(nalu.HeaderOf(unit)) }
