// Package congestion estimates what a network path carries, from transport-wide feedback or
// else from receiver reports. docs/sessions.md describes the method. The caller supplies the time.
//
// This package may change in any release.
package congestion

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Bitrate is in bits a second.
type Bitrate int64

// RateOf gives the rate of so many bytes in a time above 0.
func RateOf(bytes int64, d time.Duration) Bitrate { return Bitrate(8 * float64(bytes) / d.Seconds()) }

// Times scales a rate.
func (b Bitrate) Times(factor float64) Bitrate { return Bitrate(float64(b) * factor) }

// TimeFor gives how long some bytes take at a rate above 0.
func (b Bitrate) TimeFor(bytes int64) time.Duration {
	return time.Duration(8 * float64(bytes) * float64(time.Second) / float64(b))
}

const (
	// Overhead is what IPv4 and UDP add to a datagram. All rates here count it.
	Overhead = 28
	// logSize is half of the transport-wide numbers, so that feedback is never ambiguous.
	logSize = 1 << 15
	// maxReceivers bounds the paths that are followed. More are ignored until one falls silent.
	maxReceivers = 64
	// forgetAfter is the silence after which a receiver no longer counts: three reports of RFC 3550.
	forgetAfter = 15 * time.Second
)

// Estimate is what is known of the slowest path. The zero value says that no receiver reports.
type Estimate struct {
	// Rate is the most that the path is known to carry.
	Rate Bitrate
	// Limited says that the path has been full, so that Rate is also the most that should be sent on average.
	Limited bool
	// Shared says that another flow keeps up a queue, and that Rate is what a TCP flow would get.
	Shared bool
	// Pace is the rate at which to send what waits. It is above Rate while the path shows room.
	Pace Bitrate
	// Burst is how many bytes may leave at once, or 0 where the path has not shown such room.
	Burst int64
	// Probe asks for padding, to fill up to Pace.
	Probe bool
	// Queue is the time that packets wait in the network, and RoundTrip includes it.
	Queue, RoundTrip time.Duration
	// RandomLoss is the share of packets that is lost without congestion, and Loss the recent share of all that are.
	RandomLoss, Loss float64
}

// Demand is what the sender would do on a path without a limit.
type Demand struct {
	Rate Bitrate
	// CanProbe says that it has padding to send.
	CanProbe bool
}

// Controller follows the paths to all receivers of a session. The zero value is ready for use.
type Controller struct {
	// log has the latest packets by their transport-wide number, and next is the number after them.
	log       []sentPacket
	next      int64
	sentBytes int64
	demand    Demand
	paths     []*path
}

type sentPacket struct {
	at     time.Duration
	size   int32
	stream streamSet
}

// streamSet has a bit for each stream. Beyond 32, streams share bits.
type streamSet uint32

// Sent notes a datagram of a stream, and gives its transport-wide sequence number. They start at 0.
func (c *Controller) Sent(stream, size int, now time.Duration) uint16 {
	if len(c.log) < logSize {
		c.log = append(c.log, sentPacket{})
	}
	c.log[c.next%logSize] = sentPacket{at: now, size: int32(size + Overhead), stream: 1 << (stream % 32)}
	c.sentBytes += int64(size + Overhead)
	c.next++
	return uint16(c.next - 1)
}

// Leave forgets a receiver that has said BYE.
func (c *Controller) Leave(receiver uint32) {
	c.paths = slices.DeleteFunc(c.paths, func(p *path) bool { return p.receiver == receiver })
}

// Estimate gives the present state, and starts the probes that the demand calls for.
func (c *Controller) Estimate(demand Demand, now time.Duration) Estimate {
	c.demand = demand
	c.paths = slices.DeleteFunc(c.paths, func(p *path) bool { return now-p.heard > forgetAfter })
	if len(c.paths) == 0 {
		return Estimate{}
	}
	slowest := slices.MinFunc(c.paths, func(a, b *path) int {
		return cmp.Or(cmp.Compare(a.limit(), b.limit()), cmp.Compare(a.rate, b.rate))
	})
	return slowest.estimate(demand, now)
}

// pathTo gives nil for one receiver too many.
func (c *Controller) pathTo(receiver uint32, now time.Duration) *path {
	i := slices.IndexFunc(c.paths, func(p *path) bool { return p.receiver == receiver })
	if i < 0 {
		if i = len(c.paths); i == maxReceivers {
			return nil
		}
		c.paths = append(c.paths, newPath(receiver, now))
	}
	c.paths[i].heard = now
	return c.paths[i]
}

// share is a ratio that forgets.
type share struct{ part, whole float64 }

func (s *share) add(part, whole int64, elapsed, memory time.Duration) {
	weight := math.Exp(-float64(elapsed) / float64(memory))
	s.part = s.part*weight + float64(part)
	s.whole = s.whole*weight + float64(whole)
}

// value counts some packets more than there were, so that the first few say little.
func (s *share) value() float64 { return s.part / (s.whole + 20) }

// doubt is how far the value may be off, for lack of packets.
func (s *share) doubt() float64 { return 0.5 / math.Sqrt(s.whole+20) }
