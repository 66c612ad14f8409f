package session

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pion/rtcp"
)

const (
	// byeGrace is the silence that ends a source, since a BYE can overtake the last packets.
	byeGrace = 500 * time.Millisecond
	// longByeGrace is for when more may be on the way: some stream has not said
	// BYE, or has sent more packets than have come.
	longByeGrace = 3 * time.Second
	// maxReports bounds the reports kept for sources that have sent no media yet.
	maxReports = 1024
)

// Peer says how a datagram arrived, and so how to answer it (RFC 4961).
type Peer struct {
	Transport *Transport
	// Port is the transport's Port or ControlPort.
	Port int
	// Address is that of the other end. For a datagram that arrives, it may be unknown.
	Address netip.AddrPort
}

// report is a sender report, with what came along with it.
type report struct {
	rtcp.SenderReport
	peer  Peer
	at    time.Duration
	cname string
	// ours says that it is from a Sender.
	ours bool
	// last says that it came with a BYE.
	last bool
}

// control takes a compound packet of RTCP.
func (r *Receiver) control(packets []rtcp.Packet, from Peer, now time.Duration) {
	var byes []uint32
	var descriptions []rtcp.SourceDescriptionChunk
	for _, p := range packets {
		switch p := p.(type) {
		case *rtcp.Goodbye:
			byes = append(byes, p.Sources...)
		case *rtcp.SourceDescription:
			descriptions = append(descriptions, p.Chunks...)
		case *rtcp.ReceiverReport:
			if from.Transport.Address.IsMulticast() && p.SSRC != r.config.SSRC {
				r.reporter.addMember(p.SSRC, now)
			}
		}
	}
	for _, p := range packets {
		if sender, ok := p.(*rtcp.SenderReport); ok {
			latest := &report{peer: from, at: now, last: slices.Contains(byes, sender.SSRC)}
			// The rest may be large, and the report is kept.
			latest.SSRC, latest.NTPTime, latest.RTPTime, latest.PacketCount = sender.SSRC, sender.NTPTime, sender.RTPTime, sender.PacketCount
			latest.describe(descriptions)
			r.addReport(latest)
		}
	}
	for _, in := range r.streams {
		if s := in.source; s != nil && slices.Contains(byes, s.ssrc) && in.Transport.reportsAt(from) && s.isAt(from) {
			s.left, r.bye = true, now
			r.wakeAt(r.now)
		}
	}
}

func (p *report) describe(descriptions []rtcp.SourceDescriptionChunk) {
	for _, chunk := range descriptions {
		for _, item := range chunk.Items {
			switch {
			case chunk.Source != p.SSRC:
			case item.Type == rtcp.SDESCNAME:
				p.cname = item.Text
			case item.Type == rtcp.SDESTool:
				p.ours = strings.HasPrefix(item.Text, Tool)
			}
		}
	}
}

func (r *Receiver) addReport(latest *report) {
	r.reports = slices.DeleteFunc(r.reports, func(old *report) bool {
		return old.SSRC == latest.SSRC && old.peer.Transport == latest.peer.Transport
	})
	r.reports = append(r.reports[max(len(r.reports)-maxReports+1, 0):], latest)
	for _, in := range r.streams {
		s := in.source
		if s != nil && s.ssrc == latest.SSRC && in.Transport.reportsAt(latest.peer) && (s.report == nil || s.isAt(latest.peer)) {
			r.takeReport(in, latest)
			r.takeSign(in, latest.at)
		}
	}
}

// reportOf finds the latest report of a source that may not be the stream's yet.
func (r *Receiver) reportOf(in *streamState, ssrc uint32) *report {
	for _, early := range slices.Backward(r.reports) {
		if early.SSRC == ssrc && in.Transport.reportsAt(early.peer) {
			return early
		}
	}
	return nil
}

// reportsAt reports whether RTCP that arrives in this way is about the transport.
func (t *Transport) reportsAt(from Peer) bool {
	return t == from.Transport || t.declaredPort == from.Port
}

func (r *Receiver) takeReport(in *streamState, latest *report) {
	s := in.source
	before, couldAsk := s.report, r.canAsk(in)
	s.report = latest
	if before != nil {
		latest.ours = latest.ours || before.ours
	}
	if r.plan.open && latest.ours {
		s.format.assumeSender()
	}
	if !couldAsk && r.canAsk(in) {
		r.startAsking(s)
	}
	// A source that reports after its end has come back.
	s.left = latest.last || s.left && !s.finished
	if s.taken >= latest.PacketCount || before != nil && before.PacketCount == latest.PacketCount {
		s.idleAt = latest.at
	}
	if s.taken < latest.PacketCount {
		s.repairs.tail.remaining = max(s.repairs.tail.remaining, 1)
	}
	if latest.NTPTime != 0 { // which says that the sender has no notion of the time (RFC 3550 section 6.4.1)
		s.wallclock = latest
		s.transit.add(latest)
		r.lineUp()
	}
	r.wakeAt(r.now)
}

// graceOf gives how long a source that has left is still listened to.
func graceOf(s *source) time.Duration {
	if s == nil || !s.left || s.report != nil && s.taken < s.report.PacketCount {
		return longByeGrace
	}
	return byeGrace
}

// finishAfterBye tells of a source that has left, once its packets have stopped.
func (r *Receiver) finishAfterBye(in *streamState) {
	s := in.source
	if s.left && !s.finished && r.isDue(max(s.heard, r.bye)+graceOf(s)) {
		s.finished = true
		if r.flush(in); s.begun && !r.ending {
			r.out.Left(in.Incoming)
		}
	}
}

// endAfterBye ends the session once the sender has left and its packets have stopped.
func (r *Receiver) endAfterBye() {
	someLeft := false
	var grace time.Duration
	for _, in := range r.streams {
		someLeft = someLeft || in.source != nil && in.source.left
		grace = max(grace, graceOf(in.source))
	}
	if r.config.EndAtBye && someLeft && r.isDue(max(r.heard, r.bye)+grace) {
		r.End()
	}
}
