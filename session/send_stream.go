package session

import (
	"errors"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/forward"
	"gortp/session/congestion"
)

// OutgoingConfig describes a stream to send.
type OutgoingConfig struct {
	// SSRC is written into every packet. RTXSSRC is that of retransmissions and probes, or 0 for none.
	SSRC, RTXSSRC uint32
	// Packets that come with InputType leave with PayloadType. Others, such as DTMF, keep theirs and are not repeated.
	InputType, PayloadType, RTXType uint8
	ClockRate                       rtpstream.Rate
	// Format is nil for a stream that is never thinned.
	Format     formats.Forwarder
	Parameters payload.Parameters
	// MID, if set, names the stream's media line in every packet and report (RFC 9143 section 15).
	MID string
	// Audio goes ahead of the video that waits.
	Audio bool
	// InStep marks the components of a V3C whole, which keep the same frames.
	InStep bool
}

// OutgoingStats counts what has become of a stream's packets.
type OutgoingStats struct {
	// Packets and Bytes are the media that was sent, with RTP headers.
	Packets, Bytes uint64
	// Requested counts the packets that NACKs have named.
	Requested, Retransmitted, Probes uint64
	// Thinned were left out with their layers. Dropped were not RTP, or could not be sent in time.
	Thinned, Dropped uint64
	KeyframeRequests uint64
	// Lost is the highest cumulative loss among the receivers' latest reports.
	Lost uint64
	// Limit has the layers that are being sent. Zero is all.
	Limit forward.Limit
}

type outgoingState uint8

const (
	outgoingOpen      outgoingState = iota
	outgoingDraining                // it has ended, and packets wait
	outgoingLingering               // it waits for requests for its last packets
	outgoingLeaving                 // BYE is due
	outgoingGone
)

// Outgoing is one stream of a Sender.
type Outgoing struct {
	// Index counts from 0 in the order of Add.
	Index int

	sender *Sender
	config OutgoingConfig
	state  outgoingState
	// filter is nil for a stream that cannot be thinned.
	filter  *forward.Filter
	step    stepComponent
	packets sendQueue
	// offered is the rate that is pushed, and kept what the filter leaves of it.
	offered, kept sendMeter
	grace         sendGrace
	reports       sendReports
	keyframes     sendKeyframes
	rtxSequence   uint16
	mid           []byte
	// lostAt is the receiver that reported stats.Lost.
	lostAt uint32
	stats  OutgoingStats

	// These are for the packet in hand. Their memory is used again.
	now         time.Duration
	input, copy rtp.Packet
}

// Add starts a stream, at any time.
func (s *Sender) Add(config OutgoingConfig) *Outgoing {
	o := &Outgoing{Index: len(s.streams), sender: s, config: config, mid: []byte(config.MID)}
	if s.err != nil {
		o.state = outgoingGone
	}
	s.streams = append(s.streams, o)
	s.SetParameters(o, config.Parameters)
	return o
}

// SetParameters takes a stream's new media-type parameters.
func (s *Sender) SetParameters(o *Outgoing, parameters payload.Parameters) {
	format := o.config.Format
	o.step.describe(format, parameters)
	if format == nil || o.filter != nil && format.RenewFilter(o.filter, parameters) {
		return
	}
	if o.filter != nil {
		o.filter.Flush()
	}
	filter, err := format.NewFilter(parameters)
	if o.filter = filter; err != nil {
		return // an interleaved stream is sent whole
	}
	filter.KeepLowerLayers = true // so that a clean link gets every packet, and going down takes no key frame
	filter.OnPacket = func(p *rtp.Packet, _ payload.Timing) { o.enqueue(p) }
	if o.config.InStep {
		filter.OnPicture = func(temporal int, key bool) { s.fit.step.notePicture(o, temporal, key) }
	}
	filter.OnKeyframeNeeded = func() { s.needKeyframe(o, o.now) }
	filter.OnWarning = func(err error) {
		if s.fit.budget == s.fit.maxBitrate && errors.Is(err, forward.ErrBitrate) { // otherwise ErrCongestion follows
			s.warnOfExcess(err)
		}
	}
}

// Push copies an RTP packet that is due. Call Advance after those of a frame. pts is the time, on
// the scale of now, that its timestamp stands for, or payload.NoTime. The error is for what is not RTP.
func (s *Sender) Push(o *Outgoing, packet []byte, pts, now time.Duration) error {
	if o.state != outgoingOpen {
		return nil
	}
	p := &o.input
	if err := p.Unmarshal(packet); err != nil || p.Version != 2 || len(packet) > maxDatagram-SendOverhead-MIDOverhead {
		o.stats.Dropped++
		return fmt.Errorf("dropped %d bytes that are not an RTP packet for UDP", len(packet))
	}
	o.now = now
	o.reports.noteTimestamp(p.Timestamp, pts, now)
	o.offered.add(len(packet)+sendExtensionSize+congestion.Overhead, now)
	p.SSRC = o.config.SSRC
	if o.filter == nil {
		o.enqueue(p)
		return nil
	}
	if o.config.InStep {
		s.fit.step.follow(o, pts)
	}
	o.filter.Push(p, payload.Timing{})
	return nil
}

// Flush is for a seek. What waits is still sent, and the stream's layers are learnt again. It undoes End.
func (s *Sender) Flush(o *Outgoing) {
	if s.err == nil {
		o.state = outgoingOpen
	}
	if o.filter != nil {
		o.filter.Reset()
	}
}

// sendExtensionSize is what the transport-wide sequence number adds to a packet that has no extension.
const sendExtensionSize = 8

// blankNumber keeps the place of the transport-wide sequence number, which is written as a packet leaves.
var blankNumber = make([]byte, 2)

// enqueue writes a packet as it will be sent.
func (o *Outgoing) enqueue(original *rtp.Packet) {
	p := &o.copy
	extensions := p.Extensions[:0] // the original's list is not ours to change
	extensions = append(extensions, original.Extensions...)
	*p = *original
	p.Extensions = extensions
	if p.PayloadType == o.config.InputType {
		p.PayloadType = o.config.PayloadType
	}
	if o.sender.heard || !o.sender.config.PlainUntilHeard {
		_ = p.SetExtension(TransportSequenceID, blankNumber) // an extension that is not of RFC 8285 has no room for it
	}
	if len(o.mid) > 0 {
		_ = p.SetExtension(MIDExtensionID, o.mid)
	}

	data, dropped := o.packets.add(p.MarshalSize(), p.SequenceNumber, o.now)
	_, _ = p.MarshalTo(data) // it has been parsed, and has room
	o.stats.Dropped += uint64(dropped)
	o.sender.excess.bytes += int64(len(data))
	o.kept.add(len(data)+congestion.Overhead, o.now)
	if !o.config.Audio {
		o.sender.pacer.expect(len(data), o.grace.deadline(p.Timestamp, o.now))
	}
}

// Stats counts from the stream's start.
func (o *Outgoing) Stats() OutgoingStats {
	stats := o.stats
	if o.filter != nil {
		stats.Thinned = o.filter.Stats().Dropped[payload.Layer]
		stats.Limit = o.filter.Stream().Limit
	}
	return stats
}
