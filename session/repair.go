package session

import "time"

const (
	// requests is how often a packet is asked for within the latency.
	requests = 6
	// minRequestInterval holds for a very low latency.
	minRequestInterval = 10 * time.Millisecond
	// maxTailInterval holds for a high one, since a sender soon leaves after its last packet.
	maxTailInterval = 100 * time.Millisecond
	// lookAhead is how many packets after the last one are asked for at a time.
	lookAhead = 4
)

// tail is the asking for what may follow a source's last packet. No gap shows the
// loss of the packets before a pause, or at the end. Each new packet resets it.
type tail struct {
	askAt     time.Duration
	remaining int // requests
}

// canAsk reports whether requests would reach the sender, whose address its RTCP gives.
func (s *source) canAsk() bool { return s.format.Repairable && s.report != nil }

func (r *Receiver) requestInterval() time.Duration {
	return max((r.latency+requests-1)/requests, minRequestInterval)
}

// expectMore starts the wait for the packet after a source's last.
func (r *Receiver) expectMore(s *source, now time.Duration) {
	s.tail = tail{askAt: now + min(3*r.requestInterval(), maxTailInterval), remaining: requests}
	if s.canAsk() {
		r.wakeAt(s.tail.askAt)
	}
}

// startAsking gives the gaps so far their whole wait, now that requests can be sent.
func (r *Receiver) startAsking(s *source, now time.Duration) {
	for i := range s.waiting() {
		s.waiting()[i].since = now
	}
	r.wakeAt(now)
}

func (r *Receiver) askForMissing(in *streamState, now time.Duration) {
	s := in.source
	if !s.canAsk() {
		return
	}
	for i := range s.waiting() {
		gap := &s.waiting()[i]
		if gap.packet != nil {
			continue
		}
		if gap.askAt <= now {
			r.out.Request(in.Incoming, s.ssrc, uint16(s.next)+uint16(i))
			gap.askAt = now + r.requestInterval()
		}
		r.wakeAt(gap.askAt)
	}
	if s.tail.remaining > 0 && s.tail.askAt <= now {
		for i := range uint16(lookAhead) {
			r.out.Request(in.Incoming, s.ssrc, uint16(s.end())+i)
		}
		s.tail = tail{askAt: now + min(r.requestInterval(), maxTailInterval), remaining: s.tail.remaining - 1}
	}
	if s.tail.remaining > 0 {
		r.wakeAt(s.tail.askAt)
	}
}
