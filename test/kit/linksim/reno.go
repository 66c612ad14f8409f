package linksim

import "time"

const (
	segmentSize   = 1500
	initialWindow = 10
	// maxWindow stands for the receiver's window, and bounds a flow on a link with no limit.
	maxWindow = 4000
)

// reno is a bulk TCP flow: slow start, then a segment more each round trip, and half after a loss (RFC 5681).
type reno struct {
	window  float64
	avoids  bool
	pending []acknowledgement
	// reducedAt is the last reduction. Losses of what was sent before it are the same event.
	reducedAt time.Duration
}

// acknowledgement is when the flow learns of a segment's fate.
type acknowledgement struct {
	sent, at time.Duration
	lost     bool
}

// runTCP brings the flow up to now. Nothing else sees it but through the queue, so it needs no events of its own.
func (l *Link) runTCP(now time.Duration) {
	if l.config.TCP == nil {
		return
	}
	t := &l.tcp
	for len(t.pending) > 0 && t.pending[0].at <= now {
		ack := t.pending[0]
		t.pending = t.pending[1:]
		switch {
		case ack.lost && ack.sent >= t.reducedAt:
			t.window, t.avoids, t.reducedAt = max(t.window/2, 2), true, ack.at
		case ack.sent < t.reducedAt:
		case t.avoids:
			t.window += 1 / t.window
		default:
			t.window++
		}
		l.fillWindow(ack.at)
	}
	if len(t.pending) == 0 {
		*t = reno{window: initialWindow}
		l.fillWindow(now)
	}
}

func (l *Link) fillWindow(now time.Duration) {
	for t := &l.tcp; l.config.TCP(now) && len(t.pending) < min(int(t.window), maxWindow); {
		_, fits := l.enqueue(segmentSize, now)
		if fits {
			l.tallyAt(now).tcpBytes += segmentSize
		}
		at := max(now, l.freeAt) + max(2*l.config.Delay, time.Millisecond)
		t.pending = append(t.pending, acknowledgement{sent: now, at: at, lost: !fits || l.random.Float64() < l.config.Loss})
	}
}
