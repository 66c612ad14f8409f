package depack

// markerTrust is what the sender's marker bits have proved to be worth.
type markerTrust uint8

const (
	untried   markerTrust = iota // no marker has been followed by another unit yet
	reliable                     // markers have ended access units
	misplaced                    // one has come inside an access unit, so timestamps and slice headers decide
)

// markers judges a sender's marker bits (section 4.1) by the units that follow
// them. A new sender starts it again.
type markers struct {
	trust markerTrust
	// unjudged says that no slice or suffix has come since the marker with this timestamp.
	unjudged  bool
	timestamp uint32
}

func (m *markers) note(timestamp uint32) {
	m.unjudged = true
	m.timestamp = timestamp
}

// judge is told whether the unit after the marker belongs to the marked access unit.
func (m *markers) judge(sameAccessUnit bool) {
	m.unjudged = false
	m.trust = reliable
	if sameAccessUnit {
		m.trust = misplaced
	}
}
