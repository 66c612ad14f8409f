package session

import (
	"time"

	"gortp/internal/rtpstream"
)

const (
	// reportWait is how long the first packet of a stream that is InStep waits for a sender
	// report: the longest interval that RFC 3550 section 6.3.1 gives a small session.
	reportWait = 6500 * time.Millisecond
	// addressWait is how long a new source's gaps wait for the report that says where to ask.
	addressWait = 1500 * time.Millisecond
)

// release gives out the packets that have nothing more to wait for.
func (r *Receiver) release(in *streamState) {
	s := in.source
	for len(s.waiting()) > 0 {
		if !s.isFull() && !r.isDue(r.holdUntil(in)) || !r.releaseFirst(in, s.isFull()) {
			return
		}
	}
}

// flush gives out all that waits.
func (r *Receiver) flush(in *streamState) {
	for len(in.source.waiting()) > 0 {
		r.releaseFirst(in, true)
	}
}

// holdUntil gives the time before which a stream's first slot must stay.
func (r *Receiver) holdUntil(in *streamState) time.Duration {
	s := in.source
	until := longAgo
	if !s.begun && r.needsReport(in) {
		until = s.first + reportWait
	}
	switch first := &s.waiting()[0]; {
	case first.data != nil:
		return until
	case !s.begun && !r.missesStart(in): // What is missing before the first packet may never have been sent.
		return max(until, first.since+r.config.Latency)
	case r.mayAskSoon(in):
		return max(until, first.since+r.config.Latency, s.first+addressWait)
	default:
		return max(until, r.giveUpAt(in, first))
	}
}

// releaseFirst removes the first slot, unless the format is not known and there is time to find it.
func (r *Receiver) releaseFirst(in *streamState, urgent bool) bool {
	s := in.source
	if s.waiting()[0].data == nil {
		if gap := s.pop(); s.begun {
			r.giveUp(in, s.next-1, gap)
		}
		return true
	}
	if s.format.Encoding == "" && !r.recognise(in, urgent) {
		return false
	}
	if !s.begun {
		r.anchorWaiting(in)
	}
	first := s.pop()
	if r.released.parse(first.data, first.since) {
		r.emit(in, &r.released)
	}
	return true
}

func (r *Receiver) emit(in *streamState, p *Packet) {
	s := in.source
	unwrapped := in.red != nil && p.PayloadType == in.red.PayloadType && rtpstream.UnwrapRED(&p.Packet)
	if !s.begun || p.PayloadType != s.format.PayloadType {
		f := in.Format(p.PayloadType)
		if f == nil || f == in.red || f.PayloadType != p.PayloadType {
			s.skipped++ // A depacketizer would take the gap for a loss.
			return
		}
		r.begin(in, f, p)
	}
	if r.ended {
		return
	}
	if s.skipped != 0 || unwrapped {
		p.SequenceNumber -= s.skipped
		r.renumbered = p.rewrite(r.renumbered)
	}
	p.PTS = r.timeOf(in, p)
	if in.InStep {
		in.source.timeline.components.note(in, in.source.sentAt(p.Timestamp))
	}
	in.stats.Packets++
	in.stats.Bytes += uint64(len(p.Data))
	r.out.Packet(in.Incoming, p)
}

func (r *Receiver) begin(in *streamState, f *Format, p *Packet) {
	s := in.source
	s.begun, s.format = true, f
	if f.ClockRate != s.rate {
		r.restartClock(in, p)
	}
	r.out.Begin(in.Incoming, f.forSource(s.ssrc))
}
