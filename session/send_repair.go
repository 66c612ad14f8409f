package session

import (
	"cmp"
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/session/congestion"
)

const (
	// sendHistory is the most that a Receiver waits. Packets are kept so long while that takes no more than historyBytes.
	sendHistory  = 3 * time.Second
	historyBytes = 3 << 19
	minHistory   = 300 * time.Millisecond
	// Repairs may add repairShare to the media's rate, and save up that allowance for as long as a Receiver waits.
	repairShare = 0.5
	// maxWanted bounds the repairs that wait.
	maxWanted = 8192
)

// sendRepairs has the packets that receivers have asked for (RFC 4588).
type sendRepairs struct {
	// wanted has the oldest packet first, since that one holds up the receiver.
	wanted []wantedPacket
	// allowedAt is when the repairs so far will have been paid for.
	allowedAt time.Duration
	// scratch has the retransmissions of one Advance.
	scratch, payload []byte
	packet           rtp.Packet
}

type wantedPacket struct {
	stream *Outgoing
	number uint16
	sentAt time.Duration
}

func (r *sendRepairs) next() time.Duration {
	if len(r.wanted) == 0 {
		return Never
	}
	return r.allowedAt - sendHistory
}

func (s *Sender) canRepeat(o *Outgoing) bool {
	return s.config.Retransmission && o.config.RTXSSRC != 0 && o.state < outgoingLeaving
}

// historyTime is how long a packet can be asked for. At a high rate it is only as long as a
// few repairs take, since a stream that cycles through less memory takes less CPU time.
func (s *Sender) historyTime() time.Duration {
	if !s.config.Retransmission {
		return 0
	}
	needed := time.Second
	if roundTrip := s.estimate.RoundTrip; roundTrip > 0 {
		needed = minHistory + 6*roundTrip
	}
	return min(max(needed, max(s.fit.kept, 1).TimeFor(historyBytes)), sendHistory)
}

// takeNACK queues the packets that can be repeated. One that is still on its way as a repair is not sent again.
func (s *Sender) takeNACK(o *Outgoing, nack *rtcp.TransportLayerNack, now time.Duration) {
	for _, pair := range nack.Nacks {
		for number := range pair.Range {
			o.stats.Requested++
			p := o.packets.find(number)
			if p == nil || p.wanted || now < p.repeatAt || !s.canRepeat(o) || len(s.repairs.wanted) == maxWanted {
				continue
			}
			p.wanted = true
			s.repairs.wanted = append(s.repairs.wanted, wantedPacket{o, number, p.at})
		}
	}
	slices.SortStableFunc(s.repairs.wanted, func(a, b wantedPacket) int { return cmp.Compare(a.sentAt, b.sentAt) })
}

// repairRate is the most that repairs may take. Under a limit of the user's, that is what the media leave.
func (s *Sender) repairRate() Bitrate {
	rate := s.fit.kept.Times(repairShare)
	if limit := s.fit.maxBitrate; limit > 0 {
		rate = min(rate, max(limit-s.fit.kept, limit/20))
	}
	return max(rate, 32_000)
}

// sendRepair sends the next repair that is allowed, and gives its size or 0.
func (s *Sender) sendRepair(now time.Duration) (size int) {
	r := &s.repairs
	for size == 0 && r.next() <= now {
		o, number := r.wanted[0].stream, r.wanted[0].number
		r.wanted = r.wanted[1:]
		p := o.packets.find(number)
		if p == nil || !s.canRepeat(o) {
			continue
		}
		// The round trip may be overrated, and the queue's part of it is not.
		p.wanted, p.repeatAt = false, now+(s.estimate.RoundTrip+s.estimate.Queue)/2
		if size = s.repeat(o, p, now); size > 0 {
			o.stats.Retransmitted++
			o.reports.repairedAt = now
			r.allowedAt = max(r.allowedAt, now) + s.repairRate().TimeFor(int64(size+congestion.Overhead))
		}
	}
	return size
}

func (s *Sender) isProbing() bool { return s.estimate.Probe && s.isLimited() }

// prober gives the stream whose packets are repeated as probes, or nil.
func (s *Sender) prober() *Outgoing {
	for _, o := range s.streams {
		if s.canRepeat(o) && o.state == outgoingOpen && !o.config.Audio && o.packets.oldest < o.packets.unsent {
			return o
		}
	}
	return nil
}

// sendProbe repeats one of the last packets if the estimate asks for padding, and gives its size or 0.
func (s *Sender) sendProbe(now time.Duration) (size int) {
	const recent = 16
	o := s.prober()
	if o == nil || !s.isProbing() {
		return 0
	}
	q := &o.packets
	if p := q.at(q.unsent - 1 - int(o.stats.Probes%uint64(min(recent, q.unsent-q.oldest)))); p.data != nil {
		size = s.repeat(o, p, now)
	}
	o.stats.Probes++
	return size
}

// repeat sends a packet as a retransmission, and gives that one's size. It gives 0 for a payload type that has none.
func (s *Sender) repeat(o *Outgoing, original *queuedPacket, now time.Duration) int {
	r := &s.repairs
	p := &r.packet
	if p.Unmarshal(original.data) != nil || p.PayloadType != o.config.PayloadType {
		return 0
	}
	o.rtxSequence++
	rtpstream.WrapRTX(p, rtpstream.Label{SSRC: o.config.RTXSSRC, PayloadType: o.config.RTXType, SequenceNumber: o.rtxSequence}, r.payload)
	r.payload = p.Payload
	start, size := len(r.scratch), p.MarshalSize()
	r.scratch = slices.Grow(r.scratch, size)[:start+size]
	_, _ = p.MarshalTo(r.scratch[start:]) // it has been parsed, and has room
	o.reports.rtx.count(s.transmit(o, r.scratch[start:], now))
	return size
}
