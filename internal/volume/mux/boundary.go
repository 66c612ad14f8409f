package mux

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// RTP carries no trace of V3C units, so the Muxer finds where groups begin from
// the frames: at a time when every component has a key frame, or has lost its own.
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

// findCut sets each input's cut at the next boundary. With force, a component
// that is behind is taken to have lost its frames.
func (m *Muxer) findCut(set *v3c.ParameterSet, force bool) bool {
	tolerance, video := m.survey()
	for {
		at, ok := m.candidate()
		if !ok {
			return false
		}
		var said [marks + 1]bool
		frames, atlasLost, videoSets := 0, false, false
		for _, in := range m.inputs {
			v := in.judge(at, tolerance, in.sparse(set))
			if v == undecided && (force || in.sparse(set) && in.outwaited(video-at)) {
				v = lacks
			}
			in.verdict, said[v] = v, true
			frames = max(frames, in.cut/in.component.Maps, min(in.cut, 1))
			atlasLost = atlasLost || v == lacks && in.Name.Type == v3c.Atlas && !in.sparse(set)
			videoSets = videoSets || v == allows && in.queue[in.cut].Has(nalu.SequenceSet)
		}
		if said[undecided] {
			return false
		}
		m.searched = at + tolerance
		if frames > 0 && !said[refuses] && (said[marks] || atlasLost && videoSets || frames >= longGroup) {
			return true
		}
	}
}

// survey gives the tolerance for matching times, and how far the video has come.
func (m *Muxer) survey() (tolerance, video time.Duration) {
	tolerance = maxTolerance
	for _, in := range m.inputs {
		if in.rewound {
			m.searched, in.rewound = min(m.searched, in.latest-maxTolerance), false
		}
		if in.spacing > 0 {
			tolerance = min(tolerance, in.spacing/2)
		}
		if in.Name.Type.IsVideo() {
			video = max(video, in.latest)
		}
	}
	return tolerance, video
}

// candidate is the next time at which some component could begin a group.
func (m *Muxer) candidate() (at time.Duration, ok bool) {
	for _, in := range m.inputs {
		for ; in.scan < len(in.queue) && in.Name.Type != v3c.CommonAtlas; in.scan++ {
			t, starts := in.queue[in.scan].pts, in.queue[in.scan].Key
			if in.afterEnd(in.scan) && in.queue[in.scan].discont && in.queue[in.scan-1].pts+in.spacing > m.searched {
				t, starts = min(t, in.queue[in.scan-1].pts+max(in.spacing, minSpacing)), true
			}
			if starts && t > m.searched {
				if !ok || t < at {
					at, ok = t, true
				}
				break
			}
		}
	}
	return at, ok
}

// outwaited reports whether a sparse component that is this far behind has nothing to add.
func (in *Input) outwaited(behind time.Duration) bool {
	if in.frames > 1 {
		return behind > longPatience
	}
	return behind > patience && (in.frames == 1 || in.setup.outOfBand)
}

// afterEnd reports whether the atlas frame before frame i ends a sequence.
func (in *Input) afterEnd(i int) bool {
	return in.Name.Type == v3c.Atlas && i > 0 && in.queue[i-1].Has(nalu.End)
}

// judge moves the cut to the first frame at or after a time, and gives a verdict.
func (in *Input) judge(at, tolerance time.Duration, sparse bool) verdict {
	for in.cut > 0 && in.queue[in.cut-1].pts >= at-tolerance {
		in.cut--
	}
	for in.cut < len(in.queue) && in.queue[in.cut].pts < at-tolerance {
		in.cut++
	}
	ahead := in.queue[in.cut:min(len(in.queue), in.cut+lookAhead)]
	switch {
	case len(ahead) == 0 && (in.ended || in.latest >= at-tolerance):
		return lacks
	case len(ahead) == 0:
		return undecided
	case in.Name.Type == v3c.CommonAtlas:
		return lacks
	case in.afterEnd(in.cut):
		return marks
	case ahead[0].Key:
		return in.judgeKey(ahead, at, tolerance)
	case ahead[0].discont || sparse && ahead[0].pts > at+tolerance:
		return lacks
	}
	for _, f := range ahead {
		if f.Key {
			return lacks
		}
		if f.pts <= at+tolerance {
			return refuses
		}
	}
	if in.ended || len(ahead) == lookAhead {
		return lacks
	}
	return undecided
}

func (in *Input) judgeKey(ahead []*frame, at, tolerance time.Duration) verdict {
	atlas, first := in.Name.Type == v3c.Atlas, ahead[0]
	if !atlas && len(ahead) == 1 && !in.ended {
		return undecided
	}
	// Leading pictures follow their key frame, and are shown before it.
	earliest := first.pts
	for _, f := range ahead[1:] {
		if f.pts >= first.pts {
			break
		}
		earliest = min(earliest, f.pts)
	}
	previous := in.queue[max(in.cut-in.component.Maps, 0):in.cut]
	switch {
	case earliest < at-tolerance:
		return refuses
	case earliest > at+tolerance:
		return lacks
	case atlas && (first.Has(nalu.SequenceSet) || first.set != in.queue[0].set),
		len(previous) > 0 && !slices.ContainsFunc(previous, func(f *frame) bool { return f.Key }):
		return marks
	}
	return allows
}
