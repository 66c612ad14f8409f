package mux

import (
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// history is what an input's earlier groups say about the next. A flush resets it.
type history struct {
	// shown is the time of the last frame that has been written or dropped.
	shown time.Duration
	// usual is the counts of the last key frame that had no flag, and wholeKeys counts those.
	usual     unitCounts
	wholeKeys int
	// keyedGroups counts the groups in a row that have begun with a key frame.
	keyedGroups int
	// hurt says that it lacked something in the last group.
	hurt bool
}

// part is a part of a group. A later one costs more when it is lost.
type part uint8

const (
	nothing part = iota
	leadIn       // the frames that are shown before the key frames; nothing else needs them
	body         // the frames that are shown after the key frames
	keys         // the key frames, which the other two parts need
)

// loss is the worst that one component lacks in a group.
type loss struct {
	part   part
	reason error
}

// span is the time of a group.
type span struct {
	// start is the time of its key frames, and last that of its last volumetric frame.
	start, last instant
	// next is the time of the next group's key frames, or forever.
	next instant
	// spliced says that several components begin it with a flag, and none without. Their source
	// has begun again, as in a loop, and the flags need no loss to explain them.
	spliced bool
}

func (s span) inLeadIn(f *frame) bool { return s.start.isAfter(f.pts) }

// group gives an input's frames of the group that is being taken.
func (in *Input) group() []*frame { return in.queue[:in.cut] }

// first is the index of the frame that should be the group's key frame. It is the cut if there is none.
func (in *Input) first(s span) int {
	if i := slices.IndexFunc(in.group(), func(f *frame) bool { return !s.inLeadIn(f) }); i >= 0 {
		return i
	}
	return in.cut
}

// key gives the key frame with which the component begins the group, or nil.
func (in *Input) key(s span) *frame {
	frames := in.group()[in.first(s):]
	if earliest, _ := extent(frames); s.start.isBefore(earliest) || !frames[0].Key {
		return nil
	}
	return frames[0]
}

// entry gives the time from which the component can be decoded without the group before.
func (in *Input) entry(s span) time.Duration {
	if in.key(s) == nil {
		return never
	}
	frames := in.group()[in.first(s):]
	leading := frames[1 : 1+leadingCount(frames)]
	if slices.ContainsFunc(leading, func(f *frame) bool { return f.discont || f.Has(nalu.SkippedSlice) }) {
		return frames[0].pts
	}
	earliest, _ := extent(frames)
	return earliest
}

// bodyCount gives the number of pictures from the group's key frames to its last frame.
func (in *Input) bodyCount(s span) (n int) {
	for _, f := range in.group() {
		if !s.inLeadIn(f) && !in.lastPicture(s.last).isBefore(f.pts) {
			n++
		}
	}
	return n
}

// followsLoss reports whether there is a frame i, and it was flagged.
func (in *Input) followsLoss(i int) bool { return i < len(in.queue) && in.queue[i].discont }

// holes looks for missing frames in the lead-in and in the body. The times of frames
// need not be regular, so it looks only where a loss has been flagged.
func (in *Input) holes(s span) (inLeadIn, inBody bool) {
	if !in.followsLoss(in.cut) && !slices.ContainsFunc(in.group(), func(f *frame) bool { return f.discont }) {
		return false, false
	}
	times := []time.Duration{in.shown}
	for _, f := range in.group() {
		times = append(times, f.pts)
	}
	slices.Sort(times[1:])
	for i, t := range times[1:] {
		switch {
		case t-times[i] <= in.spacing*3/2:
		case s.start.isBefore(t):
			inBody = true
		default:
			inLeadIn = true
		}
	}
	if in.followsLoss(in.cut) && !s.last.isBefore(times[len(times)-1]+in.spacing) {
		inBody = true
	}
	return inLeadIn, inBody
}

// damage gives the worst part in which the component is known to have lost data, and whether
// its lead-in has. A flagged frame is not to blame if it is the first of its part, it has its
// usual units, and what is missing from the part before explains the flag.
func (in *Input) damage(s span) (worst part, inLeadIn bool) {
	holeInLeadIn, holeInBody := in.holes(s)
	var lost [keys + 1]bool
	lost[leadIn] = holeInLeadIn
	lost[body] = holeInBody
	first := in.first(s)
	explained := in.hurt || holeInLeadIn || s.spliced
	for i, f := range in.group() {
		p := body
		switch {
		case s.inLeadIn(f):
			p = leadIn
		case i == first:
			p = keys
		}
		tailLost := in.followsLoss(i+1) && f.unitCounts().slices < in.usual.slices
		hurt := f.broken || tailLost || f.discont && (!explained || !in.hasUsualUnits(f))
		lost[p] = lost[p] || hurt
		explained = p == leadIn && (hurt || holeInLeadIn)
	}
	for p := leadIn; p <= keys; p++ {
		if lost[p] {
			worst = p
		}
	}
	return worst, lost[leadIn]
}

// hasUsualUnits compares a frame with the last whole key frame. MIV encoders may
// write parameter sets only once, so there it takes two key frames to expect them.
func (in *Input) hasUsualUnits(f *frame) bool {
	has := f.unitCounts()
	expectsSets := f.Key && (in.wholeKeys > 1 || in.identified.IsPointCloud())
	return has.slices >= in.usual.slices && (!expectsSets || has.sets >= in.usual.sets)
}

// noteKey learns what a whole key frame has.
func (in *Input) noteKey(s span) {
	key := in.key(s)
	if key == nil || key.discont {
		return
	}
	has := key.unitCounts()
	if in.followsLoss(in.first(s) + 1) { // which may have taken its last slices
		has.slices = max(has.slices, in.usual.slices)
	}
	in.usual = has
	in.wholeKeys++
}

// missesKey reports whether a component without a frame in the group has lost one. Its next
// frame tells. If none has come, it is expected to keep step with the other atlases, if it has so far.
func (in *Input) missesKey(s span, otherAtlasHasKey bool) bool {
	switch {
	case in.first(s) < in.cut:
		return false
	case in.cut < len(in.queue):
		return in.followsLoss(in.cut)
	}
	return otherAtlasHasKey && in.keyedGroups > 1 && !in.gaps
}

// assess finds what each input has lost of a group.
func (m *Muxer) assess(s span) []loss {
	frames := 0
	atlasHasKey := false
	for _, in := range m.inputs {
		if !in.sparse() {
			frames = max(frames, in.volumetricFrames(in.bodyCount(s)))
		}
		if in.Name.Type.IsAtlas() && in.key(s) != nil {
			atlasHasKey = true
		}
	}
	losses := make([]loss, len(m.inputs))
	for i, in := range m.inputs {
		worst, _ := in.damage(s)
		if in.missesKey(s, atlasHasKey) {
			worst = keys
		}
		has := in.bodyCount(s)
		want := frames * in.component.Maps
		switch {
		case !in.sparse() && has != want:
			losses[i] = loss{max(worst, body), fmt.Errorf("%v has %d of its %d frames", in.Name, has, want)}
		case worst != nothing:
			losses[i] = loss{worst, fmt.Errorf("%v lost data", in.Name)}
		}
	}
	return losses
}

// repeatsFrame reports whether the component's persistent frame must be written before the group's own.
func (in *Input) repeatsFrame(s span, continues bool) bool {
	return len(in.setup.persistent) > 0 && in.key(s) == nil && (!continues || in.setup.origin == outOfBand)
}

// opens reports whether decoding of this component can begin with the group.
func (in *Input) opens(s span, continues bool) bool {
	if in.Name.Type == v3c.CommonAtlas && (continues || in.frames == 0) {
		return true
	}
	return in.key(s) != nil || in.repeatsFrame(s, continues)
}
