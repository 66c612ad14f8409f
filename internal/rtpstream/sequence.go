package rtpstream

import "github.com/pion/rtp"

const (
	// MaxMisorder is how far a sequence number may be from the expected one and
	// still be believed at once (RFC 3550 appendix A.1).
	MaxMisorder = 100
	// maxDropout is the longest gap that is loss even if the timestamps have hardly moved.
	maxDropout = 3000

	// maxSetback is how far reordered pictures and late packets can take the timestamps back.
	maxSetback = 10 * Ticks(Video)
	// A gap of over maxDropout packets is an outage if its timestamps span this
	// range. Of restarts with random timestamps, one in 80 falls within it.
	shortestOutage, longestOutage = Ticks(Video) / 2, 600 * Ticks(Video)
)

// Index is a sequence number that does not wrap. It is positive, and its low 16
// bits are the sequence number. Indices of different runs cannot be compared.
type Index int64

// Step is how a packet relates to those before it.
type Step uint8

// The steps. A run is the packets of one source from its start or restart on.
const (
	// Ahead is a packet that follows all the others, perhaps after a gap.
	Ahead Step = iota
	// Behind is a duplicate, or a packet that was overtaken.
	Behind
	// Suspect is a jump, or another source. It may be a stray packet, so the
	// caller keeps it, in place of any other that it has kept, and does not use it yet.
	Suspect
	// Confirmed is a packet that continues the suspect. Neither has been placed:
	// the caller now offers the suspect again, and then this packet again.
	Confirmed
	// First begins the first run.
	First
	// Restart begins a new run of the same source.
	Restart
	// NewSource begins the run of another source.
	NewSource
)

// Place is the verdict on a packet.
type Place struct {
	Step Step
	// Dismissed says that the suspect which the caller had kept was a stray packet.
	Dismissed bool
	// Missing counts the packets of the gap before one that is Ahead.
	Missing int
	// Index is 0 for a packet that is Suspect or Confirmed.
	Index Index
}

// Sequence follows the sequence numbers of a stream. A jump counts only once a
// second packet confirms it. The zero value is ready for use.
type Sequence struct {
	// Reach is how far behind the expected number a packet may be and count as Behind.
	Reach int

	// These describe the packet with the highest index, which is 0 before the first.
	highest   Index
	ssrc      uint32
	timestamp uint32

	doubt   doubt
	suspect identity
}

// doubt is what is known of the suspect.
type doubt uint8

const (
	noSuspect doubt = iota
	unconfirmed
	confirmed
)

type identity struct {
	ssrc   uint32
	number uint16
}

// Highest is the highest index so far, or 0 before the first packet.
func (s *Sequence) Highest() Index { return s.highest }

// Source is the SSRC of the present run.
func (s *Sequence) Source() uint32 { return s.ssrc }

// Extend gives the index that a sequence number has in the present run.
func (s *Sequence) Extend(number uint16) Index {
	return s.highest + Index(int16(number-uint16(s.highest)))
}

// Skip counts packets that came in order, and were not offered to Next.
func (s *Sequence) Skip(packets int) { s.highest += Index(packets) }

// Reset forgets the stream, and any suspect.
func (s *Sequence) Reset() { *s = Sequence{Reach: s.Reach} }

// Dismiss gives up the suspect, as at the end of a stream, and reports whether there was one.
func (s *Sequence) Dismiss() bool {
	had := s.doubt != noSuspect
	s.doubt = noSuspect
	return had
}

// Next places a packet.
func (s *Sequence) Next(h *rtp.Header) Place {
	ahead := int(s.Extend(h.SequenceNumber) - s.highest)
	switch {
	case s.highest == 0:
		return s.begin(h, First)
	case h.SSRC != s.ssrc || s.doubt == confirmed:
		return s.Jump(h)
	case ahead > 0 && ahead <= MaxMisorder:
		return s.advance(h, ahead)
	case ahead <= 0 && !s.continuesSuspect(h) && s.isLate(h, 1-ahead):
		return Place{Step: Behind, Index: s.highest + Index(ahead)}
	}
	return s.Jump(h)
}

// Expects reports whether Next would take a packet of the present source for Ahead or Behind.
func (s *Sequence) Expects(h *rtp.Header) bool {
	trial := *s
	step := trial.Next(h).Step
	return step == Ahead || step == Behind
}

// Jump is Next for a packet that the caller knows not to be of the present run,
// since it has had that number with another timestamp.
func (s *Sequence) Jump(h *rtp.Header) Place {
	switch {
	case s.doubt == confirmed:
		s.doubt = noSuspect
		return s.follow(h)
	case s.continuesSuspect(h):
		s.doubt = confirmed
		return Place{Step: Confirmed}
	}
	dismissed := s.Dismiss()
	s.doubt = unconfirmed
	s.suspect = identity{h.SSRC, h.SequenceNumber}
	return Place{Step: Suspect, Dismissed: dismissed}
}

// continuesSuspect allows for loss and reordering. A duplicate confirms nothing.
func (s *Sequence) continuesSuspect(h *rtp.Header) bool {
	apart := int(int16(h.SequenceNumber - s.suspect.number))
	return s.doubt == unconfirmed && h.SSRC == s.suspect.ssrc && apart != 0 && max(apart, -apart) <= MaxMisorder
}

// isLate takes a packet that is so many numbers before the expected one.
func (s *Sequence) isLate(h *rtp.Header, behind int) bool {
	return behind <= s.Reach && (behind <= MaxMisorder || Between(s.timestamp, h.Timestamp).Abs() < maxSetback)
}

// follow places a confirmed suspect: after an outage if its timestamp has moved to match, and else in a new run.
func (s *Sequence) follow(h *rtp.Header) Place {
	ahead := int(s.Extend(h.SequenceNumber) - s.highest)
	shortest := -maxSetback
	if ahead > maxDropout {
		shortest = shortestOutage
	}
	switch passed := Between(s.timestamp, h.Timestamp); {
	case h.SSRC != s.ssrc:
		return s.begin(h, NewSource)
	case ahead > 0 && passed > shortest && passed < longestOutage:
		return s.advance(h, ahead)
	}
	return s.begin(h, Restart)
}

func (s *Sequence) advance(h *rtp.Header, ahead int) Place {
	s.highest += Index(ahead)
	s.timestamp = h.Timestamp
	return Place{Step: Ahead, Dismissed: s.Dismiss(), Missing: ahead - 1, Index: s.highest}
}

func (s *Sequence) begin(h *rtp.Header, step Step) Place {
	// A whole cycle is left for the packets that this one has overtaken.
	*s = Sequence{Reach: s.Reach, highest: 1<<16 + Index(h.SequenceNumber), ssrc: h.SSRC, timestamp: h.Timestamp}
	return Place{Step: step, Index: s.highest}
}
