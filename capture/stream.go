package capture

import (
	"fmt"
	"math"
	"net/netip"

	"gortp/internal/rtpstream"
)

// Key tells streams apart.
type Key struct {
	// Source and Destination are zero in a file of rtpstreampay or rtpdump.
	Source, Destination netip.AddrPort
	SSRC                uint32
}

// String gives the SSRC as --ssrc takes it, and the addresses.
func (k Key) String() string {
	name := fmt.Sprintf("SSRC %d (0x%08X)", k.SSRC, k.SSRC)
	if !k.Destination.IsValid() {
		return name
	}
	return fmt.Sprintf("%s from %v to %v", name, k.Source, k.Destination)
}

// Tally counts some of a stream's packets, and has the number of the first.
type Tally struct{ Count, First int }

// Add counts a packet.
func (t *Tally) Add(number int) {
	if t.Count == 0 {
		t.First = number
	}
	t.Count++
}

// Counted words a count, as in "1 packet" and "2 packets".
func Counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Receiver takes the packets of a stream in sequence, each once.
type Receiver interface {
	// Push keeps no reference to the packet. It is out of RED, and one of another
	// payload type than the stream's comes without its Payload.
	Push(*Packet) error
	// Flush comes before a packet with Restart, and at the end.
	Flush() error
}

// Stream is the RTP packets of one SSRC between two ports.
type Stream struct {
	Key
	// PayloadType has the most bytes among its first packets. RED is the type that wraps it, or 0.
	PayloadType, RED uint8
	Format
	Labels
	// Repairs is the stream whose retransmissions it has, if that is known.
	Repairs *Stream

	// Packets are all that were captured. The other tallies are parts of it.
	Packets    Tally
	Reordered  Tally
	Duplicates Tally
	// Unplaced came too late to be put in order, or far out of sequence.
	Unplaced Tally
	// Foreign have another payload type.
	Foreign Tally
	// Repaired came only as retransmissions, and are no part of Packets.
	Repaired Tally
	// Lost counts the sequence numbers that were missing in their turn, and were not repaired.
	Lost int
	// Jitter is of use only if the Format has a ClockRate.
	Jitter Jitter

	scanner    *scanner
	identified bool
	receiver   Receiver // nil if the stream is not wanted
	order      order
	// suspect is a packet far out of sequence, which waits for another to confirm it.
	suspect *Packet
	clock   clock
	// feedback waits for the packets that came before it.
	feedback []Feedback

	// history and latestType are of the packets as they came, for their retransmissions.
	history    rtpstream.History
	latestType uint8
	// tried counts the packets that were tried as retransmissions of other streams.
	tried int
}

// Ticks converts the timestamp of a recent packet to the time since the stream's
// first packet, on the RTP clock. It counts on across wraps, restarts and jumps.
func (s *Stream) Ticks(timestamp uint32) int64 { return int64(s.clock.at(timestamp)) }

// Now is the Ticks of the latest packet.
func (s *Stream) Now() int64 { return int64(s.clock.latest) }

// add takes a packet as it arrives.
func (s *Stream) add(p *Packet) error {
	if s.Packets.Count == 0 {
		s.order.sequence.Reach = history
		s.Jitter.clockRate = s.scanner.clockRate(s.Key, p)
	}
	s.Packets.Add(p.Number)
	repeatsSuspect := s.suspect != nil && p.SequenceNumber == s.suspect.SequenceNumber && p.Timestamp == s.suspect.Timestamp
	if repeatsSuspect || s.order.isDuplicate(p) {
		s.Duplicates.Add(p.Number)
		return nil
	}
	if len(p.Payload) > 0 {
		s.history.Note(&p.Packet)
		s.latestType = p.PayloadType
	}
	if err := s.relay(p); err != nil {
		return err
	}
	return s.place(p)
}

// place carries out the sequence's verdict on a packet.
func (s *Stream) place(p *Packet) error {
	place := s.order.place(p)
	p.index = place.Index
	if place.Dismissed {
		s.dismissSuspect()
	}
	switch place.Step {
	case rtpstream.Suspect:
		s.suspect = s.scanner.pool.copyOf(p)
		return nil
	case rtpstream.Confirmed:
		suspect := s.suspect
		s.suspect = nil
		defer s.scanner.pool.release(suspect)
		if err := s.place(suspect); err != nil {
			return err
		}
		return s.place(p)
	case rtpstream.Restart:
		if err := s.restart(); err != nil {
			return err
		}
	case rtpstream.Behind:
		if s.order.isLate(p) {
			s.Unplaced.Add(p.Number)
			return nil
		}
		s.Reordered.Add(p.Number)
	}
	return s.accept(p)
}

// accept passes a packet on in its turn, and those that have waited for it.
func (s *Stream) accept(p *Packet) error {
	s.order.remember(p)
	if !p.Repaired {
		s.Jitter.add(p)
	}

	var err error
	if s.order.isNext(p) {
		err = s.deliver(p)
	} else {
		s.order.hold(s.scanner.pool.copyOf(p))
	}
	for err == nil && s.order.isDue() {
		err = s.release()
	}
	return err
}

func (s *Stream) dismissSuspect() {
	if s.suspect != nil {
		s.Unplaced.Add(s.suspect.Number)
		s.scanner.pool.release(s.suspect)
		s.suspect = nil
	}
}

// restart ends the sender's run.
func (s *Stream) restart() error {
	err := s.finish()
	s.order.restart()
	s.clock.restarted = true
	s.Jitter.running = false
	return err
}

// release passes on the first of the packets that wait.
func (s *Stream) release() error {
	s.scanner.open(s)
	p := s.order.take()
	defer s.scanner.pool.release(p)
	return s.deliver(p)
}

func (s *Stream) deliver(p *Packet) error {
	s.order.pass(p)
	s.Lost += p.Lost
	if !p.Repaired {
		s.deliverFeedback(p.Number - 1)
	}
	if p.PayloadType != s.PayloadType {
		s.unwrap(p)
	}
	switch {
	case len(p.Payload) == 0 && p.Missing == 0: // padding has any timestamp and payload type
	case p.PayloadType != s.PayloadType:
		s.Foreign.Add(p.Number)
		p.Payload = nil
	default:
		s.clock.advance(p)
	}
	if s.receiver == nil {
		return nil
	}
	return s.receiver.Push(p)
}

// unwrap takes a packet of the stream's type out of RED, which a sender may turn on and off.
func (s *Stream) unwrap(p *Packet) {
	if inner, _, ok := rtpstream.ReadRED(p.Payload); ok && inner == s.PayloadType && (s.Codec != nil || p.PayloadType == s.RED) {
		s.RED = p.PayloadType
		rtpstream.UnwrapRED(&p.Packet)
	}
}

// drain stops waiting for missing packets.
func (s *Stream) drain() error {
	for len(s.order.held) > 0 {
		if err := s.release(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) finish() error {
	s.dismissSuspect()
	if err := s.drain(); err != nil || s.receiver == nil {
		return err
	}
	s.deliverFeedback(math.MaxInt)
	return s.receiver.Flush()
}
