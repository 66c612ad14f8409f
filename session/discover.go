package session

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/recognise"
	"gortp/payload/v3c"
	"gortp/sdp"
)

// ErrUnrecognised warns of a stream whose packets do not show their format. They are dropped.
var ErrUnrecognised = errors.New("the format is not recognised")

const (
	// maxOpenStreams is the most streams of a session without an SDP, and maxOpenBytes what waits of each.
	maxOpenStreams, maxOpenBytes = 8, 32 << 20
	// minSample and maxSample bound the packets by which a format is judged, if no key frame proves it.
	minSample, maxSample = 8, 1024
	// recognitionInterval is the time between two tries. From likelyAfter on a format
	// needs no proof, and after recognitionTime the packets so far are dropped.
	recognitionInterval, likelyAfter, recognitionTime = 100 * time.Millisecond, 500 * time.Millisecond, 2 * time.Second
)

// OpenPlan is for a session without an SDP. Each payload type that comes to the port is a
// stream, which the Receiver adds to the plan, and whose format it finds from the packets.
func OpenPlan(address netip.Addr, port int) *Plan {
	return &Plan{Transports: []*Transport{{Address: address, Port: port}}, open: true}
}

// discover finds the stream of a packet in an open plan, or adds one.
func (r *Receiver) discover(h *rtp.Header, t *Transport) *streamState {
	var known, typed, spare *streamState
	for _, in := range r.streams {
		s := in.source
		if f := in.Format(h.PayloadType); f != nil && f.PayloadType != h.PayloadType {
			return in // Its retransmissions may have been taken for a stream, before its sender was known.
		} else if f != nil {
			typed = in
		}
		if s.ssrc == h.SSRC && r.now-s.heard < minTakeover {
			known = in
		}
		if in.latest == longAgo && (spare == nil || s.taken < spare.source.taken) {
			spare = in
		}
	}
	if in := cmp.Or(known, typed); in != nil {
		return in
	}
	in := newStreamState(&Incoming{
		Index: len(r.streams), Name: fmt.Sprintf("payload type %d of port %d", h.PayloadType, t.Port),
		Transport: t, Formats: []*Format{unknownFormat(h.PayloadType)},
	})
	switch {
	case len(r.streams) < maxOpenStreams:
		r.streams, r.plan.Streams = append(r.streams, in), append(r.plan.Streams, in.Incoming)
	case spare != nil: // The output has never heard of it.
		in.Index = spare.Index
		r.streams[in.Index], r.plan.Streams[in.Index] = in, in.Incoming
	default:
		return nil
	}
	t.Streams = r.plan.Streams
	return in
}

// unknownFormat has no Encoding yet.
func unknownFormat(payloadType uint8) *Format {
	return &Format{PayloadType: payloadType, ClockRate: rtpstream.Video}
}

// assumeSender gives a format what the SDP of a Sender would.
func (f *Format) assumeSender() {
	f.nack, f.hasRepairType, f.repairType = true, true, f.PayloadType+1
}

// recognition is the state of finding a source's format.
type recognition struct {
	tried, since time.Duration // the last try, and the first with these packets
	running      bool
	// settled is the count of packets that has had its last try.
	settled uint32
	// expectsReport says that the packets look like a Sender's, whose report will soon confirm that.
	expectsReport bool
}

// recognise reports whether the packets that wait show their format. If they
// have had their time and do not, it drops them, and later tries with the next.
func (r *Receiver) recognise(in *streamState, urgent bool) bool {
	s := in.source
	state := &s.recognition
	if !state.running {
		state.running, state.since, state.tried = true, r.now, longAgo
	}
	interval := recognitionInterval
	if in.unrecognised {
		interval = likelyAfter
	}
	if !urgent && (state.settled == s.taken || !r.isDue(state.tried+interval)) {
		return false
	}
	state.tried = r.now
	sample := s.sample()
	verdict, age := recognise.Format(sample), r.now-state.since
	overdue := urgent || age >= recognitionTime
	isLikely := len(sample) >= minSample && age >= likelyAfter || len(sample) > 1 && overdue
	if f := formatOf(verdict, sample, isLikely); f != nil {
		if verdict.RED {
			in.red, f.PayloadType = &Format{PayloadType: f.PayloadType}, verdict.PayloadType
		}
		if s.format.nack {
			f.assumeSender()
		}
		s.format, s.rate, in.Formats, in.unrecognised = f, f.ClockRate, []*Format{f}, false
		in.Name = fmt.Sprintf("the %s of port %d", f.Media, in.Transport.Port)
		return true
	}
	if !overdue {
		r.wakeAt(r.now + interval)
		return false
	}
	state.settled = s.taken
	if len(sample) >= minSample && !in.unrecognised {
		in.unrecognised = true
		r.out.Warn(fmt.Errorf("%w for %s: %s; give the sender's SDP", ErrUnrecognised, in.Name, verdict.Reason))
	}
	if urgent || len(sample) >= minSample {
		for len(s.waiting()) > 0 {
			s.pop()
		}
		state.running = false
		s.startAt(s.lastTimestamp, s.heard)
	}
	return false
}

// sample gives the first packets that wait, of the payload type that has the most.
func (s *source) sample() (packets []*rtp.Packet) {
	var tally rtpstream.TypeTally
	for _, waiting := range s.waiting() {
		if p := new(rtp.Packet); len(packets) < maxSample && p.Unmarshal(waiting.data) == nil {
			tally.Add(p.PayloadType, len(p.Payload))
			packets = append(packets, p)
		}
	}
	return slices.DeleteFunc(packets, func(p *rtp.Packet) bool { return p.PayloadType != tally.Busiest() })
}

// formatOf gives the format of a sample, or nil.
func formatOf(verdict recognise.Verdict, sample []*rtp.Packet, isLikely bool) *Format {
	payloadType := sample[0].PayloadType
	if static := (sdp.Format{PayloadType: payloadType}).Named(); static.Encoding != "" && len(sample) > 1 {
		const lastAudioType = 23 // RFC 3551 section 6
		f := &Format{
			PayloadType: payloadType, Media: "audio",
			Encoding: static.Encoding, EncodingParams: static.EncodingParams, ClockRate: rtpstream.Rate(static.ClockRate),
		}
		if payloadType > lastAudioType {
			f.Media = "video"
		}
		return f
	}
	ours := verdict.Format
	if ours == nil || !verdict.Proven && !isLikely {
		return nil
	}
	f := &Format{PayloadType: payloadType, Media: ours.Media, Encoding: ours.Encoding, ClockRate: rtpstream.Video, Ours: ours, pli: true}
	f.Parameters = payload.Parameters{}
	if ours == formats.V3C {
		f.Parameters = v3c.Params{MaxDONDiff: verdict.MaxDONDiff, TileIDPresence: verdict.TileIDs}.Parameters()
	} else if verdict.MaxDONDiff > 0 {
		f.Parameters = nal.Params{MaxDONDiff: verdict.MaxDONDiff, DepackBufBytes: math.MaxUint32}.Parameters()
	}
	return f
}
