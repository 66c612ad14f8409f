package v3csession

import (
	"slices"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/sdp"
)

// takeover is how long a line's source must be silent before another replaces it.
const takeover = time.Second

// Receive takes an RTP packet, or a retransmission, that arrived on a transport, and
// copies what it keeps. It gives the line whose source sent the packet, for that line's
// receiver reports. That is nil for a retransmission, and for a packet of no line's source.
func (r *Receiver) Receive(t *Transport, data []byte, now time.Duration) *Line {
	p := &r.packet
	if p.Unmarshal(data) != nil || p.Version != 2 || r.ended {
		return nil
	}
	l := r.addressee(t)
	if l == nil {
		return nil
	}
	switch f := l.Format(p.PayloadType); {
	case f == nil:
	case f.PayloadType != p.PayloadType: // A retransmission has an SSRC of its own.
		if s := l.source; s != nil && s.format == f && rtpstream.UnwrapRTX(p, s.ssrc, f.PayloadType) {
			r.repair(l, p, now)
		}
	case r.follow(l, f, now):
		r.heard = now
		r.offer(l, p, now)
		return l.Line
	}
	return nil
}

// addressee finds the packet's line by the MID extension, else by a declared or
// known SSRC, else by a payload type that only one line has (RFC 9143 section 9.2).
func (r *Receiver) addressee(t *Transport) *lineState {
	if len(t.Lines) == 1 {
		return &r.lines[t.Lines[0].Index]
	}
	h := &r.packet.Header
	var declared, known, typed *lineState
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
		r.out.Warn("The packets of SSRC %d on port %d fit several lines. "+
			"Name each line's source with a=ssrc, or give it a payload type of its own", h.SSRC, t.Port)
		return nil
	}
	return typed
}

// follow reports whether the packet is from the line's source, which its sender
// becomes if the last one has gone.
func (r *Receiver) follow(l *lineState, f *Format, now time.Duration) bool {
	h := &r.packet.Header
	s := l.source
	same := s != nil && s.ssrc == h.SSRC && s.format == f
	gone := s == nil || s.left || now-s.heard >= takeover
	// After a silence one packet shows a restart, as a static atlas sends no second one.
	if gone && (!same || s.hasNewTimestamps(h.Timestamp, now) || now-s.heard >= takeover && s.isFarBehind(h.SequenceNumber)) {
		r.replace(l, f, h, now)
		return true
	}
	return same
}

// hasNewTimestamps reports whether a timestamp does not go on from a source's last one.
func (s *source) hasNewTimestamps(timestamp uint32, now time.Duration) bool {
	step := between(s.lastTimestamp, timestamp)
	return step < -plausible || step > now-s.heard+plausible
}

func (s *source) isFarBehind(number uint16) bool {
	return s.end()-s.sequence.Extend(number) > rtpstream.MaxMisorder
}

func (r *Receiver) replace(l *lineState, f *Format, h *rtp.Header, now time.Duration) {
	old := l.source
	if old != nil {
		r.release(l, Never)
	}
	l.source = &source{timeMapping: newTimeMapping(h.Timestamp, now), ssrc: h.SSRC, format: f}
	for _, early := range slices.Backward(r.reports) {
		if early.SSRC != h.SSRC || !l.Transport.reportsAt(early.peer) {
			continue
		}
		// A report from before a restart says nothing of the new timestamps.
		if old == nil || old.ssrc != h.SSRC || between(early.RTPTime, h.Timestamp).Abs() < plausible {
			r.takeReport(l, early, now)
		}
		return
	}
}
