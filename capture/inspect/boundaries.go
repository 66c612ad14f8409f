package inspect

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/formats"
)

// boundaryChecker holds markers, P bits and timestamps to where pictures and
// access units really end, which only the next slice's header shows.
type boundaryChecker struct {
	*examiner
	analyzer nalu.Analyzer

	// These are reset by each slice, and cleared by a loss.

	// slice is the last one. Its packet is 0 if there is none to judge by.
	slice unit
	// end is the last packet so far of the slice's access unit.
	end place
	// marker is the packet since the slice that has the marker, if one has.
	marker place

	// lastKind is that of the latest unit.
	lastKind nalu.Kind
}

func newBoundaryChecker(e *examiner) *boundaryChecker {
	b := &boundaryChecker{examiner: e, analyzer: e.stream.Codec.Syntax.NewTracker()}
	for _, u := range e.stream.OutOfBand {
		if len(u) >= nalu.HeaderSize {
			b.analyzer.Observe(u)
		}
	}
	return b
}

func (b *boundaryChecker) interrupt() {
	b.slice = unit{}
	b.marker = place{}
	b.analyzer.Interrupt()
}

// check takes each unit.
func (b *boundaryChecker) check(u *unit) {
	position := b.analyzer.Observe(u.head)
	b.lastKind = b.codec.Syntax.Unit(u.head).Kind
	switch {
	case b.lastKind.IsSlice():
		if b.slice.packet != 0 {
			b.judge(u, position)
		}
		b.slice = *u
		b.slice.head = nil
		b.end = u.place
		b.marker = place{}
	case b.lastKind > nalu.IntraSlice && b.slice.packet != 0 && u.ticks == b.slice.ticks:
		b.refuteMarker()
		b.end = u.place
	case b.lastKind == nalu.Suffix && b.slice.packet != 0:
		b.add(splitTimestamps, u.place)
		b.refuteMarker()
		b.end = u.place
	}
}

// mark follows the last unit of a packet that has the marker.
func (b *boundaryChecker) mark(at place) {
	switch {
	case b.slice.packet == 0:
	case b.marker.packet != 0, b.lastKind.IsPrefix() && at.ticks != b.slice.ticks:
		b.add(earlyMarker, at) // the packet is part of the next access unit
	default:
		b.marker = at
	}
}

// refuteMarker says that the access unit goes on.
func (b *boundaryChecker) refuteMarker() {
	if b.marker.packet != 0 {
		b.add(earlyMarker, b.marker)
		b.marker = place{}
	}
}

// judge looks back from a slice to the one before it.
func (b *boundaryChecker) judge(next *unit, position nalu.Position) {
	newTimestamp := next.ticks != b.slice.ticks
	if position == nalu.Unknown { // without parameter sets there are only the headers to go by
		switch layer := b.codec.Syntax.Layer; {
		case newTimestamp:
			position = nalu.NextAccessUnit
		case layer.Get(next.header) != layer.Get(b.slice.header):
			position = nalu.NextPicture
		default:
			position = nalu.SamePicture
		}
	}
	if position == nalu.NextAccessUnit {
		if b.marker.packet == 0 {
			b.add(missingMarker, b.end)
		}
		if !newTimestamp {
			b.add(sharedTimestamps, next.place)
		}
	} else {
		b.refuteMarker()
		if newTimestamp {
			b.add(splitTimestamps, next.place)
		}
	}
	switch endsPicture := position != nalu.SamePicture; {
	case b.codec != formats.VVC || !b.slice.fragmented || b.slice.endsPicture == endsPicture:
	case endsPicture:
		b.add(missingPictureEnd, b.slice.place)
	default:
		b.add(earlyPictureEnd, b.slice.place)
	}
}

// recentMarkers is how many access units an interleavedMarkers remembers.
const recentMarkers = 64

// interleavedMarkers checks that a marker is on the last packet of its access
// unit in transmission order (RFC 9328 section 4.1), going by the timestamps.
type interleavedMarkers struct{ recent []place }

func (m *interleavedMarkers) check(f *findings, at place, marker bool) {
	if i := slices.IndexFunc(m.recent, func(marked place) bool { return marked.ticks == at.ticks }); i >= 0 {
		f.add(earlyMarker, m.recent[i])
		m.recent = slices.Delete(m.recent, i, i+1)
	}
	if !marker {
		return
	}
	if len(m.recent) == recentMarkers {
		m.recent = slices.Delete(m.recent, 0, 1)
	}
	m.recent = append(m.recent, at)
}
