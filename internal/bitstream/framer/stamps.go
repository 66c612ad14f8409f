package framer

import "time"

// NoTime is the value of a timestamp that is not known.
const NoTime time.Duration = -1

// Timing is when an access unit is decoded and shown, and for how long.
type Timing struct{ PTS, DTS, Duration time.Duration }

// Untimed is the Timing of input that has none.
var Untimed = Timing{NoTime, NoTime, NoTime}

// stamps hands each timestamp of the input to one access unit. A seek or a new
// segment resets it.
type stamps struct {
	latest Timing
	spent  Timing // the last that was taken; pieces of one buffer repeat it
	hasPTS bool   // a PTS has been taken

	// A source with no clock stamps its first buffer with the start of its
	// segment, even when that is a byte offset. Such a stamp is doubtful until
	// another follows.
	start    time.Duration
	doubtful bool
}

func (s *stamps) offer(stamp Timing, first bool) {
	if stamp.PTS != NoTime || stamp.DTS != NoTime {
		s.latest = stamp
		s.doubtful = first && stamp.DTS == s.start && (stamp.PTS == stamp.DTS || stamp.PTS == NoTime)
	}
}

// take gives the timing of an access unit that began when stamp was the latest.
func (s *stamps) take(stamp Timing) Timing {
	repeated := stamp.PTS == s.spent.PTS && stamp.DTS == s.spent.DTS
	s.spent = stamp
	if repeated || s.doubtful {
		return Untimed
	}
	s.hasPTS = s.hasPTS || stamp.PTS != NoTime
	return stamp
}
