package forward

// decisionID names a record in a decisionLog. Zero names none.
type decisionID uint32

const (
	// maxDecisions is how many different decisions are remembered.
	maxDecisions = 64
	// recentDecisions is how many of them are searched for an equal one. A steady
	// stream has only a few, such as those for its kept and its dropped pictures.
	recentDecisions = 8
)

// decisionLog records what was passing when each packet came, so that a late
// packet or a retransmission is treated as it would have been in its place.
type decisionLog[T comparable] struct {
	records [maxDecisions]T
	newest  decisionID
}

func (l *decisionLog[T]) record(decision *T) decisionID {
	for id := l.newest; id > 0 && l.newest-id < recentDecisions; id-- {
		if l.records[id%maxDecisions] == *decision {
			return id
		}
	}
	l.newest++
	l.records[l.newest%maxDecisions] = *decision
	return l.newest
}

// of gives the decision of a packet, or the present one if that is not known.
func (l *decisionLog[T]) of(e *entry, present *T) *T {
	if e == nil || e.decision == 0 || l.newest-e.decision >= maxDecisions {
		return present
	}
	return &l.records[e.decision%maxDecisions]
}

// around gives the decisions on both sides of a late packet. If one of them is
// that of the packet's own picture, both are.
func (l *decisionLog[T]) around(w *window, in *packet, present *T) (before, after *T, samePicture bool) {
	earlier := w.neighbour(in.index, -1)
	later := w.neighbour(in.index, 1)
	switch {
	case later != nil && later.timestamp == in.Timestamp:
		return l.of(later, present), l.of(later, present), true
	case earlier != nil && earlier.timestamp == in.Timestamp:
		return l.of(earlier, present), l.of(earlier, present), true
	case earlier == nil:
		earlier = later
	}
	return l.of(earlier, present), l.of(later, present), false
}
