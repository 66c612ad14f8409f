package session

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtp"

	"gortp/session/congestion"
)

const (
	// paceDeadline is the longest that a packet waits, unless the link has been found full.
	paceDeadline = 100 * time.Millisecond
	// paceOverMean is the least pace, as a multiple of the mean rate, on such a link.
	paceOverMean = 1.5
	// A burst is what leaves in burstTime, or burstBytes, which Linux's default socket buffer holds with room to spare.
	burstTime  = 5 * time.Millisecond
	burstBytes = 60_000
	// It grows to these on a path that passes it at once.
	longBurstTime  = 40 * time.Millisecond
	longBurstBytes = 2 * burstBytes
	// paceSlack is how late a call may be without lowering the rate.
	paceSlack = 3 * time.Millisecond
)

// sendPacer is a leaky bucket that all packets of a session pass.
type sendPacer struct {
	// freeAt is when the packets so far will have left, at the rate.
	freeAt time.Duration
	rate   Bitrate
	// busy says that packets were left waiting, and repaired that the last one was a repair.
	busy, repaired bool
	// deadlines are those of the frames that wait, and queued counts the bytes that were ever queued.
	deadlines []sendDeadline
	queued    int64
	header    rtp.Header
}

// sendDeadline is the time by which the bytes up to a count should have left.
type sendDeadline struct {
	at    time.Duration
	bytes int64
}

// sendGrace gives frames that are pushed together some more time each. The first frames of a
// reordered stream are all due at its start, and are its largest.
type sendGrace struct {
	timestamp   uint32
	at, present time.Duration
	started     bool
}

// deadline gives the time by which a packet should leave.
func (g *sendGrace) deadline(timestamp uint32, now time.Duration) time.Duration {
	const perFrame, most = 33 * time.Millisecond, 200 * time.Millisecond
	if timestamp != g.timestamp || !g.started {
		var grace time.Duration
		if g.started && now-g.at < burstTime {
			grace = min(g.present+perFrame, most)
		}
		*g = sendGrace{timestamp, now, grace, true}
	}
	return now + paceDeadline + g.present
}

// expect notes a packet that has been queued.
func (p *sendPacer) expect(size int, deadline time.Duration) {
	p.queued += int64(size + congestion.Overhead)
	if n := len(p.deadlines); n == 0 || p.deadlines[n-1].at+burstTime < deadline {
		p.deadlines = append(p.deadlines, sendDeadline{at: deadline})
	}
	p.deadlines[len(p.deadlines)-1].bytes = p.queued
}

// needed gives the lowest pace that meets every deadline, when so many bytes wait.
func (p *sendPacer) needed(waiting int64, now time.Duration) (pace Bitrate) {
	left := p.queued - waiting
	p.deadlines = slices.DeleteFunc(p.deadlines, func(d sendDeadline) bool { return d.bytes <= left })
	for _, d := range p.deadlines {
		// After a stall of the caller, what is overdue must not leave in one burst.
		pace = max(pace, congestion.RateOf(d.bytes-left, max(d.at-now, paceDeadline/5)))
	}
	return pace
}

// resume brings the bucket up to now. What is left in it drains at the new rate.
func (p *sendPacer) resume(rate Bitrate, now time.Duration) {
	switch {
	case p.freeAt > now:
		p.freeAt = now + time.Duration(float64(p.freeAt-now)*float64(p.rate)/float64(rate))
	case p.busy:
		p.freeAt = max(p.freeAt, now-paceSlack)
	default:
		p.freeAt = now
	}
	p.rate = rate
}

// backlog gives the bytes of video that wait.
func (s *Sender) backlog() (bytes int64) {
	for _, o := range s.streams {
		if q := &o.packets; !o.config.Audio {
			bytes += q.waitingBytes + int64(q.end-q.unsent)*congestion.Overhead
		}
	}
	return bytes
}

func (s *Sender) paceRate(now time.Duration) Bitrate {
	backlog := s.backlog()
	needed := s.pacer.needed(backlog, now)
	if e := &s.estimate; s.isLimited() && !s.config.Multicast {
		if e.Shared && e.Loss < 0.2 && e.Rate.TimeFor(backlog) > maxWait/2 {
			return 2 * e.Rate // the share of two TCP flows, rather than no picture
		}
		return e.Pace
	}
	return max(needed, s.fit.kept.Times(paceOverMean), s.estimate.Pace, 64_000)
}

// pace sends a burst, and gives the time of the next. Sound never waits.
func (s *Sender) pace(now time.Duration) (next time.Duration) {
	p := &s.pacer
	rate := s.paceRate(now)
	burst := min(burstTime, max(rate.TimeFor(burstBytes), time.Millisecond))
	burst = max(burst, min(rate.TimeFor(min(s.estimate.Burst, longBurstBytes)), longBurstTime))
	p.resume(rate, now)
	spend := func(size int) { p.freeAt += rate.TimeFor(int64(size + congestion.Overhead)) }
	for _, o := range s.streams {
		for o.config.Audio && o.packets.isWaiting() {
			spend(s.sendMedia(o, now))
		}
	}
	for p.freeAt < now+burst {
		size := s.sendNext(now)
		if size == 0 {
			break
		}
		spend(size)
	}
	p.freeAt = min(p.freeAt, now+maxWait) // sound alone may be more than the pace
	if p.busy = p.freeAt >= now+burst && (s.longestWaiting() != nil || len(s.repairs.wanted) > 0 || s.isProbing()); p.busy {
		return p.freeAt
	}
	return s.repairs.next()
}

// sendNext sends one packet, and gives its size or 0. Repairs go first, but take turns with video that waits.
func (s *Sender) sendNext(now time.Duration) int {
	o := s.longestWaiting()
	if o == nil || !s.pacer.repaired {
		if size := s.sendRepair(now); size > 0 {
			s.pacer.repaired = true
			return size
		}
	}
	s.pacer.repaired = false
	if o == nil {
		return s.sendProbe(now)
	}
	return s.sendMedia(o, now)
}

// longestWaiting gives the video whose packet is next, or nil.
func (s *Sender) longestWaiting() (first *Outgoing) {
	for _, o := range s.streams {
		if o.packets.isWaiting() && (first == nil || o.waitingSince() < first.waitingSince()) {
			first = o
		}
	}
	return first
}

func (o *Outgoing) waitingSince() time.Duration { return o.packets.at(o.packets.unsent).at }

// sendMedia sends a stream's next packet, and gives its size.
func (s *Sender) sendMedia(o *Outgoing, now time.Duration) int {
	data := o.packets.take(now).data
	s.overload.sent++
	o.stats.Packets++
	o.stats.Bytes += uint64(len(data))
	o.reports.media.count(s.transmit(o, data, now))
	return len(data)
}

// transmit numbers a packet and sends it. It gives the size of the payload.
func (s *Sender) transmit(o *Outgoing, data []byte, now time.Duration) int {
	h := &s.pacer.header
	size, _ := h.Unmarshal(data) // we wrote it
	if number := h.GetExtension(TransportSequenceID); len(number) == len(blankNumber) {
		binary.BigEndian.PutUint16(number, s.controller.Sent(o.Index, len(data), now))
	}
	s.out.SendRTP(o, data)
	return len(data) - size
}
