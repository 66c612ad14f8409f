package nalu

import "hash/maphash"

// Picture is what the first slice of a picture tells about it.
type Picture struct {
	// Format is nil, and the rest unknown, when the parameter sets so far cannot
	// explain the picture. What it points to never changes.
	Format *Format
	// Order is the picture order count.
	Order int32
	// Restart says that the picture begins a coded video sequence, whose order
	// counts bear no relation to earlier ones.
	Restart bool
	// Mixed says that its slices may differ in type, so it is no entry point.
	Mixed bool
}

// Analyzer is a Tracker that also describes pictures.
type Analyzer interface {
	Tracker
	// Analyze is Observe for a caller that has nothing else to go by: it gives
	// its best guess for a slice that it cannot explain.
	Analyze(unit []byte) Position
	// Picture describes the picture of the last slice.
	Picture() Picture
	// Interrupt says that the next unit does not follow the last one, as after
	// a seek. The parameter sets stay.
	Interrupt()
}

// ExtendOrder gives the order count nearest to previous that ends in the
// given low bits (H.266 section 8.3.1, and the same in EVC).
func ExtendOrder(previous int32, lsb uint32, width int) int32 {
	shift := 32 - width
	// Half a cycle away counts as forwards.
	return previous - (previous-int32(lsb))<<shift>>shift
}

// Fingerprint recognises a repeated parameter set without keeping a copy.
type Fingerprint uint64

var fingerprintSeed = maphash.MakeSeed()

// Changed remembers unit, and reports whether it differs from the one before.
func (f *Fingerprint) Changed(unit []byte) bool {
	old := *f
	*f = Fingerprint(maphash.Bytes(fingerprintSeed, unit))
	return *f != old
}
