package inspect

import (
	"cmp"
	"slices"
)

const (
	// maxMarks bounds a series, and maxPageMarks those of one kind in all streams,
	// so that a page stays small however large its capture is.
	maxMarks     = 1200
	maxPageMarks = 60_000
	// stackedLayers is how many spatial layers a bar shows apart. Higher ones join the last.
	stackedLayers = 4
)

// mark is a frame, an event or an occurrence of a problem, or several that are close in time.
type mark struct {
	place
	count int
	// span is how many ticks an event lasts.
	span int64
	// The fields below are a frame's. Of several frames they are the largest's, but any may be key.
	sizes    [stackedLayers]int32
	temporal uint8
	key      bool
}

func (e *mark) size() (bytes int) {
	for _, size := range e.sizes {
		bytes += int(size)
	}
	return bytes
}

func (e *mark) merge(other *mark) {
	e.packet = min(e.packet, other.packet)
	e.count += other.count
	if other.span > 0 {
		e.span = max(e.span, other.ticks+other.span-e.ticks)
	}
	e.key = e.key || other.key
	if other.size() > e.size() {
		e.sizes = other.sizes
		e.temporal = other.temporal
	}
}

// series is marks at the finest grain of time at which they fit.
type series struct {
	marks []mark
	// shift is the logarithm of the grain, in ticks. It only grows.
	shift uint
}

// timelines is what the series of a report share. It is nil if none are to be kept.
type timelines struct{ streams int }

func (t *timelines) add(s *series, e mark) {
	if t == nil {
		return
	}
	if last := len(s.marks) - 1; last >= 0 && s.together(&s.marks[last], &e) {
		s.marks[last].merge(&e)
		return
	}
	s.marks = append(s.marks, e)
	limit := min(maxMarks, maxPageMarks/t.streams)
	if len(s.marks) < limit {
		return
	}
	for s.compact(); len(s.marks) > limit*3/4; s.compact() {
		s.shift++
	}
}

func (s *series) together(a, b *mark) bool { return a.ticks>>s.shift == b.ticks>>s.shift }

// compact sorts the marks, and merges those that share a grain.
func (s *series) compact() []mark {
	slices.SortFunc(s.marks, func(a, b mark) int { return cmp.Compare(a.ticks, b.ticks) })
	merged := s.marks[:0]
	for _, e := range s.marks {
		if last := len(merged) - 1; last >= 0 && s.together(&merged[last], &e) {
			merged[last].merge(&e)
		} else {
			merged = append(merged, e)
		}
	}
	s.marks = merged
	return merged
}
