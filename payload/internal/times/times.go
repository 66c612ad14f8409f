// Package times gives received pictures the times that players and muxers need.
//
// RTP has only a presentation timestamp (RFC 9328 section 4.1). A jitter buffer
// maps it to the receiver's clock, but takes reordered pictures for jitter and
// bends their times. A Stage spaces pictures by their timestamps, follows the
// incoming times slowly, and derives decoding times and durations. It holds no
// picture back, and reads no clock.
package times

import (
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

// maxStep is how far the incoming times may move against the timestamps, besides
// what reordering explains, before that counts as a jump. GStreamer's jitter
// buffer starts afresh at the same distance.
const maxStep = time.Second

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
	// MayShift says that the caller can make up for a Shift. Otherwise a stream
	// that starts near time zero has its first DTS close together.
	MayShift bool
}

func (p *Picture) isTimed() bool { return p.PTS >= 0 }

// hasSendersDTS is true where no network lies between payloader and
// depayloader. A socket gives one time for both, and a jitter buffer no DTS.
func (p *Picture) hasSendersDTS() bool { return p.DTS >= 0 && p.DTS < p.PTS }

// Times are what a Stage makes of a picture.
type Times struct {
	// Timing is payload.NoTime until a picture has come with a time.
	payload.Timing
	Duration time.Duration
	// Shift is what has been added to the incoming times, so that no DTS is
	// negative. The first picture fixes it.
	Shift time.Duration
	// Latency is how far the pictures may come behind their PTS, given that the
	// incoming times are those at which the earliest of them come. It only grows.
	Latency time.Duration
}

// Stage times one stream. The zero value is ready for use, and is how a Stage is
// reset after a seek.
type Stage struct {
	line     line
	decoding decoding
	// structure is reset by a new source.
	structure structure

	state state
	// timed says that a picture has come with a time, and keepsDTS that one has
	// come with the sender's DTS.
	timed, keepsDTS bool
	// period is the usual time between pictures, as of the last.
	period time.Duration
	// last is the answer for the picture before, without the shift.
	last Times
}

type state uint8

const (
	empty       state = iota // no picture has come
	undescribed              // none has had its parameter sets, so any order is possible
	described
)

// NewSource says that the next timestamp bears no relation to the last. The
// times go on rising.
func (s *Stage) NewSource() {
	s.structure = structure{}
	s.line.cut()
}

// Next times the next picture in decoding order. It fills out in place, since
// copying a result just after it was written stalls the processor.
func (s *Stage) Next(p *Picture, out *Times) {
	if p.isTimed() && !s.timed {
		*s = Stage{timed: true}
	}
	s.keepsDTS = s.keepsDTS || p.hasSendersDTS()
	if !s.line.repeats(p, s.period) {
		s.advance(p)
	}
	last := &s.last
	out.Timing = payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime}
	if s.timed {
		out.Timing = payload.Timing{PTS: last.PTS + last.Shift, DTS: last.DTS + last.Shift}
	}
	out.Duration = last.Duration
	out.Shift = last.Shift
	out.Latency = last.Latency
}

func (s *Stage) advance(p *Picture) {
	s.structure.describe(p)
	pts := s.present(p)
	if s.state == empty || s.state == undescribed && p.Format != nil {
		s.startDecoding(p, pts)
	}
	pts = max(pts, s.decoding.earliest())

	dts, period := s.decoding.add(pts, &s.structure)
	s.period = period
	if p.Key {
		// mp4mux rounds a file's first PTS, its DTS and their distance one by one.
		// Unless they agree, its edit list hides the picture.
		dts = pts - (pts - dts).Truncate(time.Millisecond)
	}
	if s.keepsDTS && pts == p.PTS && p.DTS <= pts && p.DTS >= s.decoding.earliest() {
		dts = p.DTS
	}
	s.decoding.next = dts + minStep

	s.last.PTS = pts
	s.last.DTS = dts
	s.last.Duration = s.decoding.duration(pts, s.period)
	// The margin keeps a need that wavers from raising the latency again and again.
	if need := s.decoding.latency(pts, &s.structure); need > s.last.Latency {
		s.last.Latency = need + need/8
	}
}

// present gives a picture's PTS.
func (s *Stage) present(p *Picture) time.Duration {
	if !s.line.isJoined() {
		return s.join(p)
	}
	reach := s.structure.reach(s.period) + p.Wait
	position := s.line.positionOf(p.Timestamp)
	pts, step := s.line.read(p, position)
	tolerance := maxStep + reach
	jumped := p.isTimed() && (step < -tolerance || p.PTS-pts > tolerance)

	if s.decoding.hasPassed(pts) && !jumped {
		jumped = !s.structure.precedesNewest(p)
		// A picture from before the first DTS only shows that there was no room.
		if !jumped && pts > s.decoding.first {
			s.structure.admitMoreReordering()
		}
	}
	if jumped || p.Timestamp == s.line.timestamp {
		return s.join(p)
	}
	s.line.follow(p, position, reach)
	s.structure.place(p, position)
	return pts
}

// join starts the line at a picture: the first, or the first after a jump.
func (s *Stage) join(p *Picture) time.Duration {
	var earliest time.Duration
	if s.state != empty {
		earliest = s.decoding.newest + s.period
	}
	if !s.keepsDTS {
		earliest += s.structure.lead(p)
	}
	pts := max(p.PTS, earliest)

	// The order counts may go on where the timestamps do not.
	if distance, ok := s.structure.distance(p); ok {
		counted := s.decoding.newest + distance
		onTime := !p.isTimed() || (p.PTS-counted).Abs() < maxStep+s.structure.reach(s.period)
		if onTime && !s.decoding.hasPassed(counted) {
			pts = counted
		}
	}
	s.line.join(p, pts)
	s.structure.rejoin(p, s.decoding.newest-pts, s.state == empty)
	return pts
}

// startDecoding chooses by how much decoding runs ahead of presentation. That
// cannot change later, since a muxer takes a file's length from the DTS. Neither
// the rate nor the leading pictures are known yet, so it is generous.
func (s *Stage) startDecoding(p *Picture, pts time.Duration) {
	delay := s.structure.headroom()
	earliest := s.decoding.earliest()
	switch {
	case p.hasSendersDTS():
		delay = p.PTS - p.DTS
	case p.MayShift && s.state == empty && pts < s.structure.leastHeadroom(p):
		s.last.Shift = delay - pts
		earliest = -s.last.Shift
	}
	s.decoding.start(max(pts-delay, earliest), pts)
	s.state = undescribed
	if p.Format != nil {
		s.state = described
	}
}
