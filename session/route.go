package session

import (
	"fmt"
	"slices"

	"github.com/pion/rtp"

	"gortp/sdp"
)

// route takes an RTP packet, or a retransmission, to its stream.
func (r *Receiver) route(p *Packet, from Peer) {
	in := r.addressee(&p.Header, from.Transport)
	if in == nil {
		return
	}
	s := in.source
	switch f := in.Format(p.PayloadType); {
	case f == nil:
		// Other payload types, such as key presses or FEC, may share the source's sequence numbers.
		if s == nil || s.ssrc != p.SSRC || s.sequence.Extend(p.SequenceNumber) > s.end()+lookAhead || !s.isAt(from) {
			in.strangeType = int(p.PayloadType)
			return
		}
		r.logArrival(in, p)
		r.offer(in, p)
	case f.PayloadType != p.PayloadType: // A retransmission has an SSRC of its own.
		if s != nil && s.isAt(from) {
			r.logArrival(in, p)
			r.restore(in, f, p)
		}
	case r.follow(in, p, from):
		r.logArrival(in, p)
		r.offer(in, p)
	}
}

// addressee finds a packet's stream by the MID extension, else by a declared or
// known SSRC, else by a payload type that only one stream has (RFC 9143 section 9.2).
func (r *Receiver) addressee(h *rtp.Header, t *Transport) *streamState {
	switch {
	case r.plan.open:
		return r.discover(h, t)
	case len(t.Streams) == 1:
		return r.streams[t.Streams[0].Index]
	}
	var declared, known, typed *streamState
	hasMID := false
	sameType := 0
	for _, candidate := range t.Streams {
		in := r.streams[candidate.Index]
		if e := in.Media.Extension(sdp.MIDExtension); e != nil {
			mid := h.GetExtension(uint8(e.ID))
			if mid != nil && string(mid) == in.Media.MID {
				return in
			}
			hasMID = hasMID || mid != nil
		}
		if in.declares(h.SSRC) {
			declared = in
		}
		if in.source != nil && in.source.ssrc == h.SSRC || in.rivals.find(h.SSRC) != nil {
			known = in
		}
		if in.Format(h.PayloadType) != nil {
			typed = in
			sameType++
		}
	}
	switch {
	case hasMID: // of a stream that is not received
		return nil
	case declared != nil:
		return declared
	case known != nil:
		return known
	case sameType > 1:
		if !r.ambiguous {
			r.ambiguous = true
			r.out.Warn(fmt.Errorf("the packets of SSRC %d on port %d fit several lines; "+
				"name each line's source with a=ssrc, or give it a payload type of its own", h.SSRC, t.Port))
		}
		return nil
	}
	return typed
}

func (in *Incoming) declares(ssrc uint32) bool {
	_, found := slices.BinarySearch(in.ssrcs, ssrc)
	return found
}
