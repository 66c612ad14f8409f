package mux

import (
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
)

// Each component of a session has a jitter buffer of its own, whose times can be
// off by a few frames until RTCP lines them up. A point cloud's atlas would then fit
// any video frame, since all its frames are key frames. But encoders begin the
// sequences of all components at the same frames, which are called origins here.

// maxOrigins bounds how many groups one input may be ahead of another, and still be lined up.
const maxOrigins = 16

// alignment is how an input stands to the others. A flush resets it.
type alignment struct {
	// shift is added to the times of its frames.
	shift time.Duration
	// origins are the times of the latest, and fresh says that one has come since they were compared.
	origins []time.Duration
	fresh   bool
	// leadIn is how long before an origin its RADL pictures are shown. An atlas may begin at either time.
	leadIn time.Duration
	// opening is the last frame, if it is an origin, or that origin while its leading pictures come.
	opening *frame
	// order is the last frame's order count, and dependent says that it was no key frame.
	order     int32
	dependent bool
	// astray says that it has proved to be out of step, and has begun no group at an origin since.
	astray bool
	sizes
}

// noteOrigin takes each frame, and marks an origin. In a run of key frames
// it takes a sequence set to tell one from a count that has wrapped.
func (in *Input) noteOrigin(f *frame) {
	restarts := f.Picture.Order == 0
	switch {
	case !f.Key:
	case in.IsImmersiveAtlas():
		f.origin = restarts
	case restarts:
		f.origin = in.dependent || (in.order != 0 || in.frames == 0) && f.Has(nalu.SequenceSet)
	case in.Name.Type.IsVideo(): // with an open GOP, the count goes on
		f.origin = in.dependent || f.Picture.Order > in.order+1
	}
	in.order, in.dependent = f.Picture.Order, !f.Key
	switch {
	case f.origin:
		in.origins = append(in.origins[max(len(in.origins)+1-maxOrigins, 0):], f.pts)
		in.fresh, in.opening = true, f
	case in.opening == nil || !f.IsLeading():
		in.opening = nil
	case !f.Has(nalu.SkippedSlice):
		in.leadIn = max(in.leadIn, in.opening.pts-f.pts)
	}
}

// align moves each input whose origins keep missing those of the first that has every frame.
func (m *Muxer) align() {
	reference := slices.IndexFunc(m.inputs, func(in *Input) bool { return !in.sparse() })
	if reference < 0 {
		return
	}
	first, tolerance := m.inputs[reference], m.tolerance()
	for _, in := range m.inputs {
		if in == first || in.sparse() && !in.IsImmersiveAtlas() || !in.fresh && !first.fresh {
			continue
		}
		in.fresh = false
		from, offset, group := steadyOffset(in.origins, first.origins, tolerance)
		leadIn := in.leadIn - first.leadIn
		switch {
		case offset == 0 || (offset-leadIn).Abs() <= tolerance:
		case leadIn.Abs() <= tolerance && offset.Abs() <= group/4+tolerance: // so that no origin is taken for another group's
			in.move(from, -offset)
			m.searched = min(m.searched, max(m.start+tolerance, from-offset-maxTolerance))
			for _, each := range m.inputs { // A cut cannot go back over leading pictures.
				each.cut = 0
			}
		case in.IsImmersiveAtlas(): // the others' frames show it by themselves
			in.astray = true
		}
	}
	first.fresh = false
}

// steadyOffset finds two origins in a row that miss the nearest two of the reference by the same time. It gives the time between them too.
func steadyOffset(origins, reference []time.Duration, tolerance time.Duration) (from, offset, group time.Duration) {
	for i := 1; i < len(origins); i++ {
		for j := 1; j < len(reference); j++ {
			miss, length := origins[i]-reference[j], reference[j]-reference[j-1]
			steady := (origins[i-1] - reference[j-1] - miss).Abs() <= tolerance
			if steady && miss.Abs() <= length/2+tolerance {
				from, offset, group = origins[i-1], miss, length
			}
			if offset.Abs() > tolerance && offset.Abs() <= group/4+tolerance {
				return from, offset, group
			}
		}
	}
	if offset.Abs() <= tolerance {
		return 0, 0, 0
	}
	return from, offset, group
}

// move changes the times of the frames from an origin on, and of all to come.
func (in *Input) move(from, by time.Duration) {
	if i := slices.IndexFunc(in.queue, func(f *frame) bool { return f.pts >= from }); i >= 0 {
		for _, f := range in.queue[i:] {
			f.pts += by
		}
	}
	in.origins = in.origins[slices.Index(in.origins, from):]
	for i := range in.origins {
		in.origins[i] += by
	}
	in.shift += by
	in.lastPTS += by
	in.latest += by
	in.scan = 0
}

// Unshift forgets by how much the input was moved or has missed the others, for a caller whose times for it are now the sender's own.
func (in *Input) Unshift() { in.shift, in.otherSize = 0, false }

// requireStep adds to the losses the components whose frames belong to others than those beside them.
func (m *Muxer) requireStep(s span, losses []loss) {
	atOrigin := func(in *Input) bool { return in.key(s) != nil && in.key(s).origin }
	anyAtOrigin := slices.ContainsFunc(m.inputs, atOrigin)
	intact := !slices.ContainsFunc(losses, func(l loss) bool { return l.part != nothing })
	for i, in := range m.inputs {
		switch {
		case in.IsImmersiveAtlas() && in.missesBoundary(s):
			in.astray = true
		case atOrigin(in):
			in.astray = false
		case !in.sparse() && anyAtOrigin && slices.ContainsFunc(in.group(), func(f *frame) bool { return f.origin }):
			in.astray = true
		}
		m.compareSizes(in, s, intact)
		if (in.astray || in.otherSize) && losses[i].part < body {
			losses[i] = loss{keys, fmt.Errorf("the times of %v are out of step with the other components'", in.Name)}
		}
	}
}

// missesBoundary reports whether an atlas of MIV that has begun each group so far begins this one late, or the next one early.
func (in *Input) missesBoundary(s span) bool {
	isInside := func(f *frame) bool { return f.origin && s.start.isBefore(f.pts) }
	isNext := func(f *frame) bool { return f.origin && !s.next.isBefore(f.pts) }
	early := s.next.at != forever && !slices.ContainsFunc(in.ahead(), isNext)
	return in.keyedGroups > 1 && slices.ContainsFunc(in.group(), isInside) && (in.key(s) == nil || early)
}
