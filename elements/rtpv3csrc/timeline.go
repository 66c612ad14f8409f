package rtpv3csrc

import (
	"time"

	"gortp/elements/internal/rtcp"
	"gortp/payload"
)

const (
	// reportWait is how long a stream's first packet waits for a sender report:
	// the longest interval that RFC 3550 section 6.3.1 gives a small session.
	reportWait = 6500 * time.Millisecond
	// plausible is how far from its arrival a first packet may be placed.
	plausible = 10 * time.Second
	// headroom keeps components that begin a little earlier from negative times.
	headroom = time.Second
)

// source is one SSRC's clock. Its times come from RTP timestamps alone, so that
// they match across components to the tick, which arrival times never would.
type source struct {
	ssrc        uint32
	payloadType uint8
	first       time.Time    // when it was first heard
	report      *rtcp.Report // the latest

	anchored  bool
	origin    time.Duration // the time of the first packet
	timestamp uint32        // the latest
	ticks     int64         // from the first packet to the latest
}

func (s *source) timeOf(timestamp uint32) time.Duration {
	return s.origin + duration(s.ticks+int64(int32(timestamp-s.timestamp)))
}

// advance is timeOf for a packet of the stream, which keeps count of wraps.
func (s *source) advance(timestamp uint32) time.Duration {
	s.ticks, s.timestamp = s.ticks+int64(int32(timestamp-s.timestamp)), timestamp
	return max(s.timeOf(timestamp), 0)
}

func duration(ticks int64) time.Duration {
	return time.Duration(ticks/payload.ClockRate)*time.Second + time.Duration(ticks%payload.ClockRate)*time.Second/payload.ClockRate
}

// timeline lines sources up with the first of them.
type timeline struct {
	reference *source
	latest    time.Duration // of any packet
}

// wants reports whether a sender report would still help to place a source.
func (t *timeline) wants(s *source) bool {
	return s.report == nil && (t.reference == nil || t.reference.report != nil) && time.Since(s.first) < reportWait
}

// anchor places a source's first packet: by sender reports, else by taking the
// components to share a timestamp offset, else by its arrival, and then it is
// the new reference. It never goes before the source that it comes after. It
// reports whether it had more than the arrival to go by.
func (t *timeline) anchor(s *source, timestamp uint32, arrival, after time.Duration) (exact bool) {
	var guesses []time.Duration
	ref := t.reference
	if ref != nil && ref.report != nil && s.report != nil {
		apart := time.Duration(float64(int64(s.report.NTP-ref.report.NTP)) / (1 << 32) * float64(time.Second))
		guesses = append(guesses, ref.timeOf(ref.report.Timestamp)+apart+duration(int64(int32(timestamp-s.report.Timestamp))))
	}
	if ref != nil {
		guesses = append(guesses, ref.timeOf(timestamp))
	}
	s.anchored, s.timestamp = true, timestamp
	for _, s.origin = range guesses {
		if (s.origin-arrival).Abs() < plausible && s.origin > after {
			return true
		}
	}
	s.origin, t.reference = max(arrival, t.latest)+headroom, s
	return ref == nil || after >= 0
}
