package mux

import (
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/volume"
)

// Each component of a session has a jitter buffer of its own, whose times can be
// off by a few frames until RTCP lines them up. A point cloud's atlas would then fit
// any video frame, since all its frames are key frames. But encoders begin the order
// counts of all components anew at the same frames, which are called origins here.

// maxOrigins bounds how many groups one input may be ahead of another, and still be lined up.
const maxOrigins = 16

// alignment is how an input stands to the others. A flush resets it.
type alignment struct {
	// shift is added to the times of its frames.
	shift time.Duration
	// origins are the times of the latest, and fresh says that one has come since they were compared.
	origins []time.Duration
	fresh   bool
	// counting says that the last frame's order count was not 0, and dependent that it was no key frame.
	counting, dependent bool
	// astray says that it has proved to be out of step, and has begun no group at an origin since.
	astray bool
}

// noteOrigin takes each frame, and reports whether it is an origin. In a run of
// key frames it takes a sequence set to tell one from a count that has wrapped.
func (in *Input) noteOrigin(f *volume.Frame, pts time.Duration) bool {
	isOrigin := f.Key && f.Picture.Order == 0 && (in.dependent || (in.counting || in.frames == 0) && f.Has(nalu.SequenceSet))
	in.counting = f.Picture.Order != 0
	in.dependent = !f.Key
	if isOrigin {
		in.origins = append(in.origins[max(len(in.origins)+1-maxOrigins, 0):], pts)
		in.fresh = true
	}
	return isOrigin
}

// align moves each input whose origins keep missing those of the first, which is the atlas.
func (m *Muxer) align() {
	reference := slices.IndexFunc(m.inputs, func(in *Input) bool { return !in.sparse() })
	if reference < 0 {
		return
	}
	first := m.inputs[reference]
	for _, in := range m.inputs[reference+1:] {
		if in.sparse() || !in.fresh && !first.fresh {
			continue
		}
		if from, offset := steadyOffset(in.origins, first.origins, m.tolerance()); offset != 0 {
			in.move(from, -offset)
			m.searched = min(m.searched, max(m.start+m.tolerance(), from-offset-maxTolerance))
		}
		in.fresh = false
	}
	first.fresh = false
}

// steadyOffset finds two origins in a row that miss the reference's by the same time. That must
// be at most a quarter of the group, so that no origin is taken for another group's.
func steadyOffset(origins, reference []time.Duration, tolerance time.Duration) (from, offset time.Duration) {
	for i := 1; i < len(origins); i++ {
		for j := 1; j < len(reference); j++ {
			offset = origins[i] - reference[j]
			steady := (origins[i-1] - reference[j-1] - offset).Abs() <= tolerance
			if steady && offset.Abs() > tolerance && offset.Abs() <= (reference[j]-reference[j-1])/4+tolerance {
				return origins[i-1], offset
			}
		}
	}
	return 0, 0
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

// Unshift forgets by how much the input was moved, for a caller whose times for it are now the sender's own.
func (in *Input) Unshift() { in.shift = 0 }

// requireStep adds to the losses the components whose frames belong to others than those beside them.
func (m *Muxer) requireStep(s span, losses []loss) {
	atOrigin := func(in *Input) bool { return in.key(s) != nil && in.key(s).origin }
	anyAtOrigin := slices.ContainsFunc(m.inputs, atOrigin)
	for i, in := range m.inputs {
		switch {
		case in.sparse():
		case atOrigin(in):
			in.astray = false
		case anyAtOrigin && slices.ContainsFunc(in.group(), func(f *frame) bool { return f.origin }):
			in.astray = true
		}
		if in.astray && losses[i].part < body {
			losses[i] = loss{keys, fmt.Errorf("the times of %v are out of step with the other components'", in.Name)}
		}
	}
}
