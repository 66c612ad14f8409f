package session

import (
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
)

// longGap is the most packets of one gap that are awaited, and how far behind the
// window a packet still counts as late.
const longGap = 3000

// offer takes a packet with the SSRC of a line's source.
func (r *Receiver) offer(in *streamState, p *rtp.Packet, now time.Duration) {
	s := in.source
	s.sequence.Reach = len(s.waiting()) + longGap
	place := s.sequence.Next(&p.Header)
	switch place.Step {
	case rtpstream.Suspect:
		copyPacket(&s.suspect, p)
		return
	case rtpstream.Confirmed:
		first, second := &s.suspect, p
		if int16(second.SequenceNumber-first.SequenceNumber) < 0 {
			first, second = second, first
		}
		r.offer(in, first, now)
		r.offer(in, second, now)
		return
	case rtpstream.First:
		s.next = place.Index - lookBack
	case rtpstream.Restart:
		if s.hasNewTimestamps(p.Timestamp, now) {
			r.replace(in, s.format, &p.Header, now)
			r.offer(in, p, now)
			return
		}
		r.release(in, Never)
		s.next = place.Index
	default:
		if place.Missing > longGap {
			r.release(in, Never)
			in.counts.Lost.Add(uint64(place.Missing))
			s.next = place.Index
		}
	}
	s.heard, s.lastTimestamp = now, p.Timestamp
	r.add(in, place.Index, p, now)
}

// repair takes a packet that has been restored from a retransmission.
func (r *Receiver) repair(in *streamState, p *rtp.Packet, now time.Duration) {
	s := in.source
	index := s.sequence.Extend(p.SequenceNumber)
	// The packets before the first of a sparse atlas may be from long before we joined.
	stale := !s.anchored && between(p.Timestamp, s.firstTimestamp) > maxLead
	if stale || index >= s.end()+lookAhead {
		return
	}
	if index >= s.end() {
		s.sequence.Skip(int(index - s.sequence.Highest()))
	}
	if r.add(in, index, p, now) {
		in.counts.Repaired.Add(1)
	}
}

func (r *Receiver) add(in *streamState, index rtpstream.Index, p *rtp.Packet, now time.Duration) bool {
	s := in.source
	gap := index - s.end()
	if !s.add(index, p, now) {
		return false
	}
	s.taken++
	if s.left { // This may be the last packet that its final report counts.
		r.wakeAt(now)
	}
	if gap >= 0 {
		r.expectMore(s, now)
	}
	if gap > 0 && s.canAsk() {
		r.wakeAt(now)
	}
	r.release(in, now)
	return true
}
