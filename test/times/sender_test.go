// Package times_test holds the depayloaders to the promises of docs/times.md. Generated senders go through
// GStreamer's own jitter buffer. That takes a packet's DTS for its time of arrival, so no real time passes.
package times_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/vvctest"
)

const ms = time.Millisecond

func TestMain(m *testing.M) { gsttest.Main(m) }

// picture is one that a sender sends.
type picture struct {
	vvctest.Picture
	// stamp is its timestamp as a time. captured and arrival are by the receiver's clock.
	stamp, captured, arrival time.Duration
	ssrc                     uint32
	lost                     bool
	// reference is its reference timestamp, or zero.
	reference time.Duration
}

func (p picture) isKey() bool { return p.Type >= vvc.TypeIDRWRADL }

// sender describes a stream, and has its pictures in decoding order.
type sender struct {
	settings
	reorder  int
	pictures []picture
	// came is when each has come, which is after its arrival if interleaving has held it.
	came []time.Duration
}

type settings struct {
	vp9             bool
	group           int
	closed, leading bool
	// thinned keeps one picture in so many.
	thinned, maxDONDiff int
	period, jitter      time.Duration
	// start is when the first picture comes. With late, the receiver has missed the first groups.
	start  time.Duration
	late   bool
	pacing pacing
}

// pacing is when a sender sends its pictures.
type pacing int

const (
	// evenly is one each period, as from a file.
	evenly pacing = iota
	// afterAWait is the same after the first picture, once the first group has been captured. An encoder does that.
	afterAWait
	// byGroups is each group at once, when its last picture has been captured.
	byGroups
)

func pick[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

func randomSettings(random *rand.Rand) settings {
	s := settings{
		group: pick(random, 1, 1, 1, 2, 3, 4, 8, 12, 16, 32, 64), closed: pick(random, false, true), thinned: 1,
		period: time.Second / pick[time.Duration](random, 24, 25, 30, 50, 60), jitter: pick(random, 0, 2*ms, 20*ms),
		start: pick(random, 0, 2*time.Second, time.Hour), late: pick(random, false, false, true),
	}
	s.vp9 = s.group == 1 && pick(random, false, true)
	s.leading = s.group > 1 && pick(random, false, true)
	if s.group%8 == 0 {
		s.thinned = pick(random, 1, 1, 1, 2, 4)
	}
	if !s.vp9 {
		s.maxDONDiff = pick(random, 0, 0, 0, 5)
	}
	return s
}

// sequence gives the pictures from one key picture to the next, as a hierarchical encoder orders them: 0, 4, 2, 1, 3, 8...
// It also gives by how much the order counts of the next sequence's pictures lie ahead.
func (s settings) sequence(first bool) (pictures []vvctest.Picture, length int) {
	var fill func(low, high int, unitType uint8)
	fill = func(low, high int, unitType uint8) {
		if middle := (low + high) / 2; high-low > s.thinned {
			pictures = append(pictures, vvctest.Picture{Type: unitType, TemporalID: 1, Order: middle})
			fill(low, middle, unitType)
			fill(middle, high, unitType)
		}
	}
	key := vvctest.Picture{Type: vvc.TypeIDRWRADL}
	switch {
	case !first && !s.closed:
		key = vvctest.Picture{Type: vvc.TypeCRA, Order: s.group - 1}
		pictures = append(pictures, key)
		fill(-1, key.Order, vvc.TypeRASL)
	case s.leading:
		key.Order = s.group - 1
		pictures = append(pictures, key)
		fill(-1, key.Order, vvc.TypeRADL)
	default:
		pictures = append(pictures, key)
	}
	top := key.Order
	for ; top-key.Order < 32; top += s.group {
		pictures = append(pictures, vvctest.Picture{Order: top + s.group})
		fill(top, top+s.group, vvc.TypeTrail)
	}
	return pictures, top + 1
}

// send makes a sound sender.
func (s settings) send(random *rand.Rand, length time.Duration) *sender {
	out := &sender{settings: s}
	for shown := 0; time.Duration(shown)*s.period < length; {
		pictures, counts := s.sequence(shown == 0)
		for _, p := range pictures {
			stamp := time.Duration(shown+p.Order) * s.period
			if !s.closed {
				p.Order += shown
			}
			out.pictures = append(out.pictures, picture{Picture: p, stamp: stamp, ssrc: 1})
		}
		shown += counts
	}

	var stamps []time.Duration
	for _, p := range out.pictures {
		place, _ := slices.BinarySearch(stamps, p.stamp)
		out.reorder = max(out.reorder, len(stamps)-place)
		stamps = slices.Insert(stamps, place, p.stamp)
	}
	for gone := s.thinned; gone > 1; gone /= 2 {
		out.reorder++ // thinning leaves the parameter sets as they are
	}
	first := 0
	if s.late {
		first = 1 + random.IntN(len(stamps)/8)
	}
	out.pictures, stamps = out.pictures[first:], stamps[first:]
	var arrival time.Duration
	for i := range out.pictures {
		p := &out.pictures[i]
		sent := stamps[i] - stamps[0]
		switch {
		case s.pacing == byGroups:
			sent = p.stamp - out.pictures[0].stamp
		case s.pacing == afterAWait && i > 0 && !s.leading && !s.late:
			sent += time.Duration(s.group-s.thinned) * s.period
		}
		arrival = max(arrival, s.start+sent+time.Duration(random.Int64N(int64(s.jitter)+1)))
		p.arrival, p.captured = arrival, s.start+p.stamp-stamps[0]
		p.SPS.Reorder = uint32(out.reorder)
	}
	return out
}

// from changes the pictures that arrive from some time after the start.
func (s *sender) from(at time.Duration, change func(*picture)) {
	for i := range s.pictures {
		if p := &s.pictures[i]; p.arrival >= s.start+at {
			change(p)
		}
	}
}

// reference gives the pictures their times of capture as a jitter buffer does, from a report every so often and the timestamps.
func (s *sender) reference(interval time.Duration) {
	report := s.pictures[0]
	s.from(0, func(p *picture) {
		if p.arrival >= report.arrival+interval || interval == 0 || p.ssrc != report.ssrc {
			report = *p
		}
		p.reference = 1e9*time.Second + report.captured + p.stamp - report.stamp
	})
}

// fault is what can be wrong with a sender or a link. One that is an event is over 10 s after the start of the stream.
type fault struct {
	name  string
	event bool
	apply func(*sender, *rand.Rand)
	// percent is how far the clock is wrong, and jump how far the timestamps jump.
	percent, jump time.Duration
}

func eventTime(random *rand.Rand) time.Duration {
	return 7*time.Second + time.Duration(random.IntN(2000))*ms
}

func clockFault(percent time.Duration) fault {
	return fault{name: fmt.Sprintf("a clock at %d%%", int(percent)), percent: (percent - 100).Abs(), apply: func(s *sender, _ *rand.Rand) {
		s.from(0, func(p *picture) { p.stamp = p.stamp * percent / 100 })
	}}
}

func jump(by time.Duration) fault {
	return fault{name: fmt.Sprint("a jump of ", by), event: true, jump: by.Abs(), apply: func(s *sender, random *rand.Rand) {
		s.from(eventTime(random), func(p *picture) { p.stamp += by })
	}}
}

func pause(name string, stamps time.Duration) fault {
	return fault{name: name, event: true, apply: func(s *sender, random *rand.Rand) {
		const length = 5 * time.Second
		at := eventTime(random)
		// The camera stops, and the encoder finishes its group.
		newest := time.Duration(-1)
		for _, p := range s.pictures {
			if p.arrival < s.start+at {
				newest = max(newest, p.stamp)
			}
		}
		s.from(at, func(p *picture) {
			if p.stamp > newest {
				p.stamp, p.captured, p.arrival = p.stamp+stamps*length, p.captured+length, p.arrival+length
			}
		})
	}}
}

var faults = []fault{
	clockFault(84), clockFault(99), clockFault(101), clockFault(120),
	{name: "timestamps in bursts", apply: func(s *sender, _ *rand.Rand) {
		s.from(0, func(p *picture) { p.stamp = p.stamp.Truncate(4*s.period) + p.stamp/s.period%4*time.Second/90000 })
	}},
	jump(time.Hour), jump(-time.Hour), jump(4 * time.Second), jump(-500 * ms),
	pause("a pause", 1), pause("a pause that the timestamps hide", 0),
	{name: "an outage", event: true, apply: func(s *sender, random *rand.Rand) {
		at := eventTime(random)
		s.from(at, func(p *picture) { p.lost = p.arrival < s.start+at+5*time.Second })
	}},
	{name: "a stall", event: true, apply: func(s *sender, random *rand.Rand) {
		at := eventTime(random)
		s.from(at, func(p *picture) { p.arrival = max(p.arrival, s.start+at+600*ms) })
	}},
	{name: "a restart", event: true, apply: func(s *sender, random *rand.Rand) {
		at := s.start + eventTime(random)
		s.pictures = slices.DeleteFunc(s.pictures, func(p picture) bool { return p.arrival >= at })
		again := s.settings
		again.start, again.late = at+3*time.Second, false
		for _, p := range again.send(random, 30*time.Second).pictures {
			p.ssrc, p.stamp = 2, p.stamp+time.Hour
			s.pictures = append(s.pictures, p)
		}
	}},
}
