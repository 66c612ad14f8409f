package recognise

import "math"

// DONSpread measures sprop-max-don-diff: the furthest that a unit comes after
// one that follows it in decoding order (RFC 9328 section 7.2).
type DONSpread struct {
	Max int

	// running is false before the first unit. Interrupt resets it.
	running bool
	highest uint16
}

// Add takes each unit's decoding order number, and gives how far behind it is.
func (s *DONSpread) Add(don uint16) int {
	behind := int(int16(s.highest - don))
	if !s.running || behind < 0 {
		s.running = true
		s.highest = don
		return 0
	}
	s.Max = min(max(s.Max, behind), math.MaxInt16)
	return behind
}

// Interrupt says that the numbers may start anew.
func (s *DONSpread) Interrupt() { s.running = false }
