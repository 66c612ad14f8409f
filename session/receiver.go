package session

import (
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// reportWait is how long a source's first packet waits for a sender report:
// the longest interval that RFC 3550 section 6.3.1 gives a small session.
const reportWait = 6500 * time.Millisecond

// ReceiverOutput takes what a Receiver decides.
type ReceiverOutput interface {
	// Begin says that the packets of a line are from a new source.
	Begin(in *Incoming, f *Format)
	// Packet gives a line's next packet, with its time on the session's timeline.
	// The packet is valid until it returns.
	Packet(in *Incoming, p *rtp.Packet, pts time.Duration)
	// ReportTo says where the RTCP of a line's source comes from.
	ReportTo(in *Incoming, ssrc uint32, peer Peer)
	// Request asks the sender for a packet again.
	Request(in *Incoming, ssrc uint32, sequence uint16)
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
type Receiver struct {
	out     ReceiverOutput
	latency time.Duration
	streams []streamState

	timeline timeline
	reports  []*report     // the latest, oldest first
	packet   rtp.Packet    // reused for each packet
	heard    time.Duration // the last packet of any line, or BYE
	due      time.Duration // see Due; Advance works it out afresh
	ended    bool
}

// streamState is what a Receiver knows of a line.
type streamState struct {
	*Incoming
	source *source       // nil until the first packet
	latest time.Duration // the highest time given to a packet
	counts Counts
}

// source is the sender of a line, until another replaces it or it restarts.
type source struct {
	timeMapping
	window
	ssrc   uint32
	format *Format

	heard         time.Duration // its last packet
	lastTimestamp uint32        // of that packet
	taken         uint32        // packets
	left          bool          // it has said BYE

	sequence rtpstream.Sequence
	suspect  rtp.Packet // the last that the sequence did not believe at once
	tail     tail
}

// NewReceiver makes a receiver that waits so long for a missing packet.
func NewReceiver(plan *Plan, latency time.Duration, out ReceiverOutput) *Receiver {
	r := &Receiver{out: out, latency: latency, streams: make([]streamState, len(plan.Streams)), due: Never}
	for i, in := range plan.Streams {
		r.streams[i].Incoming = in
		r.streams[i].latest = -plausible
	}
	return r
}

// Counts gives a line's totals.
func (r *Receiver) Counts(in *Incoming) *Counts { return &r.streams[in.Index].counts }

// release gives out the packets that have nothing more to wait for. At Never, that is all.
func (r *Receiver) release(in *streamState, now time.Duration) {
	s := in.source
	for len(s.waiting()) > 0 {
		if until := r.holdUntil(in); now < until && !s.isFull() {
			r.wakeAt(until)
			return
		}
		switch first := s.pop(); {
		case first != nil:
			r.emit(in, first)
		case s.anchored: // What is missing before the first packet may never have been sent.
			in.counts.Lost.Add(1)
		}
	}
}

// holdUntil gives the time before which a line's first slot must stay.
func (r *Receiver) holdUntil(in *streamState) (until time.Duration) {
	s := in.source
	if !s.anchored && !in.Transport.withoutRTCP && r.timeline.needsReport(&s.timeMapping) {
		until = s.first + reportWait
	}
	if first := &s.waiting()[0]; first.packet == nil {
		until = max(until, first.since+r.latency)
	}
	return until
}

func (r *Receiver) emit(in *streamState, p *rtp.Packet) {
	s := in.source
	if !s.anchored {
		r.begin(in)
	}
	pts := s.advance(p.Timestamp)
	in.latest = max(in.latest, pts)
	r.timeline.latest = max(r.timeline.latest, pts)
	in.counts.Packets.Add(1)
	r.out.Packet(in.Incoming, p, pts)
}

func (r *Receiver) begin(in *streamState) {
	// The first source of all has nothing to line up with, nor has one that follows another.
	alone := r.timeline.reference == nil || in.latest >= 0
	if linedUp := r.timeline.anchor(&in.source.timeMapping, in.latest); !linedUp && !alone {
		r.out.Warn("%v is lined up by its arrival time alone: no RTCP sender report ties it to the other components", in.Name)
	}
	r.wakeAt(0) // Other lines may have no more use for a report.
	r.out.Begin(in.Incoming, in.source.format.forSource(in.source.ssrc))
}

// Due gives the time at which to call Advance, if no packet comes first. It may
// have passed, and it is Never while nothing is awaited.
func (r *Receiver) Due() time.Duration { return r.due }

func (r *Receiver) wakeAt(t time.Duration) { r.due = min(r.due, t) }

// Advance does what has become due: it ends waits, asks for missing packets, and
// ends the session once the sender has left.
func (r *Receiver) Advance(now time.Duration) {
	for r.due <= now && r.due != Never {
		r.due = Never
		for i := range r.streams {
			if in := &r.streams[i]; in.source != nil && !r.ended {
				r.release(in, now)
				r.askForMissing(in, now)
			}
		}
		r.endAfterBye(now)
	}
}

// End gives out all that waits, and ends the session.
func (r *Receiver) End() {
	if r.ended {
		return
	}
	r.ended = true
	for i := range r.streams {
		if in := &r.streams[i]; in.source != nil {
			r.release(in, Never)
		}
	}
	r.due = Never
	r.out.End()
}
