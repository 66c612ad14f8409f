package rtpv3csrc

import (
	"slices"
	"time"

	"gortp/elements/internal/rtcp"
	"gortp/internal/gst"
	"gortp/sdp"
)

const (
	// A BYE can overtake the last packets, so the stream ends only after this much silence.
	byeGrace = 500 * time.Millisecond
	// partialByeGrace is for when only some components have said it: the others' may be lost.
	partialByeGrace = 3 * time.Second
	// takeover is how long a line's source must be silent before another replaces it.
	takeover = time.Second
	// earlyReports bounds the reports kept from sources that have sent no media yet.
	earlyReports = 1024
)

// admit passes the packets of the line's port that are from the line's one source.
func (l *line) admit(packet gst.Input) (time.Duration, bool) {
	if isRTCP(packet.Data) {
		return l.bin.control(packet) // RFC 5761
	}
	if _, err := l.header.Unmarshal(packet.Data); err != nil || l.header.Version != 2 || !l.takes(l.header.PayloadType) {
		return 0, false
	}
	replaced, ok := l.follow(time.Now())
	if replaced != nil { // rtpbin would keep its jitter buffer and threads for ever.
		l.bin.rtpbin.Emit("clear-ssrc", uint32(l.session), replaced.ssrc)
	}
	return packet.Timing().PTS, ok
}

// follow reports whether the packet is from the line's source, which it becomes
// if the last one has gone.
func (l *line) follow(now time.Time) (replaced *source, ok bool) {
	s, h := l.bin, &l.header
	s.mu.Lock()
	defer s.mu.Unlock()
	known := l.source != nil && l.source.ssrc == h.SSRC
	if !l.addressed(known) {
		return nil, false
	}
	silence := now.Sub(l.heard)
	vacant := l.source == nil || l.left || silence >= takeover
	step := duration(int64(int32(h.Timestamp - l.timestamp)))
	switch restarted := vacant && (step < -plausible || step > silence+plausible); {
	case known && h.PayloadType == l.source.payloadType && !restarted:
	case !vacant:
		return nil, false
	default:
		replaced, l.left = l.source, false
		l.source = &source{ssrc: h.SSRC, payloadType: h.PayloadType, first: now}
		// A report from before a restart says nothing of the new timestamps.
		if r := s.reports[h.SSRC]; r != nil && (!known || duration(int64(int32(h.Timestamp-r.Timestamp))).Abs() < plausible) {
			l.source.report = r
		}
	}
	l.heard, s.heard, l.timestamp = now, now, h.Timestamp
	return replaced, true
}

// addressed reports whether the packet is for this line: by the MID extension,
// else by SSRC, else by a payload type that is its alone (RFC 9143 section 9.2).
func (l *line) addressed(knownSSRC bool) bool {
	if mid := l.mid(); mid != nil {
		return string(mid) == l.media.MID
	}
	return knownSSRC || !slices.ContainsFunc(l.shared, func(o *line) bool { return o != l && o.takes(l.header.PayloadType) })
}

func isRTCP(data []byte) bool { return len(data) > 1 && data[1] >= 192 && data[1] <= 223 }

func (l *line) takes(payloadType uint8) bool {
	_, ok := l.formats[payloadType]
	return ok
}

func (l *line) mid() []byte {
	if e := l.media.Extension(sdp.MIDExtension); e != nil && len(l.shared) > 1 {
		return l.header.GetExtension(uint8(e.ID))
	}
	return nil
}

// control reads an RTCP packet, and keeps it from rtpbin, which would drop the
// packets that a BYE overtook and start a jitter buffer for any SSRC that reports.
func (s *src) control(packet gst.Input) (time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	rtcp.Read(packet.Data, func(ssrc uint32, r rtcp.Report) {
		if len(s.reports) >= earlyReports {
			clear(s.reports)
		}
		s.reports[ssrc] = &r
		for _, l := range s.lines {
			if l.source != nil && l.source.ssrc == ssrc {
				l.source.report = &r
			}
		}
	}, func(ssrc uint32) {
		for _, l := range s.lines {
			if l.source != nil && l.source.ssrc == ssrc {
				l.left, s.heard = true, time.Now()
			}
		}
	})
	return 0, false
}

// over reports whether the sender has left and its packets have stopped.
func (s *src) over() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	grace := byeGrace
	if slices.ContainsFunc(s.lines, func(l *line) bool { return l.source != nil && !l.left }) {
		grace = partialByeGrace
	}
	return slices.ContainsFunc(s.lines, func(l *line) bool { return l.left }) && time.Since(s.heard) >= grace
}
