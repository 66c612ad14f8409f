package v3csession

import (
	"slices"
	"time"

	"gortp/sdp"
)

const (
	// takeover is how long a line's source must be silent before another replaces it.
	takeover = time.Second
	// maxMisorder is how far back a sequence number may step without a restart
	// (RFC 3550 appendix A.1).
	maxMisorder = 100
)

// Route finds the line of an RTP packet, or a retransmission, that arrived on a
// transport. It gives nil for one that is not from a line's one source.
func (r *Receiver[P]) Route(t *Transport, data []byte, now time.Duration) *Line {
	h := &r.header
	if _, err := h.Unmarshal(data); err != nil || h.Version != 2 || r.ended {
		return nil
	}
	l := r.addressee(t)
	if l == nil {
		return nil
	}
	switch f := l.Format(h.PayloadType); {
	case f == nil:
		return nil
	case f.PayloadType != h.PayloadType: // A retransmission has an SSRC of its own.
		if l.source == nil {
			return nil
		}
	case !r.follow(l, f, now):
		return nil
	}
	return l.Line
}

// addressee finds the packet's line by the MID extension, else by a declared or
// known SSRC, else by a payload type that only one line has (RFC 9143 section 9.2).
func (r *Receiver[P]) addressee(t *Transport) *line[P] {
	if len(t.Lines) == 1 {
		return &r.lines[t.Lines[0].Index]
	}
	h := &r.header
	var declared, known, typed *line[P]
	hasMID := false
	sameType := 0
	for _, candidate := range t.Lines {
		l := &r.lines[candidate.Index]
		if e := l.Media.Extension(sdp.MIDExtension); e != nil {
			mid := h.GetExtension(uint8(e.ID))
			if mid != nil && string(mid) == l.Media.MID {
				return l
			}
			hasMID = hasMID || mid != nil
		}
		if _, found := slices.BinarySearch(l.ssrcs, h.SSRC); found {
			declared = l
		}
		if l.source != nil && l.source.ssrc == h.SSRC {
			known = l
		}
		if l.Format(h.PayloadType) != nil {
			typed = l
			sameType++
		}
	}
	switch {
	case hasMID: // of a line that is not received
		return nil
	case declared != nil:
		return declared
	case known != nil:
		return known
	case sameType > 1:
		r.out.Warn("The packets of SSRC %d on port %d fit several lines. Name each line's source with a=ssrc, or give it a payload type of its own", h.SSRC, t.Port)
		return nil
	}
	return typed
}

// follow reports whether the packet is from the line's source, which its sender
// becomes if the last one has gone.
func (r *Receiver[P]) follow(l *line[P], f *Format, now time.Duration) bool {
	h := &r.header
	s := l.source
	same := s != nil && s.ssrc == h.SSRC && s.format == f
	gone := s == nil || s.left || now-s.heard >= takeover
	switch {
	case gone && (!same || r.restarted(s, now)):
		r.replace(l, f, now)
	case !same:
		return false
	}
	l.source.heard = now
	l.source.lastTimestamp = h.Timestamp
	r.heard = now
	return true
}

// restarted reports whether the packet does not go on from a source's last one.
func (r *Receiver[P]) restarted(s *source[P], now time.Duration) bool {
	step := duration(ticksBetween(s.lastTimestamp, r.header.Timestamp))
	return step < -plausible || step > now-s.heard+plausible ||
		now-s.heard >= takeover && s.ahead(r.header.SequenceNumber) < -maxMisorder
}

func (r *Receiver[P]) replace(l *line[P], f *Format, now time.Duration) {
	h := &r.header
	old := l.source
	if old != nil {
		r.release(l, Never)
	}
	l.source = &source[P]{clock: clock{first: now, timestamp: h.Timestamp}, ssrc: h.SSRC, format: f}
	l.source.open(h.SequenceNumber)
	for _, early := range slices.Backward(r.reports) {
		if early.SSRC != h.SSRC || !l.Transport.reportsAt(early.peer) {
			continue
		}
		// A report from before a restart says nothing of the new timestamps.
		if old == nil || old.ssrc != h.SSRC || duration(ticksBetween(early.RTPTime, h.Timestamp)).Abs() < plausible {
			r.takeReport(l, early, now)
		}
		return
	}
}
