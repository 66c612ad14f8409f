package times

import (
	"time"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

const (
	// window is the stretch of the stream over which the incoming times are
	// gathered, and over which one correction is spread.
	window = time.Second
	// maxQuick bounds a window's correction towards incoming times that all lie
	// to one side, as they do once RTCP has moved them for lip sync.
	maxQuick = 75 * time.Millisecond
	// maxSlow bounds its correction towards their mean, of which it makes up one
	// part in slowShare. That is ample for clock drift, and evens out jitter.
	maxSlow   = 5 * time.Millisecond
	slowShare = 8
	// bendingTime is how long a jitter buffer takes to move its times forward to
	// the pictures that come earliest.
	bendingTime = 4 * time.Second
	// maxScatter is how wide the incoming times of a window may spread, before
	// they are taken to keep the pattern of the reordering.
	maxScatter = 80 * time.Millisecond
	// rounding is the error of a time that has been through a timestamp.
	rounding = 2 * time.Second / payload.ClockRate
)

// line maps timestamps to PTS. A timestamp's position is its distance from the
// one at which the line was joined, and its PTS is that plus an offset. The
// offset changes only beyond the furthest position so far, so pictures keep their
// order whenever they come. All of it is reset when the line is joined.
type line struct {
	joined bool
	// timestamp, clock, position and incoming are those of the last picture.
	timestamp uint32
	clock     rtpstream.Clock
	position  time.Duration
	incoming  time.Duration

	previous, current ramp
	// samples are the incoming offsets since the current ramp began.
	samples samples
	// bent is how far the incoming times are early only because a jitter buffer
	// has bent them. RTCP undoes that, so there is no hurry to follow.
	bent time.Duration
	// pattern is reset by a window whose times are not scattered.
	pattern pattern
}

// ramp takes the offset from one value to another in the window after start.
type ramp struct{ start, from, to time.Duration }

func (r *ramp) at(position time.Duration) time.Duration {
	return r.from + (r.to-r.from)*min(max(position-r.start, 0), window)/window
}

type samples struct {
	count            int
	sum, least, most time.Duration
}

// add takes an offset, counted from the end of the current ramp.
func (s *samples) add(offset time.Duration) {
	if s.count == 0 {
		*s = samples{least: offset, most: offset}
	}
	s.count++
	s.sum += offset
	s.least = min(s.least, offset)
	s.most = max(s.most, offset)
}

func (l *line) isJoined() bool { return l.joined }

func (l *line) cut() { l.joined = false }

func (l *line) join(p *Picture, pts time.Duration) {
	level := ramp{from: pts, to: pts}
	*l = line{joined: true, timestamp: p.Timestamp, incoming: p.PTS, previous: level, current: level}
	l.clock.Set(p.Timestamp, 0)
}

// repeats reports whether a picture shares the instant of the last one. Some
// senders give one timestamp to pictures that come well apart.
func (l *line) repeats(p *Picture, period time.Duration) bool {
	return l.joined && p.Timestamp == l.timestamp && p.PTS-l.incoming < period/2
}

func (l *line) positionOf(timestamp uint32) time.Duration {
	return rtpstream.Video.Duration(l.clock.At(timestamp))
}

// read gives a picture's PTS, and how far the incoming times have moved against
// the timestamps since the last picture.
func (l *line) read(p *Picture, position time.Duration) (pts, step time.Duration) {
	ramp := &l.current
	if position < ramp.start {
		ramp = &l.previous
	}
	pts = position + ramp.at(position)
	if !p.isTimed() {
		return pts, 0
	}
	if (p.PTS - pts).Abs() <= rounding {
		pts = p.PTS // which is exact, and may have to match another stream's
	}
	if l.incoming >= 0 {
		step = p.PTS - l.incoming - (position - l.position)
	}
	return pts, step
}

// follow moves on to a picture. Reordering may have bent its time by up to reach.
func (l *line) follow(p *Picture, position, reach time.Duration) {
	l.clock.Advance(p.Timestamp)
	l.timestamp = p.Timestamp
	l.position = position
	l.incoming = p.PTS
	if p.isTimed() {
		l.samples.add(p.PTS - l.position - l.current.to)
	}
	if l.position >= l.current.start+window {
		l.previous = l.current
		l.current = ramp{start: l.position, from: l.current.to, to: l.current.to + l.correction(reach)}
		l.samples = samples{}
	}
}

// correction is the change of offset for the next window.
func (l *line) correction(reach time.Duration) time.Duration {
	if l.samples.count == 0 {
		return 0
	}
	if reach > 0 && l.samples.most-l.samples.least > maxScatter {
		return l.towardsPattern()
	}
	l.pattern = pattern{}

	later := max(l.samples.least, 0)
	earlier := max(-l.samples.most, 0)
	if l.previous.start < bendingTime {
		l.bent = reach
	}
	l.bent = min(l.bent, earlier)

	quick := clamp(later-(earlier-l.bent), maxQuick)
	mean := l.samples.sum / time.Duration(l.samples.count)
	return quick + clamp((mean-quick)/slowShare, maxSlow)
}

func (l *line) towardsPattern() time.Duration {
	offset := l.current.to
	distance := l.pattern.follow(band{offset + l.samples.least, offset + l.samples.most}) - offset
	switch {
	case l.position < bendingTime:
		return 0 // the times may yet settle
	case distance.Abs() < 2*maxSlow:
		return distance / slowShare
	}
	return clamp(distance, maxQuick)
}

func clamp(d, limit time.Duration) time.Duration { return min(max(d, -limit), limit) }
