package congestion

import (
	"iter"
	"time"

	"github.com/pion/rtcp"
)

const (
	// referenceUnit is that of a feedback packet's reference time.
	referenceUnit = 64 * time.Millisecond
	// groupTime is the sending time of which only the least delayed packet counts, to take out jitter.
	groupTime = 20 * time.Millisecond
	// clockJump is a change of the delay that no queue explains.
	clockJump = 5 * time.Second
)

// feedback turns one receiver's transport-wide feedback into points.
type feedback struct {
	heard time.Duration
	// next is the first number that has not been counted.
	next int64
	// streams are those of which it has had a packet. A receiver on one port knows nothing of the others.
	streams streamSet
	total   totals
	// run counts the packets that were lost in a row.
	run int64
	// lastSent is when the last packet was sent, and calm the time that is left of half the pause before it.
	lastSent, calm time.Duration

	// best is the least delayed packet of the group that began at groupStart.
	best       point
	groupStart time.Duration
	grouping   bool

	points   points
	base     floor
	standing standingQueue
	bursts   burstTrial
}

// isLive reports whether feedback keeps coming.
func (f *feedback) isLive(now time.Duration) bool { return now-f.heard < 2*time.Second }

// Feedback takes a packet of transport-wide feedback (draft-holmer-rmcat-transport-wide-cc-extensions-01 section 3.1).
func (c *Controller) Feedback(packet *rtcp.TransportLayerCC, now time.Duration) {
	number := c.next - int64(uint16(c.next)-packet.BaseSequenceNumber)
	if number < max(c.next-logSize, 0) || number+int64(packet.PacketStatusCount) > c.next {
		return // not about packets that we know
	}
	p := c.pathTo(packet.SenderSSRC, now)
	if p == nil {
		return
	}
	f := &p.feedback
	if !f.isLive(now) || f.next < c.next-logSize {
		f.next, f.grouping, f.points = max(f.next, number), false, f.points[:0]
	}
	f.heard = now
	for ; f.next < number; f.next++ { // their feedback was lost
		f.total.count(c.log[f.next%logSize], true)
		f.total.unknown++
	}
	newest := now + 1
	for arrival, arrived := range arrivals(packet) {
		if sent := c.log[number%logSize]; number == f.next {
			f.next++
			if arrived {
				newest = sent.at
			}
			if closed, ok := f.take(sent, arrival, arrived, max(p.rate, minRate)); ok {
				p.judge(closed, c.demand, now)
			}
		}
		number++
	}
	if newest <= now {
		p.noteRoundTrip(now - newest)
	}
}

// noteRoundTrip takes a time that may include a wait at the receiver, so it believes a fall sooner than a rise.
func (p *path) noteRoundTrip(d time.Duration) {
	if p.roundTrip == 0 || d < p.roundTrip {
		p.roundTrip = d
	}
	p.roundTrip += (d - p.roundTrip) / 4
}

// take counts the next packet, and gives the point of the group before it, if that has ended.
func (f *feedback) take(sent sentPacket, arrival time.Duration, arrived bool, rate Bitrate) (closed point, ok bool) {
	lost := !arrived && f.streams&sent.stream != 0
	f.total.count(sent, !lost)
	f.calm, f.lastSent = max(f.calm, (sent.at-f.lastSent)/2)-rate.TimeFor(int64(sent.size)), sent.at
	if f.calm >= 0 {
		f.total.calm++
	}
	if lost {
		f.bursts.lost(sent)
		if f.run++; f.run == 1 {
			f.total.runs++
		}
		if f.calm >= 0 {
			f.total.calmLost++
		}
	}
	if !arrived {
		return point{}, false
	}
	f.streams |= sent.stream
	f.bursts.arrived(sent, arrival)
	this := point{totals: f.total, sent: sent.at, delay: arrival - sent.at}
	switch {
	case !f.grouping || sent.at-f.groupStart >= groupTime:
		closed, ok = f.best, f.grouping
		f.best, f.groupStart, f.grouping = this, sent.at, true
	case this.delay < f.best.delay:
		this.longestRun = f.best.longestRun
		f.best = this
	}
	f.best.longestRun, f.run = max(f.best.longestRun, f.run), 0
	return closed, ok
}

// arrivals gives, for each packet that the feedback covers, whether it came, and when by the receiver's clock.
func arrivals(packet *rtcp.TransportLayerCC) iter.Seq2[time.Duration, bool] {
	return func(yield func(time.Duration, bool) bool) {
		at := time.Duration(packet.ReferenceTime) * referenceUnit
		deltas, left := packet.RecvDeltas, packet.PacketStatusCount
		for symbol := range symbols(packet.PacketChunks) {
			came := len(deltas) > 0 && (symbol == rtcp.TypeTCCPacketReceivedSmallDelta || symbol == rtcp.TypeTCCPacketReceivedLargeDelta)
			if came {
				at += time.Duration(deltas[0].Delta) * time.Microsecond
				deltas = deltas[1:]
			}
			if left == 0 || !yield(at, came) {
				return
			}
			left--
		}
	}
}

// symbols gives each packet's status. The last chunk may have some to spare.
func symbols(chunks []rtcp.PacketStatusChunk) iter.Seq[uint16] {
	return func(yield func(uint16) bool) {
		for _, chunk := range chunks {
			switch chunk := chunk.(type) {
			case *rtcp.RunLengthChunk:
				for range chunk.RunLength {
					if !yield(chunk.PacketStatusSymbol) {
						return
					}
				}
			case *rtcp.StatusVectorChunk:
				for _, symbol := range chunk.SymbolList {
					if !yield(symbol) {
						return
					}
				}
			}
		}
	}
}
