package session

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxSublayers is the number of values that a TemporalId can have.
	maxSublayers = 8
	// The times of one frame may differ by half the least time between two pictures, within these bounds.
	minTolerance, maxTolerance = 500 * time.Microsecond, 20 * time.Millisecond
	// splitMemory is for how long a number of sublayers is out of use once it would have split a frame.
	splitMemory = 5 * time.Second
	// maxInstants bounds the times that wait for a component.
	maxInstants = 1024
)

// sublayerSet has a bit for each TemporalId.
type sublayerSet uint8

// instant sums up the components' pictures of one time.
type instant struct {
	pts time.Duration
	// dense counts those of the components that have every frame.
	dense     int
	sublayers sublayerSet
}

// sendFrames puts the components' pictures together into volumetric frames, to learn which numbers of sublayers keep or drop
// each frame whole. Encoders that choose their own picture types disagree, and two maps in one video may be in two sublayers.
type sendFrames struct {
	// tolerance is how far apart the times of one frame may be in two components, as those of live sources are.
	tolerance time.Duration
	// waiting are in order of time.
	waiting []instant
	// frame has the sublayers of the last frame so far, and seen those of all frames. Both are 0 before the first.
	frame, seen sublayerSet
	// splitUntil is the time until which each number of sublayers is out of use.
	splitUntil [maxSublayers + 1]time.Duration
}

// add takes a picture, and how far it is from the last one of its component.
func (f *sendFrames) add(picture instant, step time.Duration) {
	if f.tolerance = cmp.Or(f.tolerance, maxTolerance); step/2 >= minTolerance {
		f.tolerance = min(f.tolerance, step/2)
	}
	i, _ := slices.BinarySearchFunc(f.waiting, picture.pts-f.tolerance, func(in instant, t time.Duration) int { return cmp.Compare(in.pts, t) })
	if i == len(f.waiting) || f.waiting[i].pts > picture.pts+f.tolerance {
		f.waiting = slices.Insert(f.waiting, i, picture)
		return
	}
	f.waiting[i].dense += picture.dense
	f.waiting[i].sublayers |= picture.sublayers
}

// judge takes the time up to which all pictures have come. A frame begins where all
// the dense components have a picture, and the pictures between are its later maps.
func (f *sendFrames) judge(settled time.Duration, dense int, now time.Duration) {
	done := 0
	for ; done < len(f.waiting) && (f.waiting[done].pts <= settled || len(f.waiting)-done > maxInstants); done++ {
		switch in := f.waiting[done]; {
		case in.dense >= dense:
			f.frame = in.sublayers
		case f.seen != 0:
			f.frame |= in.sublayers
		}
		f.seen |= f.frame
		for count := range f.splitUntil {
			if kept := sublayerSet(1<<count - 1); f.frame&kept != 0 && f.frame&^kept != 0 {
				f.splitUntil[count] = now + splitMemory
			}
		}
	}
	f.waiting = slices.Delete(f.waiting, 0, done)
}

// allows reports whether a number of sublayers has lately split no frame.
func (f *sendFrames) allows(count int, now time.Duration) bool { return now >= f.splitUntil[count] }
