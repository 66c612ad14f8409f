package v3csession

import (
	"time"

	"gortp/payload"
)

const (
	// plausible is how far from its arrival a first packet may be placed.
	plausible = 10 * time.Second
	// headroom is how long after its arrival the first packet is due, which leaves
	// time to finish its group of frames.
	headroom = time.Second
	// maxLead is how far other components, and leading pictures, may be before that packet.
	maxLead = 2 * time.Second
	// earliest leaves room for that, and for the decoding times that a depayloader derives.
	earliest = maxLead + 2*time.Second
)

// clock turns one source's RTP timestamps into times. They come from the timestamps
// alone, so that they match across components to the tick, as arrival times never would.
type clock struct {
	first  time.Duration // when the source was first heard
	report *report       // the latest, or nil

	anchored  bool
	origin    time.Duration // the time of the first packet heard
	timestamp uint32        // of that packet, and then of the latest one given out
	ticks     int64         // from the first packet to the latest
}

// hasWallclock is false until a report has come, and for a sender that has no notion
// of the time, whose reports have an NTP time of 0 (RFC 3550 section 6.4.1).
func (c *clock) hasWallclock() bool { return c.report != nil && c.report.NTPTime != 0 }

func (c *clock) timeOf(timestamp uint32) time.Duration {
	return c.origin + duration(c.ticks+ticksBetween(c.timestamp, timestamp))
}

// advance is timeOf for a packet of the stream, which keeps count of wraps.
func (c *clock) advance(timestamp uint32) time.Duration {
	c.ticks += ticksBetween(c.timestamp, timestamp)
	c.timestamp = timestamp
	return max(c.timeOf(timestamp), 0)
}

func ticksBetween(from, to uint32) int64 { return int64(int32(to - from)) }

func duration(ticks int64) time.Duration {
	return time.Duration(ticks/payload.ClockRate)*time.Second + time.Duration(ticks%payload.ClockRate)*time.Second/payload.ClockRate
}

// timeline lines clocks up with the first of them.
type timeline struct {
	reference *clock
	latest    time.Duration // of any packet
}

// needsReport reports whether a sender report would help to place a clock.
func (t *timeline) needsReport(c *clock) bool {
	return c.report == nil && (t.reference == nil || t.reference.hasWallclock())
}

// anchor places a clock's first packet after a given time: by sender reports, or
// else by taking the components to share a timestamp offset. If neither is
// plausible it goes by its arrival, and the clock becomes the reference.
func (t *timeline) anchor(c *clock, after time.Duration) (linedUp bool) {
	c.anchored = true
	for _, origin := range t.guesses(c) {
		byArrival := t.reference.origin + c.first - t.reference.first
		if (origin-byArrival).Abs() < plausible && origin > after {
			c.origin = origin
			return true
		}
	}
	c.origin = max(max(c.first, t.latest)+headroom, earliest)
	t.reference = c
	return false
}

func (t *timeline) guesses(c *clock) []time.Duration {
	ref := t.reference
	if ref == nil {
		return nil
	}
	byOffset := ref.timeOf(c.timestamp)
	if !ref.hasWallclock() || !c.hasWallclock() {
		return []time.Duration{byOffset}
	}
	apart := time.Duration(float64(int64(c.report.NTPTime-ref.report.NTPTime)) / (1 << 32) * float64(time.Second))
	byReports := ref.timeOf(ref.report.RTPTime) + apart + duration(ticksBetween(c.report.RTPTime, c.timestamp))
	return []time.Duration{byReports, byOffset}
}
