package capture

import (
	"fmt"
	"math"
	"net/netip"
	"time"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

// Key tells streams apart.
type Key struct {
	// Source and Destination are zero in a file of rtpstreampay.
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
	// Push keeps no reference to the packet. One of another payload type than
	// the stream's comes without its Payload.
	Push(*Packet) error
	// Flush comes before a packet with Restart, and at the end.
	Flush() error
}

// Stream is the RTP packets of one SSRC between two ports.
type Stream struct {
	Key
	// PayloadType has the most bytes among its first packets.
	PayloadType uint8
	Format

	// Packets are all that were captured. The other tallies are parts of it.
	Packets    Tally
	Reordered  Tally
	Duplicates Tally
	// Unplaced came too late to be put in order, or far out of sequence.
	Unplaced Tally
	// Foreign have another payload type.
	Foreign Tally
	// Lost counts the sequence numbers that were missing in their turn.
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
}

// Ticks converts the timestamp of a recent packet to the time since the stream's
// first packet, on the RTP clock. It counts on across wraps and restarts.
func (s *Stream) Ticks(timestamp uint32) int64 { return int64(s.clock.At(timestamp)) }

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
	s.Jitter.add(p)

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
	if !s.identified {
		s.scanner.open(s)
	}
	p := s.order.take()
	defer s.scanner.pool.release(p)
	return s.deliver(p)
}

func (s *Stream) deliver(p *Packet) error {
	s.order.pass(p)
	s.Lost += p.Lost
	if p.PayloadType != s.PayloadType {
		s.Foreign.Add(p.Number)
		p.Payload = nil
	} else {
		s.clock.advance(p)
	}
	if s.receiver == nil {
		return nil
	}
	return s.receiver.Push(p)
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
	return s.receiver.Flush()
}

// clock is an RTP clock that counts on across the sender's restarts.
type clock struct {
	rtpstream.Clock
	// restarted says that the next packet begins a new run.
	restarted bool
	// latest and arrival describe the latest packet, and end is just after the highest ticks so far.
	latest, end rtpstream.Ticks
	arrival     time.Duration
}

func (c *clock) advance(p *Packet) {
	// A restart is as long as the capture shows, and at least a usual frame.
	const shortestPause = time.Second / 30
	if c.restarted {
		c.Set(p.Timestamp, c.end+rtpstream.Video.Ticks(max(p.Arrival-c.arrival, shortestPause)))
		c.restarted = false
	}
	c.latest = c.Advance(p.Timestamp)
	c.arrival = p.Arrival
	c.end = max(c.end, c.latest+1)
}

// Jitter is the interarrival jitter of RFC 3550 section 6.4.1, in seconds.
type Jitter struct {
	// Max is its highest value.
	Max float64

	clockRate    int
	current, sum float64
	samples      int
	// running is false before the first packet of each run of the sender.
	running   bool
	timestamp uint32
	arrival   time.Duration
}

// Mean is the average over all packets. There is none in a capture without times.
func (j *Jitter) Mean() (seconds float64, ok bool) {
	return j.sum / float64(max(j.samples, 1)), j.samples > 0
}

func (j *Jitter) add(p *Packet) {
	if p.Arrival == payload.NoTime {
		return
	}
	if j.running {
		transit := (p.Arrival - j.arrival).Seconds() - float64(rtpstream.Between(j.timestamp, p.Timestamp))/float64(j.clockRate)
		j.current += (math.Abs(transit) - j.current) / 16
		j.Max = max(j.Max, j.current)
		j.sum += j.current
		j.samples++
	}
	j.running = true
	j.timestamp = p.Timestamp
	j.arrival = p.Arrival
}
