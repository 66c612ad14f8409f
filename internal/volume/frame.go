package volume

import (
	"slices"

	"gortp/internal/bitstream/nalu"
)

// UnitOverhead is what each NAL unit counts against a limit beyond its bytes,
// so that a flood of tiny ones is bounded too.
const UnitOverhead = 128

// MaxFrames is how many frames may be held under a limit in bytes. Timing and
// queueing a frame takes several hundred bytes, however small it is.
func MaxFrames(maxBytes int) int { return max(maxBytes/1024, 1<<14) }

// Frame is an access unit of one component.
type Frame struct {
	Codec Codec
	Units [][]byte
	// Key says that decoding can start here.
	Key     bool
	Picture nalu.Picture
	// Size is the bytes of the units, each with UnitOverhead.
	Size int
}

// Has reports whether the frame has a unit of a kind.
func (f *Frame) Has(kind nalu.Kind) bool {
	return slices.ContainsFunc(f.Units, func(unit []byte) bool { return f.Codec.Kind(unit) == kind })
}

// Count gives the number of units whose kind matches.
func (f *Frame) Count(matches func(nalu.Kind) bool) (n int) {
	for _, unit := range f.Units {
		if matches(f.Codec.Kind(unit)) {
			n++
		}
	}
	return n
}

// IsLeading reports whether the frame is typed as a leading picture.
func (f *Frame) IsLeading() bool { return slices.ContainsFunc(f.Units, f.Codec.IsLeading) }

// Framer gathers the NAL units of one component into frames.
type Framer struct {
	// Analyzer has seen every unit that was added.
	Analyzer nalu.Analyzer

	codec Codec
	// current is the frame that slices are added to. Close resets it.
	current  *Frame
	boundary nalu.Boundary // of current
	// pending are the units that wait for the next slice. Finish and Discard reset them.
	pending     [][]byte
	pendingSize int
}

// NewFramer starts following a component.
func NewFramer(c Codec) *Framer {
	return &Framer{codec: c, Analyzer: c.Syntax().NewTracker()}
}

// Add takes the next unit, and returns the frame that it starts, if it does.
// That frame goes on growing until the next one starts.
func (fr *Framer) Add(unit []byte) (started *Frame) {
	kind := fr.codec.Kind(unit)
	position := nalu.Unknown
	if len(unit) >= nalu.HeaderSize {
		position = fr.Analyzer.Analyze(unit)
	}
	if kind.IsSlice() && fr.current == nil || fr.boundary.EndsBefore(position) {
		p := fr.Analyzer.Picture()
		key := kind == nalu.IntraSlice && position == nalu.NextAccessUnit && p.Format != nil && !p.Mixed
		started = &Frame{Codec: fr.codec, Picture: p, Key: key}
		fr.current = started
	}
	fr.pending = append(fr.pending, unit)
	fr.pendingSize += len(unit) + UnitOverhead
	fr.boundary.Add(kind)
	if fr.boundary.Undecided() == 0 {
		fr.Finish()
	}
	return started
}

// Finish gives the waiting units to the current frame.
func (fr *Framer) Finish() {
	if f := fr.current; f != nil {
		f.Units = append(f.Units, fr.pending...)
		f.Size += fr.pendingSize
		fr.Discard()
	}
}

// Close ends the current frame, so that the next slice starts another.
func (fr *Framer) Close() {
	fr.current = nil
	fr.boundary = nalu.Boundary{}
}

// Discard drops the units that wait for a slice.
func (fr *Framer) Discard() {
	clear(fr.pending)
	fr.pending = fr.pending[:0]
	fr.pendingSize = 0
}

// PendingSize counts the units that wait for a slice, as Frame.Size does.
func (fr *Framer) PendingSize() int { return fr.pendingSize }
