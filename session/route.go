package session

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
func (r *Receiver) Receive(t *Transport, data []byte, now time.Duration) *Incoming {
	p := &r.packet
	if p.Unmarshal(data) != nil || p.Version != 2 || r.ended {
		return nil
	}
	in := r.addressee(t)
	if in == nil {
		return nil
	}
	switch f := in.Format(p.PayloadType); {
	case f == nil:
	case f.PayloadType != p.PayloadType: // A retransmission has an SSRC of its own.
		if s := in.source; s != nil && s.format == f && rtpstream.UnwrapRTX(p, s.ssrc, f.PayloadType) {
			r.repair(in, p, now)
		}
	case r.follow(in, f, now):
		r.heard = now
		r.offer(in, p, now)
		return in.Incoming
	}
	return nil
}

// addressee finds the packet's line by the MID extension, else by a declared or
// known SSRC, else by a payload type that only one line has (RFC 9143 section 9.2).
func (r *Receiver) addressee(t *Transport) *streamState {
	if len(t.Streams) == 1 {
		return &r.streams[t.Streams[0].Index]
	}
	h := &r.packet.Header
	var declared, known, typed *streamState
	hasMID := false
	sameType := 0
	for _, candidate := range t.Streams {
		in := &r.streams[candidate.Index]
		if e := in.Media.Extension(sdp.MIDExtension); e != nil {
			mid := h.GetExtension(uint8(e.ID))
			if mid != nil && string(mid) == in.Media.MID {
				return in
			}
			hasMID = hasMID || mid != nil
		}
		if _, found := slices.BinarySearch(in.ssrcs, h.SSRC); found {
			declared = in
		}
		if in.source != nil && in.source.ssrc == h.SSRC {
			known = in
		}
		if in.Format(h.PayloadType) != nil {
			typed = in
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
func (r *Receiver) follow(in *streamState, f *Format, now time.Duration) bool {
	h := &r.packet.Header
	s := in.source
	same := s != nil && s.ssrc == h.SSRC && s.format == f
	gone := s == nil || s.left || now-s.heard >= takeover
	// After a silence one packet shows a restart, as a static atlas sends no second one.
	if gone && (!same || s.hasNewTimestamps(h.Timestamp, now) || now-s.heard >= takeover && s.isFarBehind(h.SequenceNumber)) {
		r.replace(in, f, h, now)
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

func (r *Receiver) replace(in *streamState, f *Format, h *rtp.Header, now time.Duration) {
	old := in.source
	if old != nil {
		r.release(in, Never)
	}
	in.source = &source{timeMapping: newTimeMapping(h.Timestamp, now), ssrc: h.SSRC, format: f}
	for _, early := range slices.Backward(r.reports) {
		if early.SSRC != h.SSRC || !in.Transport.reportsAt(early.peer) {
			continue
		}
		// A report from before a restart says nothing of the new timestamps.
		if old == nil || old.ssrc != h.SSRC || between(early.RTPTime, h.Timestamp).Abs() < plausible {
			r.takeReport(in, early, now)
		}
		return
	}
}
