// Package times gives received pictures the times that players and muxers need.
//
// RTP has only a presentation timestamp (RFC 9328 section 4.1). A picture's PTS is that plus an
// offset, which stays put unless the sender's clock or the incoming times demand another.
// A Stage holds no picture back, and reads no clock. docs/times.md has the model.
package times

import (
	"cmp"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/payload"
)

// maxStep is how far the incoming times may move against the timestamps, besides what reordering
// explains, before that counts as a jump. GStreamer's jitter buffer starts afresh at the same distance.
const maxStep = time.Second

// InOrder describes every picture of a codec that does not reorder.
var InOrder = nalu.Picture{Format: &nalu.Format{Width: 1}, Restart: true}

// Picture is what a Stage is told of a picture.
type Picture struct {
	// Picture is what the bitstream says. Its Format is nil if that is not known.
	nalu.Picture
	Key       bool
	Timestamp uint32
	// Timing is the incoming times.
	payload.Timing
	// Wait is how long interleaving may have held the picture.
	Wait time.Duration
	// Exact says that the incoming PTS is by the sender's clock, and is to be kept.
	Exact bool
	// MayShift says that the caller can make up for a Shift. Otherwise a stream
	// that starts near time zero has its first DTS close together.
	MayShift bool
}

func (p *Picture) isTimed() bool { return p.PTS >= 0 }

// hasSendersDTS is true where no network lies between payloader and
// depayloader. A socket gives one time for both, and a jitter buffer no DTS.
func (p *Picture) hasSendersDTS() bool { return p.DTS >= 0 && p.DTS < p.PTS }

// jitter is how far the network may have moved a time that no jitter buffer has evened out.
func (p *Picture) jitter() time.Duration {
	if p.DTS == p.PTS {
		return maxJitter
	}
	return 0
}

// Times are what a Stage makes of a picture.
type Times struct {
	// Timing is payload.NoTime until a picture has come with a time.
	payload.Timing
	Duration time.Duration
	// Shift is what has been added to the times, so that no DTS is negative. The first picture fixes it.
	Shift time.Duration
	// Latency is how long after its PTS a decoder may need to show a picture, besides the Wait.
	Latency time.Duration
}

// Stage times one stream. The zero value is ready for use, and is how a Stage is reset after a seek.
type Stage struct {
	timeline  timeline
	structure structure
	decoding  decoding
	reference rtpstream.Reference
	// behind is how far pictures have lately come behind the newest, and leap how far the last was out of order.
	behind, latency rtpstream.Peak
	leap            time.Duration

	// started says that a picture has come, described that one has had its parameter sets,
	// timed that one has had a time, and keepsDTS that one has had the sender's DTS.
	started, described, timed, keepsDTS bool
	// timestamp and incoming are the last picture's, and last is the answer for it, without the shift.
	timestamp uint32
	incoming  time.Duration
	last      Times
}

// NewSource says that the next timestamp bears no relation to the last. The times go on rising.
func (s *Stage) NewSource() {
	s.structure, s.timeline.running = structure{stated: s.structure.stated, countPeriod: s.structure.countPeriod}, false
}

// Synchronize says when a timestamp is due by the sender's clock, on the scale of the incoming times.
// Pictures are timed from that, as far as the incoming times allow.
func (s *Stage) Synchronize(timestamp uint32, pts time.Duration) {
	s.timeline.sender.Set(timestamp, pts)
	s.timeline.rebase, s.timeline.latest, s.timeline.most = 0, -never, -never
}

// SetReferenceTime says when a timestamp was sampled by the sender's wall clock.
func (s *Stage) SetReferenceTime(timestamp uint32, at time.Duration) { s.reference.Set(timestamp, at) }

// Next times the next picture in decoding order. It fills out in place, since
// copying a result just after it was written stalls the processor.
func (s *Stage) Next(p *Picture, out *Times) {
	if p.isTimed() && !s.timed {
		*s = Stage{timed: true, timeline: timeline{sender: s.timeline.sender}, reference: s.reference}
	}
	// Some senders give one timestamp to pictures that come well apart. Other such pictures share an instant.
	if p.Timestamp != s.timestamp || !s.timeline.running || p.PTS-s.incoming >= s.decoding.period/2 {
		s.advance(p)
	}
	out.PTS, out.DTS = payload.NoTime, payload.NoTime
	if s.timed {
		out.PTS, out.DTS = s.last.PTS+s.last.Shift, s.last.DTS+s.last.Shift
	}
	out.Duration, out.Shift, out.Latency = s.last.Duration, s.last.Shift, s.last.Latency
}

func (s *Stage) advance(p *Picture) {
	d := &s.decoding
	if f := p.Format; f != s.structure.format || f == nil || f.Width == 0 || s.structure.excess > 0 { // or else nothing is new
		if f != nil && f.Width > 0 && f.Reorder != s.structure.stated { // which moves the incoming times
			s.timeline.drift = drift{}
		}
		s.structure.describe(p, d.newest, s.last.PTS == d.shown)
	}
	if s.keepsDTS = s.keepsDTS || p.hasSendersDTS(); (s.keepsDTS || p.Exact) && p.isTimed() {
		s.Synchronize(p.Timestamp, p.PTS)
	}
	pts, reach := s.present(p)
	if p.Exact && p.isTimed() {
		pts = p.PTS
	}
	if !s.started || !s.described && p.Format != nil {
		s.startDecoding(p, pts)
	}
	pts = max(pts, d.next)

	dts := d.add(pts, &s.structure)
	if p.Key {
		// mp4mux rounds a file's first PTS, its DTS and their distance one by one.
		// Unless they agree, its edit list hides the picture.
		dts = pts - (pts - dts).Truncate(time.Millisecond)
	}
	if s.keepsDTS && pts == p.PTS && p.DTS <= pts && p.DTS >= d.next {
		dts = p.DTS
	}
	d.next = dts + minStep

	s.timestamp, s.incoming = p.Timestamp, p.PTS
	s.last.PTS, s.last.DTS, s.last.Duration = pts, dts, d.duration(pts)
	if reach > 0 || p.PTS-pts > maxLate || s.last.Latency > 0 {
		s.last.Latency = s.latency.Add(s.need(p, pts, reach), d.newest)
	}
}

// present gives a picture's PTS, and how far the order of sending can have moved its incoming time.
func (s *Stage) present(p *Picture) (pts, reach time.Duration) {
	t, d := &s.timeline, &s.decoding
	position := t.origin + rtpstream.Video.Duration(t.clock.Advance(p.Timestamp))
	news, counts := s.reference.Advance(p.Timestamp), s.structure.countsAhead(p)
	if news {
		astray := position - t.newest - cmp.Or(counts*s.structure.countPeriod, d.period)
		if by, stepped := s.reference.Correction(position+t.current.to, astray); stepped {
			t.sender.Set(p.Timestamp, position+t.current.to+by)
			news = false
		} else {
			t.origin, t.sender.Time, position = t.origin+by, t.sender.Time+by, position+by
		}
	}
	ahead := position - t.newest
	if s.structure.reorder > 0 || p.Wait > 0 || s.last.Latency > 0 { // which outlasts reordering, as a jitter buffer's bends do
		reach = s.reach(ahead, counts, p.Wait)
	}

	step := p.PTS + t.rebase - position - t.suggested // of the incoming times against the timestamps
	jumped := !t.running || p.Timestamp == s.timestamp ||
		p.isTimed() && step.Abs() > maxStep+reach && step.Abs() > maxStep+reach+s.reference.Misled()
	if !jumped && ahead <= 0 && d.hasPassed(t.at(position)) {
		// It is more reordering than was stated only if the order count leaves the picture no place either.
		jumped = counts >= 0 || s.structure.countPeriod > 0 && !d.hasPassed(t.at(t.newest+counts*s.structure.countPeriod))
		// A picture from before the first DTS only shows that there was no room.
		if !jumped && t.at(position) > d.first {
			s.structure.excess, s.structure.excessUntil = s.structure.excess+1, d.newest+window
		}
	}
	if st := &s.structure; jumped {
		position = s.resume(p, counts, reach)
	} else if st.reorder > 0 {
		if (ahead > 0 || t.opening) && counts != 0 && ahead/counts > 0 { // the longest distances say most
			st.countPeriod = min(ahead/counts, longestPeriod)
		}
		if ahead < 0 {
			s.behind.Add(st.span(ahead, counts, max(d.period, st.countPeriod)), d.newest)
		}
	}
	if position >= t.newest {
		s.structure.counted, s.structure.newest = p.Format != nil, p.Order
	}
	pts = t.follow(p, position, reach, s.behind.Value(), &s.reference)
	if news {
		s.reference.Anchor(position + t.current.to)
	}
	return pts, reach
}

// reach is the span of a group of pictures, and the time for which a sender may have held them.
func (s *Stage) reach(ahead, counts, wait time.Duration) time.Duration {
	period := max(s.decoding.period, s.structure.countPeriod) // the PTS may be hurrying, which the timestamps do not
	span := max(s.behind.Value(), s.leap)                     // a second field follows the first
	if s.leap = 0; counts != 1 && s.started && ahead.Abs() > s.behind.Value() {
		s.leap = s.structure.span(ahead, counts, period)
		span = max(span, s.leap)
	}
	if span+wait == 0 {
		return 0
	}
	return span + wait + maxJitter + time.Duration(s.structure.reorder+1)*min(period, longestPeriod)
}

// resume gives a position to a picture whose timestamp says nothing: the first, or the first after a jump.
func (s *Stage) resume(p *Picture, counts, reach time.Duration) time.Duration {
	t, d := &s.timeline, &s.decoding
	if p.isTimed() && p.PTS < min(s.incoming-maxStep, maxStep) {
		// No clock goes back so. A jitter buffer that has only timestamps to go by has begun again at zero.
		t.rebase += d.newest + d.period - (p.PTS + t.rebase)
	}
	if pts, ok := s.reference.Played(p.Timestamp); ok {
		t.sender.Set(p.Timestamp, pts)
	}
	t.drift.disturb()
	lead, room := s.structure.lead(p)
	pts, known := t.due(p, maxStep+reach+lead)

	// The order counts may go on where the timestamps do not.
	if distance := counts * s.structure.countPeriod; distance < 0 || distance > 0 && !known {
		pts := t.at(t.newest + distance)
		if !d.hasPassed(pts) && (counts < 0 || !p.isTimed() || (p.PTS+t.rebase+t.lead-pts).Abs() < maxStep+reach) {
			return t.place(p.Timestamp, t.newest+distance)
		}
		lead = min(max(distance-d.period, 0), reach) // its group is yet to come
	}
	if !known {
		pts = max(p.PTS+t.rebase+lead+t.lead*time.Duration(min(s.structure.reorder, 1)), room) // a stream in order has no lead
	}
	if s.started && pts <= d.newest+room {
		t.sender.Set(p.Timestamp, pts) // which is made up for
		pts = d.newest + d.period + room
	}
	return t.begin(p.Timestamp, pts)
}

// need is the latency for a picture: it is late by its distance behind the newest, or by what
// its incoming time says, and then a decoder waits for more pictures.
func (s *Stage) need(p *Picture, pts, reach time.Duration) time.Duration {
	d := &s.decoding
	late := min(p.PTS+s.timeline.rebase-pts, 2*reach+p.jitter()) - p.Wait
	switch {
	case p.Format == nil:
	case pts < d.newest || s.structure.sublayersGone(d.spacing) > 0:
		return max(late, s.behind.Value()) + time.Duration(s.structure.reorder)*min(d.spacing, longestPeriod)
	case late > maxLate:
		return late
	}
	return 0
}

// startDecoding chooses by how much decoding runs ahead of presentation. That
// cannot change later, since a muxer takes a file's length from the DTS. Neither
// the rate nor the leading pictures are known yet, so it is generous.
func (s *Stage) startDecoding(p *Picture, pts time.Duration) {
	delay, least := s.structure.headroom(p)
	earliest := s.decoding.next
	switch {
	case p.hasSendersDTS():
		delay = p.PTS - p.DTS
	case p.MayShift && !s.started && pts < least:
		s.last.Shift = delay - pts
		earliest = -s.last.Shift
	}
	s.decoding.start(max(pts-delay, earliest), pts)
	s.started, s.described = true, p.Format != nil
}
