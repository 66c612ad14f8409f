package volume

import (
	"bytes"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
)

// unitOverhead is what each NAL unit counts against a limit beyond its bytes,
// so that a flood of tiny ones is bounded too.
const unitOverhead = 128

// Frame is an access unit of one component or, with no Units, a time without one.
type Frame struct {
	Units [][]byte
	// PTS is the time of the volumetric frame, plus a fraction of a frame for a
	// later map in the same stream.
	PTS, DTS, Duration time.Duration
	Key                bool

	size    int // with unitOverhead
	picture nalu.Picture
	slot    int // its place in output order

	// What a Muxer knows of it.
	set      *v3c.ParameterSet
	discont  bool // data was lost before it, or in it
	afterGap bool // it is later than the frame before would have it
	broken   bool
}

func (f *Frame) has(fr *framer, kind nalu.Kind) bool {
	return slices.ContainsFunc(f.Units, func(unit []byte) bool { return fr.kind(unit) == kind })
}

func (f *Frame) count(fr *framer, counts func(nalu.Kind) bool) (n int) {
	for _, unit := range f.Units {
		if counts(fr.kind(unit)) {
			n++
		}
	}
	return n
}

// weight counts the units that a decoder cannot do without.
func (f *Frame) weight(fr *framer) int {
	f.dropDuplicates(fr)
	return f.count(fr, nalu.Kind.IsSlice) + f.count(fr, nalu.Kind.IsParameterSet)
}

// dropDuplicates removes the parameter sets that stock payloaders and
// depayloaders put into an access unit that has them already.
func (f *Frame) dropDuplicates(fr *framer) {
	units := f.Units
	var sets [][]byte
	delimiter := slices.IndexFunc(units, func(unit []byte) bool { return fr.kind(unit) == nalu.Delimiter })
	if delimiter > 0 { // it must be first
		units = slices.Concat(units[delimiter:delimiter+1], units[:delimiter], units[delimiter+1:])
	}
	f.Units = slices.DeleteFunc(units, func(unit []byte) bool {
		if !fr.kind(unit).IsParameterSet() || len(sets) >= maxSetupUnits {
			return false
		}
		if slices.ContainsFunc(sets, func(set []byte) bool { return bytes.Equal(set, unit) }) {
			return true
		}
		sets = append(sets, unit)
		return false
	})
}

// framer gathers NAL units into frames.
type framer struct {
	syntax      *nalu.Codec
	tracker     nalu.Analyzer
	minSize     int
	current     *Frame
	pending     [][]byte // units that wait for the next slice
	pendingSize int
}

func newFramer(c Codec) framer {
	fr := framer{syntax: c.syntax(), tracker: c.syntax().NewTracker().(nalu.Analyzer), minSize: nalu.HeaderSize}
	if c == H264 {
		fr.minSize = 1
	}
	return fr
}

func (fr *framer) valid(unit []byte) bool { return len(unit) >= fr.minSize }

func (fr *framer) kind(unit []byte) nalu.Kind {
	if len(unit) < nalu.HeaderSize {
		return fr.syntax.Kind(nalu.Header(unit[0]) << 8)
	}
	return fr.syntax.Kind(nalu.HeaderOf(unit))
}

// add takes the next unit, and returns the frame that it starts, if it does.
// That frame goes on growing until the next one starts.
func (fr *framer) add(unit []byte) (started *Frame) {
	kind, position := fr.kind(unit), nalu.Unknown
	if len(unit) >= nalu.HeaderSize {
		position = fr.tracker.Analyze(unit)
	}
	waiting := len(fr.pending) > 0
	fr.pending, fr.pendingSize = append(fr.pending, unit), fr.pendingSize+len(unit)+unitOverhead
	switch {
	case !kind.IsSlice():
		if !kind.IsPrefix() && !waiting {
			fr.finish()
		}
		return nil
	case fr.current == nil || position == nalu.NextAccessUnit:
		p := fr.tracker.Picture()
		started = &Frame{picture: p, Key: kind == nalu.IntraSlice && position == nalu.NextAccessUnit && p.Format != nil && !p.Mixed}
		fr.current = started
	}
	fr.finish()
	return started
}

// finish gives the waiting units to the current frame.
func (fr *framer) finish() {
	if f := fr.current; f != nil {
		f.Units, f.size = append(f.Units, fr.pending...), f.size+fr.pendingSize
		clear(fr.pending)
		fr.pending, fr.pendingSize = fr.pending[:0], 0
	}
}
