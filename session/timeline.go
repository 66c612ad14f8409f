package session

import (
	"time"

	"gortp/internal/rtpstream"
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

// timeMapping turns one source's RTP timestamps into times. They come from the timestamps
// alone, so that they match across components to the tick, as arrival times never would.
type timeMapping struct {
	first          time.Duration // when the source was first heard
	firstTimestamp uint32        // of that packet
	report         *report       // the latest, or nil

	anchored bool
	origin   time.Duration   // the time of the first packet heard
	clock    rtpstream.Clock // counts from that packet
}

func newTimeMapping(timestamp uint32, now time.Duration) timeMapping {
	m := timeMapping{first: now, firstTimestamp: timestamp}
	m.clock.Set(timestamp, 0)
	return m
}

// hasWallclock is false until a report has come, and for a sender that has no notion
// of the time, whose reports have an NTP time of 0 (RFC 3550 section 6.4.1).
func (m *timeMapping) hasWallclock() bool { return m.report != nil && m.report.NTPTime != 0 }

func (m *timeMapping) timeOf(timestamp uint32) time.Duration {
	return m.origin + rtpstream.Video.Duration(m.clock.At(timestamp))
}

// advance is timeOf for a packet of the stream, which keeps count of wraps.
func (m *timeMapping) advance(timestamp uint32) time.Duration {
	m.clock.Advance(timestamp)
	return max(m.timeOf(timestamp), 0)
}

func between(from, to uint32) time.Duration {
	return rtpstream.Video.Duration(rtpstream.Between(from, to))
}

// timeline lines sources up with the first of them.
type timeline struct {
	reference *timeMapping
	latest    time.Duration // of any packet
}

// needsReport reports whether a sender report would help to place a source.
func (t *timeline) needsReport(m *timeMapping) bool {
	return m.report == nil && (t.reference == nil || t.reference.hasWallclock())
}

// anchor places a source's first packet after a given time: by sender reports, or
// else by taking the components to share a timestamp offset. If neither is
// plausible it goes by its arrival, and the source becomes the reference.
func (t *timeline) anchor(m *timeMapping, after time.Duration) (linedUp bool) {
	m.anchored = true
	for _, origin := range t.guesses(m) {
		byArrival := t.reference.origin + m.first - t.reference.first
		if (origin-byArrival).Abs() < plausible && origin > after {
			m.origin = origin
			return true
		}
	}
	m.origin = max(max(m.first, t.latest)+headroom, earliest)
	t.reference = m
	return false
}

func (t *timeline) guesses(m *timeMapping) []time.Duration {
	ref := t.reference
	if ref == nil {
		return nil
	}
	byOffset := ref.timeOf(m.firstTimestamp)
	if !ref.hasWallclock() || !m.hasWallclock() {
		return []time.Duration{byOffset}
	}
	apart := time.Duration(float64(int64(m.report.NTPTime-ref.report.NTPTime)) / (1 << 32) * float64(time.Second))
	byReports := ref.timeOf(ref.report.RTPTime) + apart + between(m.report.RTPTime, m.firstTimestamp)
	return []time.Duration{byReports, byOffset}
}
