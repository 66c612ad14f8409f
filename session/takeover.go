package session

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"gortp/internal/rtpstream"
)

const (
	// minTakeover and maxTakeover bound how long a source must be silent before another replaces it.
	minTakeover, maxTakeover = time.Second, 5 * time.Second
	// maxRivals and maxRivalBytes bound what a stream keeps of other sources until then.
	maxRivals, maxRivalBytes = 4, 32 << 20
	// rivalOverhead is what a kept packet costs beside its bytes.
	rivalOverhead = 128
)

// presence is what shows that a source is still there.
type presence struct {
	from         Peer          // of its last packet
	first, heard time.Duration // its first packet, and its last
	// lastSign is its last packet or report, and lull the longest recent time between two.
	lastSign, lull time.Duration
	// left says that it has said BYE, and finished that the output has been told.
	left, finished bool
}

// hear takes note of a packet of a stream's source.
func (r *Receiver) hear(in *streamState, at time.Duration) {
	s := in.source
	s.heard, s.finished = at, false
	r.heard = max(r.heard, at)
	if in.silent || r.silence.empty {
		r.endSilence(in)
	}
	r.takeSign(in, at)
}

// takeSign takes note of a packet or a report, either of which defends a stream against other sources.
func (r *Receiver) takeSign(in *streamState, at time.Duration) {
	s := in.source
	if passed := at - s.lastSign; passed > 0 {
		s.lastSign, s.lull = at, max(passed, s.lull-passed/8)
	}
	if s.reportAt == Never {
		r.startReports(in)
	}
	in.rivals = nil
}

// isAt reports whether a datagram is from the source's host, as far as is known.
func (s *source) isAt(from Peer) bool {
	return isSameHost(s.from.Address, from.Address) || s.report != nil && isSameHost(s.report.peer.Address, from.Address)
}

func isSameHost(a, b netip.AddrPort) bool {
	return a.Addr() == b.Addr() || !a.IsValid() || !b.IsValid()
}

// follow reports whether a packet is from the stream's source. One from another is kept, in case that takes over.
func (r *Receiver) follow(in *streamState, p *Packet, from Peer) bool {
	s := in.source
	if s == nil {
		r.replace(in, p, from)
		return true
	}
	paused := p.arrival-s.heard >= minTakeover
	switch {
	case s.ssrc != p.SSRC:
		in.rivals.keep(p, from)
		r.chooseRival(in)
		return false
	case !paused && !s.isAt(from):
		return false
	// After a silence one packet shows a restart, as a static atlas sends no second one.
	case (paused || s.left) && s.hasNewTimestamps(p), paused && s.isFarBehind(p.SequenceNumber):
		r.replace(in, p, from)
	default:
		s.from = from
	}
	return true
}

// hasNewTimestamps reports whether a packet's timestamp does not go on from a source's last one.
func (s *source) hasNewTimestamps(p *Packet) bool {
	step := s.between(s.lastTimestamp, p.Timestamp)
	return step < -plausible || step > p.arrival-s.heard+plausible
}

func (s *source) isFarBehind(number uint16) bool {
	return s.next-s.sequence.Extend(number) > rtpstream.MaxMisorder
}

// replace makes the sender of a packet the stream's source.
func (r *Receiver) replace(in *streamState, p *Packet, from Peer) {
	old := in.source
	if old != nil {
		r.flush(in)
		delete(r.arrivals, r.numberingOf(in))
	}
	s := &source{
		ssrc: p.SSRC, lastTimestamp: p.Timestamp,
		window:    window{maxBytes: maxWaitingBytes},
		presence:  presence{from: from, first: p.arrival, heard: p.arrival, lastSign: p.arrival},
		reception: reception{reportAt: Never},
		repairs:   repairs{progress: longAgo, lastSent: longAgo},
	}
	if r.plan.open {
		in.Formats, in.red = []*Format{unknownFormat(p.PayloadType)}, nil
		s.maxBytes = maxOpenBytes
		s.recognition.expectsReport = len(p.GetExtension(TransportSequenceID)) == 2
	}
	if s.format = in.Format(p.PayloadType); s.format == nil || s.format == in.red {
		s.format = in.Formats[0]
	}
	s.timeMapping = newTimeMapping(s.format.ClockRate, p)
	in.source = s
	r.wakeAt(r.now)
	// A report from before a restart says nothing of the new timestamps.
	if early := r.reportOf(in, p.SSRC); early != nil &&
		(old == nil || old.ssrc != p.SSRC || s.between(early.RTPTime, p.Timestamp).Abs() < plausible && (!old.left || early.at > r.bye)) {
		r.takeReport(in, early)
	}
}

// rival is a source that has been sending since the stream's own was last heard.
// If that has stopped for good, as when a sender is killed and started again, nothing is lost.
type rival struct {
	ssrc    uint32
	from    Peer
	packets []slot
	bytes   int
}

type rivals []*rival

func (all rivals) find(ssrc uint32) *rival {
	if i := slices.IndexFunc(all, func(v *rival) bool { return v.ssrc == ssrc }); i >= 0 {
		return all[i]
	}
	return nil
}

func (all *rivals) keep(p *Packet, from Peer) {
	v := all.find(p.SSRC)
	if v == nil {
		v = &rival{ssrc: p.SSRC, from: from}
		*all = append((*all)[:min(len(*all), maxRivals-1)], v)
	}
	v.packets = append(v.packets, slot{data: bytes.Clone(p.Data), since: p.arrival})
	v.bytes += len(p.Data) + rivalOverhead
	// The busiest is first, and the last gives way to the next newcomer.
	slices.SortStableFunc(*all, func(a, b *rival) int { return len(b.packets) - len(a.packets) })
	total := 0
	for _, other := range *all {
		total += other.bytes
	}
	if total > maxRivalBytes {
		*all = slices.Delete(*all, 0, 1)
	}
}

// chooseRival hands a stream to another source, if its own has left or has been silent for longer than it usually is.
func (r *Receiver) chooseRival(in *streamState) {
	s := in.source
	for _, v := range in.rivals {
		outranks := in.declares(v.ssrc) && !in.declares(s.ssrc)
		isStray := len(v.packets) < 2 && !in.InStep && r.reportOf(in, v.ssrc) == nil
		if !isStray && !s.begun && s.taken < 2 && s.report == nil && !in.InStep && !in.declares(s.ssrc) {
			in.source = nil // It was a stray packet itself, which came first.
			outranks = true
		}
		if outranks || !isStray && (s.left || r.isDue(s.lastSign+min(max(2*s.lull, minTakeover), maxTakeover))) {
			r.handOver(in, v)
			return
		}
	}
}

func (r *Receiver) handOver(in *streamState, v *rival) {
	var p Packet
	in.rivals = nil
	for i, kept := range v.packets {
		if p.parse(kept.data, kept.since); i == 0 {
			r.replace(in, &p, v.from)
		}
		r.offer(in, &p)
	}
}
