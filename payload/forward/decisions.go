package forward

import "gortp/payload/internal/renumber"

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
	newest  renumber.Note
	// last was given for the last packet, which the next one is most often like.
	last renumber.Note
}

func (l *decisionLog[T]) record(decision *T) renumber.Note {
	if l.last == 0 || l.records[l.last%maxDecisions] != *decision {
		l.last = l.find(decision)
	}
	return l.last
}

func (l *decisionLog[T]) find(decision *T) renumber.Note {
	for id := l.newest; id > 0 && l.newest-id < recentDecisions; id-- {
		if l.records[id%maxDecisions] == *decision {
			return id
		}
	}
	l.newest++
	l.records[l.newest%maxDecisions] = *decision
	return l.newest
}

// of gives the decision that a note stands for, or the present one if that is not known.
func (l *decisionLog[T]) of(note renumber.Note, present *T) *T {
	if note == 0 || l.newest-note >= maxDecisions {
		return present
	}
	return &l.records[note%maxDecisions]
}
