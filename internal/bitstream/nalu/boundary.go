package nalu

// Boundary is the rule for where an access unit ends (H.266 section 7.4.2.4.3, and the same
// in the other codecs). The next one begins with a slice whose header says so, together with
// the units before that slice, back to the first prefix unit after the last slice:
//
//	SPS PPS slice SEI slice suffix | PPS SEI slice
//
// A Boundary follows one access unit. Its zero value is for one that has no units yet.
type Boundary struct {
	hasSlice  bool
	undecided int
}

// Add takes the next unit of the access unit.
func (b *Boundary) Add(kind Kind) {
	switch {
	case kind.IsSlice():
		*b = Boundary{hasSlice: true}
	case b.undecided > 0 || b.hasSlice && kind.IsPrefix():
		b.undecided++
	}
}

// EndsBefore reports whether a unit at this position, as a Tracker gives it, is in another access
// unit. The Undecided units then go with it. A caller with better evidence than slice headers,
// such as RTP timestamps, corrects the position first.
func (b *Boundary) EndsBefore(position Position) bool {
	return b.hasSlice && position == NextAccessUnit
}

// Undecided counts the last units that were added, whose access unit only the next slice shows.
func (b *Boundary) Undecided() int { return b.undecided }

// HasSlice reports whether a slice has been added.
func (b *Boundary) HasSlice() bool { return b.hasSlice }
