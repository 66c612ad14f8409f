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
	// rounding is the error of a time that has been through a timestamp.
	rounding = 2 * time.Second / payload.ClockRate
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

	// rebase is added to the incoming times. Less its position, each suggests an offset.
	// suggested is the last of those, and least and most span them since the newest picture.
	rebase                 time.Duration
	suggested, least, most time.Duration
	// They are followed up until the position up, or down until the position down.
	up, down time.Duration
	// lead is how far the first picture was put after its incoming time.
	lead time.Duration
}

// move changes the offset after a position: up at once, or down by showing pictures eight times as fast.
type move struct{ after, from, to time.Duration }

// due gives a picture's time by the sender's clock, unless its incoming time is so far off that the timestamps have jumped since.
func (t *timeline) due(p *Picture, within time.Duration) (time.Duration, bool) {
	pts := t.sender.At(p.Timestamp)
	return pts, t.sender.Known && pts >= 0 && (pts-p.PTS).Abs() <= within
}

func (t *timeline) forgetSuggestions() { t.least, t.most = 1<<62, -1<<62 }

// place gives the last picture another position.
func (t *timeline) place(timestamp uint32, position time.Duration) time.Duration {
	t.clock.Set(timestamp, 0)
	t.origin = position
	return position
}

// begin makes that picture the newest, with a PTS. One that had to be put late is made up for.
func (t *timeline) begin(timestamp uint32, pts, lead time.Duration, late bool) time.Duration {
	*t = timeline{running: true, newest: pts, up: pts, down: pts, sender: t.sender, rebase: t.rebase, lead: lead}
	if late {
		t.down += window
	}
	t.forgetSuggestions()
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

// follow takes a picture, whose incoming time may be off by up to reach and doubt, and gives its PTS.
func (t *timeline) follow(p *Picture, position, reach, doubt, behind time.Duration) time.Duration {
	if p.isTimed() {
		t.suggested = p.PTS + t.rebase - position
		t.least, t.most = min(t.least, t.suggested), max(t.most, t.suggested)
	}
	if position > t.newest && p.isTimed() && t.drift.watch(t.most-t.current.to, position-t.newest) {
		t.drift.settle(max(behind, maxLate))
	}
	if position > t.newest && p.isTimed() && !t.staysPut(position, reach) {
		if offset := t.choose(p, position, reach, doubt); offset != t.current.to {
			t.previous, t.current = t.current, move{t.newest, t.at(t.newest) - t.newest, offset}
		}
	}
	if position >= t.newest {
		t.newest = position
		t.forgetSuggestions()
	}
	pts := t.at(position)
	if p.isTimed() && (p.PTS-pts).Abs() <= rounding {
		return p.PTS // which is exact, and may have to match another stream's
	}
	return pts
}

// staysPut is the short way to choose, for a picture with which all is well.
func (t *timeline) staysPut(position, reach time.Duration) bool {
	return t.most-t.current.to <= reach+maxLate && t.current.to-t.least <= reach+maxEarly &&
		!t.sender.Known && t.drift.owed == 0 && position >= max(t.up, t.down)
}

// choose gives the offset for a new newest picture: the sender's if it is known, or else the present one.
// If the incoming times are too far from that, they win, and are followed for as long as they move on that way.
func (t *timeline) choose(p *Picture, position, reach, doubt time.Duration) time.Duration {
	offset := t.current.to + t.drift.repay(position-t.newest)
	if pts, known := t.due(p, maxStep+reach); known {
		t.up, t.down = t.newest, t.newest
		if (pts - position - offset).Abs() > rounding {
			offset = pts - position
		}
	}
	lead := t.lead * min(reach, 1) // a stream in order has none
	// Within a group, the incoming time that is nearest to the offset counts.
	higher, lower := max(t.least+lead, t.most-reach), min(t.most, t.least+reach)+lead
	reach += doubt + p.jitter()
	switch {
	case t.most-offset > reach+maxLate, position < t.up && higher > offset:
		offset, t.up, t.down = higher, position+window, position
	case offset-lead-t.least > reach+maxEarly, position < t.down && lower < offset:
		offset, t.up, t.down = lower, position, position+window
	default:
		t.sender.Known = false
		return offset
	}
	t.drift = drift{disturbed: true}
	return offset
}
