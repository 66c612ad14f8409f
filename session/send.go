package session

import (
	"errors"
	"time"

	"gortp/session/congestion"
)

// Bitrate is in bits a second.
type Bitrate = congestion.Bitrate

// SendOverhead is the most that a Sender adds to a packet: 8 bytes of header extension, and 2 in a retransmission.
const SendOverhead = 10

// A stream that has a MID of up to three characters carries it in the header extension MIDExtensionID, in MIDOverhead more bytes.
const (
	MIDExtensionID = 1
	MIDOverhead    = 4
)

var (
	// ErrCongestion is the warning that a session cannot be thinned enough.
	ErrCongestion = errors.New("the link is too slow even for the lowest layers")
	// ErrCircuitBreaker is the error of a session that has stayed so for too long.
	ErrCircuitBreaker = errors.New("the congestion circuit breaker has ended the stream (RFC 8083 section 4.3)")
)

// SenderConfig has the settings of a whole session.
type SenderConfig struct {
	CNAME string
	// Origin is the wall clock at time 0, for sender reports.
	Origin         time.Time
	Retransmission bool
	// CongestionControl fits the streams to the link. Without it they are still paced, and fitted to SetMaxBitrate.
	CongestionControl bool
	// Multicast says that there may be many receivers. The slowest decides the layers, and none can hold up or end the session.
	Multicast bool
	// PlainUntilHeard leaves out the transport-wide sequence number until a receiver has sent RTCP. One that sends
	// none may not expect a header extension. The price is that the first frames teach nothing about the link.
	PlainUntilHeard bool
}

// SenderOutput is called from inside the Sender's methods, and may only call those that change nothing.
type SenderOutput interface {
	// SendRTP and SendRTCP give a datagram for the stream's destination, and only Advance calls them. It is
	// valid until the next Push, Control or Advance. A stream's packets lie back to back in memory where they can.
	SendRTP(o *Outgoing, datagram []byte)
	SendRTCP(o *Outgoing, datagram []byte)
	// KeyframeNeeded comes at most twice a second for a stream.
	KeyframeNeeded(o *Outgoing)
	// TargetChanged tells of a new Target.
	TargetChanged(Bitrate)
	// Warn gives each warning once, until its cause has gone.
	Warn(error)
}

// Sender paces, repeats and thins the streams of a session, which share one link. It is not safe for concurrent use.
type Sender struct {
	config  SenderConfig
	out     SenderOutput
	streams []*Outgoing

	controller congestion.Controller
	// estimate is as of the last Advance.
	estimate congestion.Estimate
	// heard says that a receiver has sent something about our streams.
	heard bool

	pacer    sendPacer
	repairs  sendRepairs
	fit      sendFit
	overload sendOverload
	excess   sendExcess
	err      error
}

// NewSender starts a session without streams.
func NewSender(config SenderConfig, out SenderOutput) *Sender {
	return &Sender{config: config, out: out}
}

// Advance sends what is due, and gives the time of the next call, or Never. An early or late call does no harm.
func (s *Sender) Advance(now time.Duration) (next time.Duration) {
	s.repairs.scratch = s.repairs.scratch[:0]
	s.refit(now)
	for _, o := range s.streams {
		o.packets.forget(now - s.historyTime())
		if o.reports.sent == 0 {
			s.report(o, now) // it goes ahead of the first packet
		}
	}
	next = s.pace(now)
	for _, o := range s.streams {
		next = min(next, s.report(o, now))
	}
	return next
}

// Full says that so much waits that the caller should let it drain before it pushes another
// frame. If it does not, the oldest packets are dropped.
func (s *Sender) Full() bool {
	for _, o := range s.streams {
		if o.packets.isFull() {
			return true
		}
	}
	return false
}

// End ends one stream. It says BYE once its packets have left, and a receiver has had time to ask for the last ones.
func (s *Sender) End(o *Outgoing, now time.Duration) {
	if o.state != outgoingOpen {
		return
	}
	o.now = now
	if o.filter != nil {
		o.filter.Flush()
	}
	o.state = outgoingDraining
}

// Close makes the next Advance say BYE for every stream that has not. What waits is not sent.
func (s *Sender) Close() {
	s.repairs.wanted = nil
	for _, o := range s.streams {
		o.packets.dropWaiting()
		o.state = max(o.state, outgoingLeaving)
	}
}

// Done says that every stream has said BYE.
func (s *Sender) Done() bool {
	for _, o := range s.streams {
		if o.state != outgoingGone {
			return false
		}
	}
	return len(s.streams) > 0
}

// Err is ErrCircuitBreaker once that has closed the session.
func (s *Sender) Err() error { return s.err }

// SenderStats describes the link. Zero stands for what is not known.
type SenderStats struct {
	Estimate, Target Bitrate
	RoundTrip        time.Duration
	// Loss is the recent share of packets, from 0 to 1.
	Loss float64
}

// Stats are as of the last Advance.
func (s *Sender) Stats() SenderStats {
	return SenderStats{Estimate: s.estimate.Rate, Target: s.fit.target, RoundTrip: s.estimate.RoundTrip, Loss: s.estimate.Loss}
}
