package v3csession

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"
)

// Never is later than any time.
const Never time.Duration = math.MaxInt64

const (
	// reportWait is how long a source's first packet waits for a sender report:
	// the longest interval that RFC 3550 section 6.3.1 gives a small session.
	reportWait = 6500 * time.Millisecond

	rtpHeaderSize = 12
)

// Output takes what a Receiver decides. P is the caller's handle of a packet.
type Output[P any] interface {
	// Begin says that the packets of a line are from a new source.
	Begin(l *Line, f *Format)
	// Packet gives a line's next packet, with its time on the session's timeline.
	Packet(l *Line, packet P, pts time.Duration)
	// ReportTo says where the RTCP of a line's source comes from.
	ReportTo(l *Line, ssrc uint32, peer Peer)
	// Request asks the sender for a packet again.
	Request(l *Line, ssrc uint32, sequence uint16)
	// End says that no more will come, on any line.
	End()
	Warn(format string, args ...any)
}

// Counts are a line's totals, which any goroutine may read.
type Counts struct {
	// Packets were given out, Repaired of them after a retransmission. Lost ones never came in time.
	Packets, Repaired, Lost atomic.Uint64
}

// Receiver follows one source on each line of a Plan. Times are from any fixed
// start, and never go back. It is for one goroutine at a time.
type Receiver[P any] struct {
	out     Output[P]
	latency time.Duration
	lines   []line[P]

	timeline timeline
	reports  []*report     // the latest, oldest first
	header   rtp.Header    // reused for each packet
	heard    time.Duration // the last packet of any line, or BYE
	due      time.Duration // see Due; Advance works it out afresh
	ended    bool
}

type line[P any] struct {
	*Line
	source *source[P]    // nil until the first packet
	latest time.Duration // the highest time given to a packet
	counts Counts
}

// source is the sender of a line, until another replaces it or it restarts.
type source[P any] struct {
	clock
	window[P]
	ssrc   uint32
	format *Format

	heard         time.Duration // its last packet
	lastTimestamp uint32        // of that packet
	taken         uint32        // packets
	left          bool          // it has said BYE

	jumped bool   // the last packet was far out of sequence; any other resets it
	jumpTo uint16 // the packet that would confirm that jump
	tail   tail
}

// NewReceiver makes a receiver that waits so long for a missing packet.
func NewReceiver[P any](plan *Plan, latency time.Duration, out Output[P]) *Receiver[P] {
	r := &Receiver[P]{out: out, latency: latency, lines: make([]line[P], len(plan.Lines)), due: Never}
	for i, l := range plan.Lines {
		r.lines[i].Line = l
		r.lines[i].latest = -plausible
	}
	return r
}

// Counts gives a line's totals.
func (r *Receiver[P]) Counts(l *Line) *Counts { return &r.lines[l.Index].counts }

// Push takes a packet that Route gave to a line. It reports whether the packet
// will be given out; if not, it is still the caller's.
func (r *Receiver[P]) Push(to *Line, data []byte, packet P, now time.Duration) bool {
	l := &r.lines[to.Index]
	sequence, timestamp, ok := r.readOwn(l, data)
	if !ok {
		return false
	}
	s := l.source
	far := max(s.ahead(sequence), -s.ahead(sequence)-len(s.waiting())) > maxDropout
	confirmed := s.jumped && sequence == s.jumpTo
	s.jumped = far
	s.jumpTo = sequence + 1
	if far && !confirmed {
		return false
	}
	if far {
		r.release(l, Never)
		l.counts.Lost.Add(uint64(max(s.ahead(sequence), 0)))
		s.next = sequence
	}
	return r.add(l, sequence, timestamp, packet, now)
}

// Repair is Push for a packet that was restored from a retransmission.
func (r *Receiver[P]) Repair(to *Line, data []byte, packet P, now time.Duration) bool {
	l := &r.lines[to.Index]
	sequence, timestamp, ok := r.readOwn(l, data)
	if !ok || l.source.ahead(sequence) >= lookAhead {
		return false
	}
	// The packets before the first of a sparse atlas may be from long before we joined.
	stale := !l.source.anchored && duration(ticksBetween(timestamp, l.source.timestamp)) > maxLead
	if stale || !r.add(l, sequence, timestamp, packet, now) {
		return false
	}
	l.counts.Repaired.Add(1)
	return true
}

// readOwn reads the header of a packet of the line's source.
func (r *Receiver[P]) readOwn(l *line[P], data []byte) (sequence uint16, timestamp uint32, ok bool) {
	if r.ended || l.source == nil || len(data) < rtpHeaderSize || binary.BigEndian.Uint32(data[8:]) != l.source.ssrc {
		return 0, 0, false
	}
	return binary.BigEndian.Uint16(data[2:]), binary.BigEndian.Uint32(data[4:]), true
}

func (r *Receiver[P]) add(l *line[P], sequence uint16, timestamp uint32, packet P, now time.Duration) bool {
	s := l.source
	ahead := s.ahead(sequence)
	if !s.add(sequence, timestamp, packet, now) {
		return false
	}
	s.taken++
	if s.left { // This may be the last packet that its final report counts.
		r.wakeAt(now)
	}
	if ahead >= 0 {
		r.expectMore(s, now)
	}
	if ahead > 0 && s.canAsk() {
		r.wakeAt(now)
	}
	r.release(l, now)
	return true
}

// release gives out the packets that have nothing more to wait for. At Never, that is all.
func (r *Receiver[P]) release(l *line[P], now time.Duration) {
	s := l.source
	for len(s.waiting()) > 0 {
		if until := r.holdUntil(l); now < until && len(s.waiting()) < MaxWaiting {
			r.wakeAt(until)
			return
		}
		switch first := s.pop(); {
		case first.filled:
			r.emit(l, first)
		case s.anchored: // What is missing before the first packet may never have been sent.
			l.counts.Lost.Add(1)
		}
	}
}

// holdUntil gives the time before which a line's first slot must stay.
func (r *Receiver[P]) holdUntil(l *line[P]) (until time.Duration) {
	s := l.source
	if !s.anchored && !l.Transport.withoutRTCP && r.timeline.needsReport(&s.clock) {
		until = s.first + reportWait
	}
	if first := &s.waiting()[0]; !first.filled {
		until = max(until, first.since+r.latency)
	}
	return until
}

func (r *Receiver[P]) emit(l *line[P], p slot[P]) {
	s := l.source
	if !s.anchored {
		r.begin(l)
	}
	pts := s.advance(p.timestamp)
	l.latest = max(l.latest, pts)
	r.timeline.latest = max(r.timeline.latest, pts)
	l.counts.Packets.Add(1)
	r.out.Packet(l.Line, p.packet, pts)
}

func (r *Receiver[P]) begin(l *line[P]) {
	// The first source of all has nothing to line up with, nor has one that follows another.
	alone := r.timeline.reference == nil || l.latest >= 0
	if linedUp := r.timeline.anchor(&l.source.clock, l.latest); !linedUp && !alone {
		r.out.Warn("%v is lined up by its arrival time alone: no RTCP sender report ties it to the other components", l.Component.Name)
	}
	r.wakeAt(0) // Other lines may have no more use for a report.
	r.out.Begin(l.Line, l.source.format.forSource(l.source.ssrc))
}

// Due gives the time at which to call Advance, if no packet comes first. It may
// have passed, and it is Never while nothing is awaited.
func (r *Receiver[P]) Due() time.Duration { return r.due }

func (r *Receiver[P]) wakeAt(t time.Duration) { r.due = min(r.due, t) }

// Advance does what has become due: it ends waits, asks for missing packets, and
// ends the session once the sender has left.
func (r *Receiver[P]) Advance(now time.Duration) {
	for r.due <= now && r.due != Never {
		r.due = Never
		for i := range r.lines {
			if l := &r.lines[i]; l.source != nil && !r.ended {
				r.release(l, now)
				r.askForMissing(l, now)
			}
		}
		r.endAfterBye(now)
	}
}

// End gives out all that waits, and ends the session.
func (r *Receiver[P]) End() {
	if r.ended {
		return
	}
	r.ended = true
	for i := range r.lines {
		if l := &r.lines[i]; l.source != nil {
			r.release(l, Never)
		}
	}
	r.due = Never
	r.out.End()
}
