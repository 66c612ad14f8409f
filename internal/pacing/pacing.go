// Package pacing spreads the packets of a large picture over time. Linux's default socket buffer holds about
// 90 packets, so a receiver loses the rest of a picture that comes in one burst. The caller supplies the time.
//
// This package may change in any release.
package pacing

import "time"

const (
	// A full burst has burstPackets of up to packetSize bytes. One every burstInterval is 90 Mbit/s.
	burstPackets  = 32
	packetSize    = 1500
	burstInterval = 4 * time.Millisecond

	// MaxDelay is the most that a Schedule delays a packet. Bursts come closer together to keep to it.
	MaxDelay = 40 * time.Millisecond
)

// Burst is a number of packets that leave together.
type Burst struct {
	Packets int
	// Due is the running time at which their picture is to be sent, and At, no earlier, is when they leave.
	Due, At time.Duration

	rate rate
	// nominal is the interval for a picture that is in no hurry.
	nominal time.Duration
	// preroll is true of a picture before the segment. All of those are due at its start.
	preroll bool
}

// rate allows so many packets at once, and then one in each interval.
type rate struct {
	burst    int
	interval time.Duration
}

func nominalRate(mtu int) rate {
	burst := max(1, burstPackets*packetSize/max(mtu, packetSize))
	return rate{burst, burstInterval / time.Duration(burst)}
}

// bucket is a leaky bucket, kept as the time at which it will be empty.
type bucket struct{ empty time.Duration }

// add puts packets in, and gives the time at which they fit.
func (b *bucket) add(now time.Duration, packets int, r rate) time.Duration {
	b.empty = max(b.empty, now) + time.Duration(packets)*r.interval
	return max(now, b.empty-time.Duration(r.burst)*r.interval)
}

// Schedule gives the packets of one segment their times of departure. The zero value is ready for use.
type Schedule struct {
	bucket bucket
	last   Burst
	left   int // packets of the picture that are in no burst yet
}

// Add takes the packets of a picture, or of a part of one, for Next to give out. due counts from the segment's
// start. Packets leave in order, so no picture is due before the one that it follows.
func (s *Schedule) Add(due time.Duration, packets, mtu int) {
	s.left = packets
	s.last.preroll = due < 0
	s.last.Due = max(due, s.last.Due)

	// A quarter of the time that is left stays for what follows, which may be the rest of the same picture.
	available := (MaxDelay - max(0, s.bucket.empty-s.last.Due)) * 3 / 4
	s.last.rate = nominalRate(mtu)
	s.last.nominal = s.last.rate.interval
	if packets <= 2*s.last.rate.burst { // which a socket holds whole
		s.last.rate.burst = max(s.last.rate.burst, packets)
	}
	s.last.rate.interval = min(s.last.rate.interval, available/time.Duration(max(packets, 1)))
}

// Next gives the next burst of the packets that Add took.
func (s *Schedule) Next() Burst {
	b := &s.last
	b.Packets = min(s.left, b.rate.burst)
	b.At = max(b.At, s.bucket.add(b.Due, b.Packets, b.rate))
	s.left -= b.Packets
	return *b
}
