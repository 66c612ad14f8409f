package mux

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// RTP carries no trace of V3C units, so the Muxer finds where groups begin from
// the frames: at a time when every component has a key frame, or has lost its own.
//
// With an open GOP, leading pictures follow the key picture in decoding order and are
// shown before it. They go into the key picture's group, as its lead-in, and so do the
// other components' frames for the same times:
//
//	          group          | next group
//	video     0  4  2  1  3  | 8  6  5  7  12 ...    0 and 8 are key frames,
//	atlas     0  1  2  3  4  | 5  6  7  8  9  ...    and 5 to 7 are the lead-in
const (
	// Times match within half the least spacing of frames, and within these bounds.
	minSpacing   = time.Millisecond
	maxTolerance = 20 * time.Millisecond
	// lookAhead is how many frames may come before one that is shown earlier.
	lookAhead = 64
	// longGroup is where a run of key frames is cut, if nothing marks a group.
	longGroup = 128
	// patience is how far video may run ahead of a silent sparse component that has
	// had one frame, and longPatience ahead of one that has shown that more come.
	patience     = 2 * time.Second
	longPatience = 10 * time.Second

	// These are before and after every frame, with room for sums and differences.
	never   = time.Duration(-1 << 61)
	forever = time.Duration(1 << 61)
)

// verdict is what one component says to a group beginning at some time.
type verdict uint8

const (
	undecided verdict = iota // it has not come that far
	refuses                  // it is in the middle of a sequence
	lacks                    // it has no frame there
	allows                   // it has a key frame there, as it has for every frame
	marks                    // it begins something new there
)

// instant is a time, and how near to it a frame must be to have that time.
type instant struct{ at, tolerance time.Duration }

func (i instant) isAfter(t time.Duration) bool  { return t < i.at-i.tolerance }
func (i instant) isBefore(t time.Duration) bool { return t > i.at+i.tolerance }

// findBoundary gives the time of the next group's key frames, and sets each input's
// cut there. With force, a component that is behind is taken to have lost its frames.
func (m *Muxer) findBoundary(force bool) (next instant, ok bool) {
	m.followRewinds()
	next.tolerance = m.tolerance()
	for {
		next.at = m.candidate()
		if next.at == forever {
			return next, false
		}
		v := m.poll(next, force)
		if v.said[undecided] {
			return next, false
		}
		m.searched = next.at + next.tolerance
		switch {
		case v.said[refuses]:
		case v.frames == 0:
			m.start = next.at
		case v.said[marks], v.atlasLost && v.videoSets, v.frames >= longGroup:
			return next, true
		}
	}
}

// pausesAfterGroup reports whether all inputs have paused where a group ends, as those of a slow encoder do.
// They then have as many frames as the last group, or the atlas has ended its sequence, or their source is idle.
func (m *Muxer) pausesAfterGroup() bool {
	length, hasEnd, idle, open := 0, false, true, false
	for _, in := range m.inputs {
		idle = idle && (in.pauses > 1 || in.ended)
		switch {
		case in.pauses == 0 && !in.ended && in.frames > 0:
			return false
		case in.sparse():
			continue
		case length == 0:
			length = in.volumetricFrames(len(in.queue))
		}
		if length == 0 || len(in.queue) != length*in.component.Maps {
			return false
		}
		// Where frames are far apart, a source is idle after each.
		idle = idle && in.spacing > 0 && in.spacing*time.Duration(in.component.Maps) < MinIdle*2/3
		open = open || slices.ContainsFunc(in.queue, (*frame).IsLeading)
		hasEnd = hasEnd || in.afterEnd(len(in.queue))
	}
	return length > 0 && (idle || !open && (hasEnd || length == m.length))
}

// vote is what the components say to a boundary.
type vote struct {
	said [marks + 1]bool
	// frames is the number of volumetric frames before the boundary.
	frames int
	// If every picture is a key picture, only the atlas marks groups. Where that is lost,
	// the video's parameter sets are the next best sign.
	atlasLost, videoSets bool
}

func (m *Muxer) poll(next instant, force bool) (v vote) {
	videoTime := never
	for _, in := range m.inputs {
		if in.Name.Type.IsVideo() {
			videoTime = max(videoTime, in.latest)
		}
	}
	for _, in := range m.inputs {
		verdict := in.judge(next, m.start)
		if verdict == undecided && (force || in.hasNothingToAdd(videoTime-next.at)) {
			verdict = lacks
		}
		v.said[verdict] = true
		if in.Name.Type != v3c.CommonAtlas {
			v.frames = max(v.frames, in.volumetricFrames(in.cut))
		}
		switch {
		case verdict == lacks && in.Name.Type == v3c.Atlas && !in.sparse():
			v.atlasLost = true
		case verdict == allows && in.queue[in.cut].Has(nalu.SequenceSet):
			v.videoSets = true
		}
	}
	return v
}

func (in *Input) volumetricFrames(pictures int) int {
	return (pictures + in.component.Maps - 1) / in.component.Maps
}

// followRewinds takes the search back to an input whose time has gone back.
func (m *Muxer) followRewinds() {
	for _, in := range m.inputs {
		if in.rewound {
			m.searched = min(m.searched, in.latest-maxTolerance)
			in.rewound = false
		}
	}
}

func (m *Muxer) tolerance() time.Duration {
	tolerance := maxTolerance
	for _, in := range m.inputs {
		if in.spacing > 0 {
			tolerance = min(tolerance, in.spacing/2)
		}
	}
	return tolerance
}

// candidate is the next time at which some component could begin a group, or forever.
func (m *Muxer) candidate() time.Duration {
	at := forever
	for _, in := range m.inputs {
		if in.Name.Type != v3c.CommonAtlas {
			at = min(at, in.candidate(m.searched))
		}
	}
	return at
}

func (in *Input) candidate(after time.Duration) time.Duration {
	for ; in.scan < len(in.queue); in.scan++ {
		f := in.queue[in.scan]
		if in.afterEnd(in.scan) {
			// A sequence begins straight after the end of the last one, even if its first frames are lost.
			if due := min(f.pts, in.queue[in.scan-1].pts+in.spacing); due > after {
				return due
			}
		}
		if f.Key && f.pts > after {
			return f.pts
		}
	}
	return forever
}

// hasNothingToAdd reports whether a component that is this far behind the video need not be waited for.
func (in *Input) hasNothingToAdd(behind time.Duration) bool {
	switch {
	case !in.sparse():
		return false
	case in.pauses > 1:
		return true
	case in.frames > 1:
		return behind > longPatience
	case in.frames == 1 || in.setup.origin == outOfBand:
		return behind > patience
	}
	return false
}

// afterEnd reports whether the atlas frame before frame i ends a sequence.
func (in *Input) afterEnd(i int) bool {
	return in.Name.Type == v3c.Atlas && i > 0 && in.queue[i-1].Has(nalu.End)
}

// ahead gives the frames after the cut, as far as reordering can reach.
func (in *Input) ahead() []*frame { return in.queue[in.cut:min(len(in.queue), in.cut+lookAhead)] }

// judge moves the cut to the first frame at or after a time, and gives a verdict
// on a boundary there. The current group began at start.
func (in *Input) judge(next instant, start time.Duration) verdict {
	for in.cut > 0 && !next.isAfter(in.queue[in.cut-1].pts) {
		in.cut--
	}
	for in.cut < len(in.queue) && next.isAfter(in.queue[in.cut].pts) {
		in.cut++
	}
	ahead := in.ahead()
	switch {
	case !in.ended && next.isAfter(in.latest):
		return undecided
	case len(ahead) == 0, in.Name.Type == v3c.CommonAtlas:
		return lacks
	case in.afterEnd(in.cut):
		return marks
	case ahead[0].Key:
		return in.judgeKey(next, start)
	case ahead[0].discont, in.sparse() && next.isBefore(ahead[0].pts):
		return lacks
	}
	for _, f := range ahead {
		if f.Key {
			return lacks
		}
		if !next.isBefore(f.pts) {
			return refuses
		}
	}
	if in.ended || len(ahead) == lookAhead {
		return lacks
	}
	return undecided
}

// judgeKey is for a key frame at the cut. An encoder begins a group either at the time
// of the key picture, as MPEG's does for MIV, or at that of its first leading picture.
func (in *Input) judgeKey(next instant, start time.Duration) verdict {
	ahead := in.ahead()
	key := ahead[0]
	run := ahead[:1+leadingCount(ahead)]
	earliest, _ := extent(run)
	// Only a later frame shows that there are no more leading pictures.
	mayGrow := len(run) == len(ahead) && len(run) < lookAhead && !in.ended && in.Name.Type.IsVideo()
	switch {
	case !next.isBefore(key.pts) && len(run) > 1:
		if earliest <= start+next.tolerance {
			return refuses // it has begun the current group
		}
		return marks
	case mayGrow:
		return undecided
	case next.isAfter(earliest):
		return refuses
	case next.isBefore(earliest):
		return lacks
	case len(run) > 1:
		return allows
	case in.Name.Type == v3c.Atlas && (key.Has(nalu.SequenceSet) || key.set != in.queue[0].set):
		return marks
	}
	previous := in.queue[max(in.cut-in.component.Maps, 0):in.cut]
	if !slices.ContainsFunc(previous, func(f *frame) bool { return f.Key }) {
		return marks
	}
	return allows
}

// leadingCount gives how many frames follow the first and are shown before it.
func leadingCount(frames []*frame) (n int) {
	for n+1 < len(frames) && frames[n+1].pts < frames[0].pts {
		n++
	}
	return n
}

// leaveLeadIn moves the cuts back to before the next group's lead-in, if it has one.
// It gives the time of the last volumetric frame that stays in the group.
func (m *Muxer) leaveLeadIn(next instant) instant {
	last := instant{never, next.tolerance}
	open := forever
	for _, in := range m.inputs {
		in.leaveOrphans()
		_, latest := extent(in.queue[:in.cut])
		last.at = max(last.at, latest)
		if earliest, _ := extent(in.ahead()); in.cut > 0 && next.isAfter(earliest) {
			open = min(open, latest)
		}
	}
	last.at = min(last.at, open)
	for _, in := range m.inputs {
		for in.cut > 0 && in.lastPicture(last).isBefore(in.queue[in.cut-1].pts) {
			in.cut--
		}
	}
	return last
}

// leaveOrphans moves the cut back to before leading pictures whose key picture is lost.
func (in *Input) leaveOrphans() {
	cut := in.cut
	for cut > 0 && in.queue[cut-1].IsLeading() && in.queue[cut-1].pts > in.queue[0].pts {
		cut--
		if in.queue[cut].discont {
			in.cut = cut
		}
	}
}

// lastPicture gives the time of the last map of a volumetric frame.
func (in *Input) lastPicture(frame instant) instant {
	frame.at += time.Duration(in.component.Maps-1) * in.spacing
	return frame
}
