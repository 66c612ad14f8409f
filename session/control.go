package session

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtcp"
)

const (
	// byeGrace is the silence that ends a session, since a BYE can overtake the last packets.
	byeGrace = 500 * time.Millisecond
	// longByeGrace is for when more may be on the way: some component has not said
	// BYE, or has sent more packets than have come.
	longByeGrace = 3 * time.Second
	// maxReports bounds the reports kept for sources that have sent no media yet.
	maxReports = 1024
)

// Peer says how a packet of RTCP arrived, and so how to answer it (RFC 4961).
type Peer struct {
	Transport *Transport
	// Port is the transport's Port or ControlPort.
	Port int
	// Address is the sender's, if that is known.
	Address netip.AddrPort
}

type report struct {
	*rtcp.SenderReport
	peer Peer
	// last says that it came with a BYE which overtook all of the source's media.
	last bool
}

// Control takes a compound packet of RTCP. It gives the lines whose own reports depend on it:
// those whose sources report in it and stay. In a multicast group, the other
// receivers count too, since all share one bandwidth (RFC 3550 section 6.2).
func (r *Receiver) Control(packets []rtcp.Packet, from Peer, now time.Duration) (reporting []*Incoming) {
	var senders []*rtcp.SenderReport
	var byes []uint32
	for _, p := range packets {
		switch p := p.(type) {
		case *rtcp.SenderReport:
			// The rest may be large, and the report is kept.
			senders = append(senders, &rtcp.SenderReport{SSRC: p.SSRC, NTPTime: p.NTPTime, RTPTime: p.RTPTime, PacketCount: p.PacketCount})
		case *rtcp.Goodbye:
			byes = append(byes, p.Sources...)
		}
	}
	if len(senders) == 0 && from.Transport.Address.IsMulticast() {
		reporting = from.Transport.Streams
	}
	for _, sender := range senders {
		streams := r.following(sender.SSRC, from)
		latest := &report{SenderReport: sender, peer: from, last: streams == nil && slices.Contains(byes, sender.SSRC)}
		r.reports = append(r.reports[max(len(r.reports)-maxReports+1, 0):], latest)
		for _, in := range streams {
			r.takeReport(in, latest, now)
			reporting = append(reporting, in.Incoming)
		}
	}
	for _, ssrc := range byes {
		for _, in := range r.following(ssrc, from) {
			in.source.left = true
			r.heard = now
			r.wakeAt(now)
		}
		reporting = nil
	}
	return reporting
}

// following finds the lines that follow a source.
func (r *Receiver) following(ssrc uint32, from Peer) (streams []*streamState) {
	for i := range r.streams {
		in := &r.streams[i]
		if in.source != nil && in.source.ssrc == ssrc && in.Transport.reportsAt(from) {
			streams = append(streams, in)
		}
	}
	return streams
}

// reportsAt reports whether RTCP that arrives in this way is about the transport.
func (t *Transport) reportsAt(from Peer) bool {
	return t == from.Transport || t.declaredPort == from.Port
}

func (r *Receiver) takeReport(in *streamState, latest *report, now time.Duration) {
	s := in.source
	before := s.report
	s.report = latest
	if before == nil || before.peer != latest.peer {
		r.out.ReportTo(in.Incoming, s.ssrc, latest.peer)
	}
	if before == nil && s.canAsk() {
		r.startAsking(s, now)
	}
	s.left = s.left || latest.last
	if !s.anchored || s.left {
		r.wakeAt(now)
	}
}

// endAfterBye ends the session once the sender has left and its packets have stopped.
func (r *Receiver) endAfterBye(now time.Duration) {
	someLeft := false
	grace := byeGrace
	for i := range r.streams {
		s := r.streams[i].source
		left := s != nil && s.left
		someLeft = someLeft || left
		if !left || s.report != nil && s.taken < s.report.PacketCount {
			grace = longByeGrace
		}
	}
	switch {
	case !someLeft || r.ended:
	case now >= r.heard+grace:
		r.End()
	default:
		r.wakeAt(r.heard + grace)
	}
}
