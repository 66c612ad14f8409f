package capture

import (
	"math/bits"
	"net/netip"
	"time"

	"github.com/pion/rtcp"

	"gortp/capture/datagram"
	"gortp/internal/rtpstream"
)

// FeedbackKind is a kind of RTCP message.
type FeedbackKind uint8

// The kinds.
const (
	PLI FeedbackKind = iota
	FIR
	NACK
	ReceiverReport
	SenderReport
	TransportFeedback
	Bye
)

// Feedback is an RTCP message about a stream.
type Feedback struct {
	Kind FeedbackKind
	// Number and Arrival are those of its datagram.
	Number  int
	Arrival time.Duration
	// Packets counts those that a NACK asks for, or that a receiver has lost in all.
	Packets int
}

// FeedbackReceiver is a Receiver that also takes a stream's RTCP, each message after the packets that came before it.
type FeedbackReceiver interface {
	Receiver
	PushFeedback(Feedback)
}

// addRTCP gives each message to the stream that it is about.
func (s *scanner) addRTCP(d *datagram.Datagram) (err error) {
	add := func(ssrc uint32, kind FeedbackKind, packets int) {
		if stream := s.subjectOf(d, ssrc, kind); stream != nil && err == nil {
			err = stream.addFeedback(Feedback{kind, d.Number, d.Arrival, packets})
		}
	}
	addReports := func(reports []rtcp.ReceptionReport) {
		for _, r := range reports {
			add(r.SSRC, ReceiverReport, max(int(int32(r.TotalLost<<8)>>8), 0)) // duplicates make it negative
		}
	}
	for _, packet := range rtpstream.ReadRTCP(d.Data) {
		switch p := packet.(type) {
		case *rtcp.PictureLossIndication:
			add(p.MediaSSRC, PLI, 0)
		case *rtcp.FullIntraRequest:
			for _, entry := range p.FIR {
				add(entry.SSRC, FIR, 0)
			}
		case *rtcp.TransportLayerNack:
			packets := len(p.Nacks)
			for _, pair := range p.Nacks {
				packets += bits.OnesCount16(uint16(pair.LostPackets))
			}
			add(p.MediaSSRC, NACK, packets)
		case *rtcp.ReceiverReport:
			addReports(p.Reports)
		case *rtcp.SenderReport:
			add(p.SSRC, SenderReport, 0)
			addReports(p.Reports)
		case *rtcp.TransportLayerCC:
			add(p.MediaSSRC, TransportFeedback, 0)
		case *rtcp.Goodbye:
			for _, ssrc := range p.Sources {
				add(ssrc, Bye, 0)
			}
		}
	}
	return err
}

// subjectOf gives nil for an unknown SSRC. A relay sends one SSRC on several ways,
// of which it picks the one that shares most with the message's.
func (s *scanner) subjectOf(d *datagram.Datagram, ssrc uint32, kind FeedbackKind) (best *Stream) {
	sender, receiver := d.Destination, d.Source
	if kind == SenderReport || kind == Bye {
		sender, receiver = receiver, sender
	}
	likeness := func(media, control netip.AddrPort) int {
		switch {
		case media.Addr() != control.Addr():
			return 0
		case control.Port()-media.Port() <= 1: // RTCP has the same port, or the next
			return 2
		}
		return 1
	}
	most := -1
	streams := s.bySSRC[ssrc]
	for _, stream := range streams[max(len(streams)-maxRelatives, 0):] {
		shared := likeness(stream.Source, sender) + likeness(stream.Destination, receiver)
		if shared > most && (!stream.RTX || best == nil) {
			best, most = stream, shared
		}
	}
	return best
}

// addFeedback makes a message wait behind the packets that do.
func (s *Stream) addFeedback(f Feedback) error {
	s.feedback = append(s.feedback, f)
	if len(s.feedback) > Window {
		if err := s.drain(); err != nil {
			return err
		}
	}
	if len(s.order.held) == 0 {
		s.deliverFeedback(f.Number)
	}
	return nil
}

// deliverFeedback passes on the messages up to a packet number.
func (s *Stream) deliverFeedback(number int) {
	for len(s.feedback) > 0 && s.feedback[0].Number <= number {
		if r, ok := s.receiver.(FeedbackReceiver); ok {
			r.PushFeedback(s.feedback[0])
		}
		s.feedback = s.feedback[1:]
	}
}
