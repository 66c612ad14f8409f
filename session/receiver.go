package session

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// longAgo is earlier than any time.
const longAgo time.Duration = math.MinInt64 / 2

// ReceiverConfig has the settings of a Receiver.
type ReceiverConfig struct {
	// Latency is how long a missing packet is awaited, unless its repair needs longer. With 0, none is.
	Latency time.Duration
	// SSRC and CNAME name the receiver in its reports.
	SSRC  uint32
	CNAME string
	// EndAtBye ends the session once the sender has left. Otherwise the next sender is awaited.
	EndAtBye bool
	// ReportExtra, if set, adds to the regular report on a stream's source.
	ReportExtra func(in *Incoming, source uint32) []rtcp.Packet
}

// ReceiverOutput takes what a Receiver decides. Of the Receiver's methods, it may call all but Receive and Advance.
type ReceiverOutput interface {
	// Begin says that the stream's next packets are from a new source, or in another format.
	Begin(in *Incoming, f *Format)
	// Packet gives a stream's packets in order, and once. A loss shows as a gap in their numbers.
	Packet(in *Incoming, p *Packet)
	// Left says that the stream's source has said BYE, and that its packets have stopped.
	Left(in *Incoming)
	// SendRTCP gives a datagram that is valid until it returns.
	SendRTCP(to Peer, datagram []byte)
	// LatencyChanged gives the new value of Receiver.Latency.
	LatencyChanged(time.Duration)
	// Warn tells of a fault that the session goes on after.
	Warn(error)
	// End says that no more will come, on any stream.
	End()
}

// Packet is a packet of a stream. It is valid until ReceiverOutput.Packet returns.
type Packet struct {
	rtp.Packet
	// Data is the whole packet. For one that came in order, it is the datagram itself.
	Data []byte
	// PTS is the time that its timestamp stands for, on the caller's clock. It is never negative.
	PTS time.Duration

	arrival time.Duration
}

func (p *Packet) parse(data []byte, arrival time.Duration) bool {
	p.Data, p.arrival = data, arrival
	return p.Unmarshal(data) == nil && p.Version == 2
}

// rewrite makes Data match a changed header or payload, in memory that it gives back for reuse.
func (p *Packet) rewrite(memory []byte) []byte {
	memory = append(memory[:0], p.Data...) // No change makes a packet longer.
	size, err := p.MarshalTo(memory)
	if err == nil {
		p.Data = memory[:size]
	}
	return memory
}

// IncomingStats are a stream's totals, over all its sources.
type IncomingStats struct {
	// Packets were given out, Repaired of them after a retransmission. Lost ones never came in time.
	Packets, Bytes, Repaired, Lost uint64
	// Requested counts the packets named in NACKs, each time.
	Requested, KeyframeRequests uint64
	// RoundTrip is 0 until a repair has come.
	Jitter, RoundTrip time.Duration
}

// Receiver follows one source on each stream of a Plan. Times are from any fixed
// start. It is for one goroutine at a time.
type Receiver struct {
	plan    *Plan
	config  ReceiverConfig
	out     ReceiverOutput
	streams []*streamState

	now   time.Duration // the latest that the caller has given
	due   time.Duration // of the next Advance, which works it out afresh
	heard time.Duration // the last packet of any stream's source
	bye   time.Duration // the last BYE of one
	// ending is set while End gives out what waits, and ended after that.
	ending, ended bool
	// ambiguous says that packets have come which fit several streams.
	ambiguous bool

	silence   sessionSilence
	roundTrip roundTrip
	anchors   int       // how often a source has been placed in time
	reports   []*report // the latest, oldest first
	reporter  reporter
	arrivals  map[*Transport]*arrivalLog

	// These are reused for each packet.
	received, released   Packet
	restored, renumbered []byte
}

// streamState is what a Receiver knows of a stream.
type streamState struct {
	*Incoming
	source *source // nil until the first packet
	rivals rivals
	latest time.Duration // the highest time given to a packet
	stats  IncomingStats

	silent, unrecognised bool // each has been warned of, and still holds
	// strangeType is the last payload type that came in place of the stream's own, or -1.
	strangeType int
}

func newStreamState(in *Incoming) *streamState {
	return &streamState{Incoming: in, latest: longAgo, strangeType: -1}
}

// source is the sender of a stream, until another replaces it or it restarts.
type source struct {
	timeMapping
	window
	presence
	reception
	ssrc   uint32
	format *Format
	report *report // the latest, or nil

	begun         bool   // a packet has been given out
	lastTimestamp uint32 // of the last packet to arrive
	taken         uint32 // packets
	skipped       uint16 // packets of other payload types, whose numbers are taken out

	sequence    rtpstream.Sequence
	suspect     Packet // the last that the sequence did not believe at once
	repairs     repairs
	keyframes   keyframeRequests
	transit     transit
	recognition recognition
}

// NewReceiver makes the receiver of a plan.
func NewReceiver(plan *Plan, config ReceiverConfig, out ReceiverOutput) *Receiver {
	r := &Receiver{
		plan: plan, config: config, out: out, now: longAgo, due: longAgo, heard: longAgo, bye: longAgo,
		silence:  sessionSilence{since: longAgo},
		reporter: newReporter(config, rand.New(rand.NewPCG(uint64(config.SSRC), 0))),
		arrivals: map[*Transport]*arrivalLog{},
	}
	for _, in := range plan.Streams {
		r.streams = append(r.streams, newStreamState(in))
	}
	return r
}

// Receive takes any datagram of one of the plan's ports, and copies what it keeps. The time is
// that of its arrival, and may be a little before the last one given. Call Advance after each batch.
func (r *Receiver) Receive(from Peer, datagram []byte, now time.Duration) {
	r.now = max(r.now, now)
	switch t := from.Transport; {
	case r.ending:
	case t.isControl(from.Port, datagram):
		r.control(rtpstream.ReadRTCP(datagram), from, now)
	case from.Port == t.Port && r.received.parse(datagram, now):
		r.route(&r.received, from)
	}
}

func (r *Receiver) wakeAt(t time.Duration) { r.due = min(r.due, t) }

// isDue reports whether a time has come, and otherwise has Advance called then.
func (r *Receiver) isDue(t time.Duration) bool {
	if t > r.now {
		r.wakeAt(t)
	}
	return t <= r.now
}

// Advance does what has become due, and gives the time of the next call, or Never.
// Call it once at the start, so that it can tell of a session that never comes.
func (r *Receiver) Advance(now time.Duration) (next time.Duration) {
	r.now = max(r.now, now)
	for r.due <= r.now && !r.ending {
		r.due = Never
		for _, in := range r.streams {
			if in.source != nil {
				r.advanceStream(in)
			}
		}
		r.sendArrivals()
		r.checkSilence()
		r.endAfterBye()
	}
	if r.ending {
		return Never
	}
	return r.due
}

func (r *Receiver) advanceStream(in *streamState) {
	r.chooseRival(in)
	r.release(in)
	r.sendReport(in)
	r.askForMissing(in)
	r.askForKeyframe(in)
	r.finishAfterBye(in)
}

// End gives out all that waits, says BYE, and ends the session.
func (r *Receiver) End() {
	if r.ending {
		return
	}
	r.ending = true
	for _, in := range r.streams {
		if in.source != nil {
			r.flush(in)
			r.sendBye(in)
		}
	}
	r.ended = true
	r.out.End()
}

// Latency is how long after its PTS a packet may come out. It is the configured one,
// unless the round trip is longer than that.
func (r *Receiver) Latency() time.Duration { return max(r.config.Latency, r.roundTrip.latency) }

// LastHeard gives the arrival of the last packet of any stream's source, if there has been one.
func (r *Receiver) LastHeard() (at time.Duration, ok bool) { return r.heard, r.heard != longAgo }

// Stats gives a stream's totals.
func (r *Receiver) Stats(in *Incoming) IncomingStats {
	state := r.streams[in.Index]
	stats := state.stats
	stats.RoundTrip = r.roundTrip.smoothed
	if state.source != nil {
		stats.Jitter = state.source.jitter
	}
	return stats
}
