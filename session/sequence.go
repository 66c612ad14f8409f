package session

import "gortp/internal/rtpstream"

// longGap is the most packets of one gap that are awaited, and how far behind the
// window a packet still counts as late.
const longGap = 3000

// offer takes a packet with the SSRC of a stream's source.
func (r *Receiver) offer(in *streamState, p *Packet) {
	s := in.source
	s.sequence.Reach = len(s.waiting()) + longGap
	place := s.sequence.Next(&p.Header)
	switch place.Step {
	case rtpstream.Suspect:
		s.suspect.parse(append(s.suspect.Data[:0], p.Data...), p.arrival)
		return
	case rtpstream.Confirmed:
		first, second := &s.suspect, p
		if int16(second.SequenceNumber-first.SequenceNumber) < 0 {
			first, second = second, first
		}
		r.offer(in, first)
		r.offer(in, second)
		return
	case rtpstream.First:
		s.next = place.Index - lookBack
		s.countFrom(place.Index)
	case rtpstream.Restart:
		if s.left || s.hasNewTimestamps(p) {
			r.replace(in, p, s.from)
			r.offer(in, p)
			return
		}
		r.flush(in)
		s.next = place.Index
		s.countFrom(place.Index)
	default:
		if place.Missing > longGap {
			r.flush(in)
			in.stats.Lost += uint64(place.Missing)
			r.RequestKeyframe(in.Incoming)
			s.next = place.Index
		}
	}
	if p.PayloadType == s.format.PayloadType || in.Format(p.PayloadType) != nil {
		s.measure(p, place.Step == rtpstream.Ahead)
	}
	s.received++
	r.hear(in, p.arrival)
	if gap := s.gapAt(place.Index); gap != nil && !s.format.hasRepairType && gap.requests > 0 {
		r.addRepair(in, place.Index, p) // The sender repeats packets as they were.
		return
	}
	r.add(in, place.Index, p)
}

// measure takes the timing of a packet that arrives.
func (s *source) measure(p *Packet, inOrder bool) {
	s.addJitter(s.rate.Duration(rtpstream.Between(s.lastTimestamp, p.Timestamp)), p.arrival-s.heard)
	if inOrder && p.Timestamp != s.lastTimestamp && s.timeline != nil && !s.jumpsAt(p) {
		s.timeline.observe(s.sentAt(p.Timestamp), p.arrival)
	}
	s.lastTimestamp = p.Timestamp
}

// restore takes a retransmission (RFC 4588) of a packet in a format.
func (r *Receiver) restore(in *streamState, f *Format, p *Packet) {
	s := in.source
	if !rtpstream.UnwrapRTX(&p.Packet, s.ssrc, f.PayloadType) {
		return
	}
	index := s.sequence.Extend(p.SequenceNumber)
	// The packets before the first of a sparse atlas may be from long before we joined.
	stale := !s.begun && index < s.base && s.between(p.Timestamp, s.timestamp).Abs() > maxLead
	switch {
	case index < s.next:
		r.timeLateRepair(in, index)
	case stale || index >= s.end()+longLookAhead || index < s.end() && s.gapAt(index) == nil:
	default:
		if index >= s.end() {
			s.sequence.Skip(int(index - s.sequence.Highest()))
		}
		if before := s.base - index; !s.begun && p.Timestamp == s.timestamp && before < longGap/2 {
			s.awaitFrom(index-before-1, r.now) // The first frame may have lost more than lookBack.
			r.wakeAt(r.now)
		}
		r.restored = p.rewrite(r.restored)
		r.addRepair(in, index, p)
	}
}

// add gives out a packet or keeps it, unless it is a duplicate or too late.
func (r *Receiver) add(in *streamState, index rtpstream.Index, p *Packet) {
	s := in.source
	ahead := index - s.end()
	if ahead < 0 && s.gapAt(index) == nil {
		return
	}
	s.taken++
	if ahead >= 0 {
		r.expectMore(in)
	}
	if ahead > 0 || s.left { // There is a gap to ask for, or this may be the last packet that the final report counts.
		r.wakeAt(r.now)
	}
	if index == s.next && ahead == 0 && s.begun {
		s.next++
		r.emit(in, p)
		return
	}
	s.keep(index, p, r.now)
	r.release(in)
}
