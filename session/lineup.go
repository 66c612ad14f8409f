package session

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"time"

	"gortp/internal/rtpstream"
)

const (
	// plausible is how far from its arrival a packet may be placed.
	plausible = 10 * time.Second
	// maxLead is how far before a stream's first packet one that was lost may be.
	maxLead = 2 * time.Second
	// minJump is the least step of the timestamps that is a jump of the clock, and jumpFrames
	// the least in frames. Reordered pictures take shorter ones.
	minJump, jumpFrames = 3 * time.Second, 80
	// restartGap parts the times of a source from those of the one before it.
	restartGap = 20 * time.Millisecond
	// reportError is how far sender reports may be from the truth, and streams from each other.
	reportError = 15 * time.Millisecond
	// sameOffset is how closely the reports of two streams show that they share a timestamp offset.
	sameOffset = 2 * time.Millisecond
)

// timeMapping turns one source's RTP timestamps into its sender's time. That comes from
// the timestamps alone, so that it matches across streams to the tick, as arrivals never would.
type timeMapping struct {
	rate     rtpstream.Rate
	timeline *timeline // nil until the source is anchored
	anchored int       // its place among all sources, in the order of that
	origin   time.Duration
	clock    rtpstream.Clock // counts from the origin

	// These are of the last frame given out, and before that of the first packet heard.
	timestamp    uint32
	arrival, pts time.Duration
	// frameInterval is the shortest step of the timestamps so far.
	frameInterval time.Duration

	// wallclock is the latest report that ties the timestamps to the sender's clock, or nil.
	wallclock *report
	// disputed is the report, its own or the reference's, which has shown the two to be apart, or nil.
	disputed *report
}

func newTimeMapping(rate rtpstream.Rate, p *Packet) timeMapping {
	m := timeMapping{rate: rate, pts: longAgo, frameInterval: plausible}
	m.startAt(p.Timestamp, p.arrival)
	return m
}

func (m *timeMapping) startAt(timestamp uint32, arrival time.Duration) {
	m.timestamp, m.arrival = timestamp, arrival
	m.clock.Set(timestamp, 0)
}

func (m *timeMapping) between(from, to uint32) time.Duration {
	return m.rate.Duration(rtpstream.Between(from, to))
}

func (m *timeMapping) sentAt(timestamp uint32) time.Duration {
	return m.origin + m.rate.Duration(m.clock.At(timestamp))
}

// jumpsAt reports whether a packet's timestamp has gone back, or has run ahead of the time that has passed.
func (m *timeMapping) jumpsAt(p *Packet) bool {
	step := m.between(m.timestamp, p.Timestamp)
	limit := min(max(jumpFrames*m.frameInterval, minJump), plausible)
	return step < -limit || step > max(p.arrival-m.arrival, 0)+limit
}

// timeOf gives the time of a stream's next packet.
func (r *Receiver) timeOf(in *streamState, p *Packet) time.Duration {
	m := &in.source.timeMapping
	if p.Timestamp == m.timestamp && m.pts != longAgo {
		return m.pts
	}
	if m.jumpsAt(p) {
		r.restartClock(in, p)
	}
	// Components have to agree on what a jump is, and their frame rates may differ.
	if step := m.between(m.timestamp, p.Timestamp).Abs(); step > 0 && !in.InStep {
		m.frameInterval = min(m.frameInterval, step)
	}
	m.clock.Advance(p.Timestamp)
	sent := m.sentAt(p.Timestamp)
	m.timestamp, m.arrival, m.pts = p.Timestamp, p.arrival, max(m.timeline.at(sent), 0)
	m.timeline.latest = max(m.timeline.latest, sent)
	in.latest = max(in.latest, m.pts)
	return m.pts
}

// restartClock places a source anew, from a packet on.
func (r *Receiver) restartClock(in *streamState, p *Packet) {
	s := in.source
	last := s.wallclock
	s.timeMapping = newTimeMapping(s.format.ClockRate, p)
	if last != nil && (s.between(last.RTPTime, p.Timestamp)-(p.arrival-last.at)).Abs() < maxLead { // It has the new timestamps.
		s.wallclock = last
	}
	r.anchor(in)
}

// needsReport reports whether a source must not be placed without a sender report. Other
// streams start at once, and are moved when their reports come.
func (r *Receiver) needsReport(in *streamState) bool {
	if !in.InStep || in.source.report != nil || in.source.timeline != nil || in.Transport.withoutRTCP {
		return false
	}
	other := r.lastInStep(in)
	return other == nil || other.wallclock != nil
}

// lastInStep finds the source that was anchored last among the other streams that are InStep.
func (r *Receiver) lastInStep(in *streamState) (last *source) {
	for _, other := range r.streams {
		if s := other.source; other != in && other.InStep && s != nil && s.timeline != nil && (last == nil || s.anchored > last.anchored) {
			last = s
		}
	}
	return last
}

// anchorWaiting places a source before its first packet goes out. It places
// the others that are ready too, so that none has to move after its start.
func (r *Receiver) anchorWaiting(first *streamState) {
	if first.source.timeline != nil {
		return
	}
	r.anchor(first)
	for _, in := range r.streams {
		if s := in.source; s != nil && s.timeline == nil && s.format.Encoding != "" && !r.needsReport(in) {
			r.anchor(in)
		}
	}
	r.lineUp()
	r.wakeAt(r.now) // Other streams may have no more use for a report.
}

// anchor gives a source a timeline: that of the streams which it is in step with, or
// else a new one, on which none of the frames that have come is late.
func (r *Receiver) anchor(in *streamState) {
	s := in.source
	after := in.latest
	if other := r.lastInStep(in); in.InStep && other != nil && !s.join(&other.timeMapping, after) {
		if after == longAgo {
			r.out.Warn(fmt.Errorf("%s is lined up by its arrival time alone: no RTCP sender report ties it to the other components", in.Name))
		}
		for _, each := range r.streams { // They will follow.
			after = max(after, each.latest)
		}
	}
	if s.timeline == nil {
		s.timeline = newTimeline(longAgo)
	}
	r.anchors++
	s.anchored = r.anchors
	s.timeline.notBefore(s.sentAt(s.timestamp), max(s.arrival, after+restartGap))
	last := s.timestamp
	for _, waiting := range s.waiting() {
		if waiting.data == nil || s.begun {
			continue
		}
		if timestamp := binary.BigEndian.Uint32(waiting.data[4:]); timestamp != last && s.between(last, timestamp).Abs() < minJump {
			last = timestamp
			s.timeline.notBefore(s.sentAt(timestamp), max(waiting.since, after+restartGap))
		}
	}
}

// join puts a source on another's timeline, after a given time: by their sender reports, or else
// by taking them to share a timestamp offset. It reports false if neither is plausible.
func (m *timeMapping) join(other *timeMapping, after time.Duration) bool {
	byOffset := other.sentAt(m.timestamp)
	guesses := []time.Duration{byOffset}
	if m.wallclock != nil && other.wallclock != nil {
		if byReports := m.byReports(other); (byReports - byOffset).Abs() > sameOffset {
			guesses = []time.Duration{byReports, byOffset}
		}
	}
	byArrival := other.sentAt(other.timestamp) + m.arrival - other.arrival
	for _, sent := range guesses {
		if (sent-byArrival).Abs() < plausible && (other.timeline.isUnused() || other.timeline.at(sent) > after) {
			// With one origin, the same tick is the same nanosecond.
			m.timeline, m.origin = other.timeline, other.origin
			m.clock.Set(m.timestamp, m.rate.Ticks(sent-m.origin))
			return true
		}
	}
	return false
}

// byReports gives the time of a source's last frame, as another source's sender counts it.
func (m *timeMapping) byReports(other *timeMapping) time.Duration {
	reported := other.sentAt(other.wallclock.RTPTime) + wallclockBetween(other.wallclock, m.wallclock)
	return reported + m.between(m.wallclock.RTPTime, m.timestamp)
}

func wallclockBetween(from, to *report) time.Duration {
	return time.Duration(float64(int64(to.NTPTime-from.NTPTime)) / (1 << 32) * float64(time.Second))
}

// lineUp makes the streams of each sender agree with their reports (RFC 3550 section 6.4.1).
func (r *Receiver) lineUp() {
	isReady := func(s *source) bool {
		return s != nil && s.timeline != nil && s.wallclock != nil && r.now-s.wallclock.at < plausible && !s.left
	}
	for i, in := range r.streams {
		if !isReady(in.source) {
			continue
		}
		for _, reference := range r.streams[:i] {
			if isReady(reference.source) && isSameSender(in.source.wallclock, reference.source.wallclock) {
				r.align(in, reference)
				break
			}
		}
	}
}

func isSameSender(a, b *report) bool { return a.cname == b.cname || a.cname == "" || b.cname == "" }

// align moves whichever of two streams is early, so that no time goes back.
func (r *Receiver) align(in, reference *streamState) {
	m, ref := &in.source.timeMapping, &reference.source.timeMapping
	own, wanted := m.sentAt(m.timestamp), m.byReports(ref)
	move := ref.timeline.at(wanted) - m.timeline.at(own)
	if move.Abs() > plausible {
		return
	}
	if m.timeline == ref.timeline {
		if move.Abs() <= reportError || in.InStep && reference.InStep {
			m.disputed = nil
			return
		}
		// After a pause both streams' reports change, one after the other. So the other stream's next one is awaited.
		older, newer := m.wallclock, ref.wallclock
		if wallclockBetween(older, newer) < 0 {
			older, newer = newer, older
		}
		if m.disputed = cmp.Or(m.disputed, newer); wallclockBetween(m.disputed, older) < 0 {
			return
		}
	}
	m.disputed = nil
	if move >= 0 {
		r.moveAlong(in, reference, wanted-own)
	} else {
		r.moveAlong(reference, in, own-wanted)
	}
}

// moveAlong adds to the sender's time of a stream, and of those that are tied to it, and puts them on another's timeline.
func (r *Receiver) moveAlong(early, to *streamState, by time.Duration) {
	from, target := early.source.timeline, to.source.timeline
	for _, in := range r.streams {
		s := in.source
		if s == nil || s.timeline != from || in != early && from == target && (!in.InStep || !early.InStep) {
			continue
		}
		s.timeline = target
		s.origin += by
	}
}
