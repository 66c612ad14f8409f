package times

import (
	"time"

	"gortp/internal/rtpstream"
	"gortp/payload"
)

const (
	// maxLate is how far an incoming time may lie after its PTS, beyond the reach. A video sink allows 20 ms.
	maxLate = 15 * time.Millisecond
	// maxEarly is how far it may lie before. That costs only delay, and the first picture is often the slowest to come.
	maxEarly = 40 * time.Millisecond
	// maxJitter adds to both where the times come straight from a socket.
	maxJitter = 100 * time.Millisecond
	// window is for how long the stream is expected to go on as it has lately done.
	window = rtpstream.PeakWindow
	// rounding is the error of a time that has been through a timestamp.
	rounding = 2 * time.Second / payload.ClockRate
	never    = 1 << 62
)

// timeline maps timestamps to PTS. A picture's position is its timestamp as a time, with jumps
// taken out, and its PTS is that plus an offset. The offset changes only beyond the newest
// position, so pictures keep their order whenever they come.
type timeline struct {
	running bool
	clock   rtpstream.Clock
	origin  time.Duration // the position of the clock's zero
	newest  time.Duration

	previous, current move
	drift             drift
	// sender says when one timestamp is due by the sender's clock. It is known until the offset has taken it up.
	sender rtpstream.Mapping

	// rebase is added to the incoming times. Less its position, each suggests an offset, and suggested is the last of those.
	// Since the newest picture, most is the greatest suggestion and latest the greatest incoming time.
	rebase, suggested, most, latest time.Duration
	// They are followed up until the position up, or down until the position down. former is the offset from before that.
	up, down, former time.Duration
	// lead is how far a source's PTS began after its incoming times: the least position
	// of its opening group less the least incoming time, which are foremost and earliest.
	lead, foremost, earliest time.Duration
	opening                  bool
}

// move changes the offset after a position: up at once, or down by showing pictures eight times as fast.
type move struct{ after, from, to time.Duration }

// due gives a picture's time by the sender's clock, unless its incoming time is so far off that the timestamps have jumped since.
func (t *timeline) due(p *Picture, within time.Duration) (time.Duration, bool) {
	pts := t.sender.At(p.Timestamp)
	return pts, t.sender.Known && pts >= 0 && (pts-p.PTS).Abs() <= within
}

// place gives the last picture another position.
func (t *timeline) place(timestamp uint32, position time.Duration) time.Duration {
	t.clock.Set(timestamp, 0)
	t.origin = position
	return position
}

// begin makes that picture the newest, with a PTS.
func (t *timeline) begin(timestamp uint32, pts time.Duration) time.Duration {
	if !t.running {
		t.running, t.opening, t.earliest, t.foremost = true, true, never, pts
	}
	t.newest, t.up, t.down, t.previous, t.current, t.most, t.latest = pts, pts, pts, move{}, move{}, -never, -never
	return t.place(timestamp, pts)
}

// at gives the PTS for a position.
func (t *timeline) at(position time.Duration) time.Duration {
	m := &t.current
	if position <= m.after {
		if m = &t.previous; position <= m.after {
			return position + m.from
		}
	}
	if m.to >= m.from {
		return position + m.to
	}
	return position + max(m.to, m.from-(position-m.after)*7/8)
}

// follow takes a picture, whose incoming time may be off by up to reach, and gives its PTS. In whatever order
// a group was sent, its latest incoming time stands for its newest picture. That gives the offset that they ask for.
func (t *timeline) follow(p *Picture, position, reach, behind time.Duration, reference *rtpstream.Reference) time.Duration {
	if !p.isTimed() {
		t.newest = max(t.newest, position)
		return t.at(position)
	}
	incoming := p.PTS + t.rebase
	if t.suggested = incoming - position; position > t.newest {
		offset, asked := t.current.to, t.suggested
		if t.opening && t.earliest != never {
			t.lead, t.opening = offset+t.foremost-t.earliest, false
		}
		if reach > 0 {
			asked += min(max(t.latest-t.newest-asked, 0), behind) + max(t.lead, -reach)
		}
		if t.sender.Known || !fits(asked-offset, reach) || position < max(t.up, t.down) {
			offset = t.choose(p, position, asked, reach+reference.Misled()+p.jitter())
		}
		// Where the sender's clock corrects the timestamps, there is no drift to estimate.
		if offset == t.current.to && t.most > -never && reference.Misled() < maxDrift {
			offset = t.drift.follow(t.most, offset, position-t.newest)
		}
		if offset != t.current.to {
			t.previous, t.current = t.current, move{t.newest, t.at(t.newest) - t.newest, offset}
		}
		t.newest, t.latest, t.most = position, -never, -never
	}
	t.latest, t.most = max(t.latest, incoming), max(t.most, t.suggested)
	if t.opening {
		t.earliest, t.foremost = min(t.earliest, incoming), min(t.foremost, position)
	}
	if pts := t.at(position); (p.PTS - pts).Abs() > rounding {
		return pts
	}
	return p.PTS // which is exact, and may have to match another stream's
}

func fits(late, reach time.Duration) bool { return late <= reach+maxLate && -late <= reach+maxEarly }

// choose gives the sender's offset if it is known, or else the present one. If the incoming
// times ask for one that is too far from that, they win, and are followed for as long as they move on that way.
func (t *timeline) choose(p *Picture, position, asked, reach time.Duration) time.Duration {
	offset := t.current.to
	if pts, known := t.due(p, maxStep+reach); known {
		t.up, t.down = t.newest, t.newest
		if (pts-position-offset).Abs() > maxDrift && !t.drift.disturbed {
			t.drift = drift{}
		}
		if offset = pts - position; reach > 0 && (asked-t.lead-offset).Abs() < (asked-offset).Abs() {
			asked, t.lead = asked-t.lead, 0 // the sender's clock has put the first guess right
		}
	}
	if position >= max(t.up, t.down) {
		t.former = offset
	} else if back := asked - t.former; back.Abs() < (asked-offset).Abs() && fits(back, reach) {
		t.up, t.down, offset = position, position, t.former
	}
	switch {
	case asked-offset > reach+maxLate, position < t.up && asked > offset:
		t.up, t.down = position+window, position
	case offset-asked > reach+maxEarly, position < t.down && asked < offset:
		t.up, t.down = position, position+window
	default:
		t.sender.Known = false
		return offset
	}
	t.drift.disturb()
	return asked
}
