// Package linksim is one direction of a network link in virtual time: a bottleneck with a
// drop-tail queue, then delay and loss. The same seed gives the same run.
package linksim

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"
)

// Overhead is what IPv4 and UDP add to a datagram.
const Overhead = 28

// Config describes a link. The zero value delivers everything at once.
type Config struct {
	// Rate gives the bits a second of the bottleneck. Nil or 0 is no limit.
	Rate func(now time.Duration) int64
	// Queue is the longest that a packet may take to pass the bottleneck.
	Queue time.Duration
	// Burst, with a Rate, is the depth in bytes of a token bucket. With no Queue that makes a policer.
	Burst int
	// Jitter is the most that is added to Delay at random. It keeps the order.
	Delay, Jitter time.Duration
	// Loss is the share of packets that are lost behind the bottleneck, in runs of BurstLength on average.
	Loss, BurstLength float64
	// Reorder is the share of packets that come ReorderBy late.
	Reorder   float64
	ReorderBy time.Duration
	// Down says when everything is lost.
	Down func(now time.Duration) bool
	// TCP says when a bulk flow shares the bottleneck, with the same delay each way.
	TCP  func(now time.Duration) bool
	Seed uint64
}

// Fixed is a Rate that does not change.
func Fixed(rate int64) func(time.Duration) int64 { return func(time.Duration) int64 { return rate } }

// During is a Down or a TCP for one period.
func During(from, to time.Duration) func(time.Duration) bool {
	return func(now time.Duration) bool { return from <= now && now < to }
}

type arrival struct {
	at   time.Duration
	port int
	data []byte
}

// Link carries datagrams. Times must not go back from one call to the next.
type Link struct {
	config Config
	random *rand.Rand
	// freeAt is when the bottleneck will have sent all that it has.
	freeAt      time.Duration
	lastArrival time.Duration
	losing      bool
	onTheWay    []arrival
	spare       [][]byte
	tcp         reno
	usage       []tally
}

// New makes an idle link.
func New(config Config) *Link {
	return &Link{config: config, random: rand.New(rand.NewPCG(config.Seed, 1)), freeAt: math.MinInt64}
}

// Send takes a copy of a datagram. The port is the caller's own, and comes back with it.
func (l *Link) Send(port int, datagram []byte, now time.Duration) {
	l.runTCP(now)
	tally := l.tallyAt(now)
	tally.packets++
	leaves, fits := l.enqueue(len(datagram)+Overhead, now)
	if !fits {
		tally.overflowed++
		return
	}
	tally.bytes += len(datagram)
	tally.wait += leaves - now
	if l.loses(now) {
		return
	}
	l.lastArrival = max(l.lastArrival, leaves+l.config.Delay+time.Duration(l.random.Float64()*float64(l.config.Jitter)))
	a := arrival{at: l.lastArrival, port: port}
	if l.random.Float64() < l.config.Reorder {
		a.at += l.config.ReorderBy
	}
	if n := len(l.spare); n > 0 {
		a.data, l.spare = l.spare[n-1][:0], l.spare[:n-1]
	}
	a.data = append(a.data, datagram...)
	place := sort.Search(len(l.onTheWay), func(i int) bool { return l.onTheWay[i].at > a.at })
	l.onTheWay = slices.Insert(l.onTheWay, place, a)
}

func (l *Link) enqueue(size int, now time.Duration) (leaves time.Duration, fits bool) {
	if l.config.Rate == nil || l.config.Rate(now) == 0 {
		return now, true
	}
	timeFor := func(bytes int) time.Duration {
		return time.Duration(8*bytes) * time.Second / time.Duration(l.config.Rate(now))
	}
	leaves = max(now-timeFor(l.config.Burst), l.freeAt) + timeFor(size)
	if leaves-now > l.config.Queue {
		return 0, false
	}
	l.freeAt = leaves
	return max(leaves, now), true
}

// loses is Gilbert's model: a run of losses begins and ends by chance.
func (l *Link) loses(now time.Duration) bool {
	chance := l.config.Loss
	if length := l.config.BurstLength; length > 1 {
		chance /= length * (1 - chance)
		if l.losing {
			chance = 1 - 1/length
		}
	}
	l.losing = l.random.Float64() < chance
	return l.losing || l.config.Down != nil && l.config.Down(now)
}

// Next is the time of the next arrival, or the greatest time if nothing is on the way.
func (l *Link) Next() time.Duration {
	if len(l.onTheWay) == 0 {
		return math.MaxInt64
	}
	return l.onTheWay[0].at
}

// Deliver gives the datagrams that have arrived by now. Each is valid until the function returns.
func (l *Link) Deliver(now time.Duration, to func(port int, datagram []byte, at time.Duration)) {
	for l.Next() <= now {
		a := l.onTheWay[0]
		l.onTheWay = l.onTheWay[1:]
		to(a.port, a.data, a.at)
		l.spare = append(l.spare, a.data)
	}
}

// tallyPeriod is the resolution of Between.
const tallyPeriod = 100 * time.Millisecond

type tally struct {
	packets, overflowed, bytes, tcpBytes int
	wait                                 time.Duration
}

func (l *Link) tallyAt(now time.Duration) *tally {
	for len(l.usage) <= int(now/tallyPeriod) {
		l.usage = append(l.usage, tally{})
	}
	return &l.usage[now/tallyPeriod]
}

// Usage is what the bottleneck saw in a period.
type Usage struct {
	// Packets were sent, and Overflowed is the share of them that did not fit the queue.
	Packets    int
	Overflowed float64
	// Carried are the bits a second of the datagrams that passed, and TCP those of the bulk flow.
	Carried, TCP float64
	// MeanWait is the time that a datagram took to pass.
	MeanWait time.Duration
}

// Between sums up a period, whose ends are multiples of 100 ms.
func (l *Link) Between(from, to time.Duration) Usage {
	l.tallyAt(to)
	var sum tally
	for _, t := range l.usage[from/tallyPeriod : to/tallyPeriod] {
		sum.packets += t.packets
		sum.overflowed += t.overflowed
		sum.bytes += t.bytes
		sum.tcpBytes += t.tcpBytes
		sum.wait += t.wait
	}
	return Usage{
		Packets:    sum.packets,
		Overflowed: float64(sum.overflowed) / float64(max(sum.packets, 1)),
		Carried:    8 * float64(sum.bytes) / (to - from).Seconds(),
		TCP:        8 * float64(sum.tcpBytes) / (to - from).Seconds(),
		MeanWait:   sum.wait / time.Duration(max(sum.packets-sum.overflowed, 1)),
	}
}
