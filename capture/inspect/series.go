package inspect

import (
	"cmp"
	"slices"
)

const (
	// maxEvents bounds a series, and maxPageEvents those of one kind in all streams,
	// so that a page stays small however large its capture is.
	maxEvents     = 1200
	maxPageEvents = 60_000
	// stackedLayers is how many spatial layers a bar shows apart. Higher ones join the last.
	stackedLayers = 4
)

// event is a frame or an occurrence of a problem, or several that are close in time.
type event struct {
	place
	count int
	// The fields below are a frame's. Of several frames they are the largest's, but any may be key.
	sizes    [stackedLayers]int32
	temporal uint8
	key      bool
}

func (e *event) size() (bytes int) {
	for _, size := range e.sizes {
		bytes += int(size)
	}
	return bytes
}

func (e *event) merge(other *event) {
	e.packet = min(e.packet, other.packet)
	e.count += other.count
	e.key = e.key || other.key
	if other.size() > e.size() {
		e.sizes = other.sizes
		e.temporal = other.temporal
	}
}

// series is events at the finest grain of time at which they fit.
type series struct {
	events []event
	// shift is the logarithm of the grain, in ticks. It only grows.
	shift uint
}

// timelines is what the series of a report share. It is nil if none are to be kept.
type timelines struct{ streams int }

func (t *timelines) add(s *series, e event) {
	if t == nil {
		return
	}
	if last := len(s.events) - 1; last >= 0 && s.together(&s.events[last], &e) {
		s.events[last].merge(&e)
		return
	}
	s.events = append(s.events, e)
	limit := min(maxEvents, maxPageEvents/t.streams)
	if len(s.events) < limit {
		return
	}
	for s.compact(); len(s.events) > limit*3/4; s.compact() {
		s.shift++
	}
}

func (s *series) together(a, b *event) bool { return a.ticks>>s.shift == b.ticks>>s.shift }

// compact sorts the events, and merges those that share a grain.
func (s *series) compact() []event {
	slices.SortFunc(s.events, func(a, b event) int { return cmp.Compare(a.ticks, b.ticks) })
	merged := s.events[:0]
	for _, e := range s.events {
		if last := len(merged) - 1; last >= 0 && s.together(&merged[last], &e) {
			merged[last].merge(&e)
		} else {
			merged = append(merged, e)
		}
	}
	s.events = merged
	return merged
}
