package session

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/vp9"
)

const (
	// Sender reports come often at first and at the end, where the loss of one would cost most.
	senderReportInterval      = 500 * time.Millisecond
	quickSenderReportInterval = 60 * time.Millisecond
	quickSenderReports        = 4
	// A stream lingers for minLinger and three round trips after its last packet or repair, and at most for sendHistory.
	minLinger = 250 * time.Millisecond
	// byeCopies makes it unlikely that a receiver misses the end.
	byeCopies = 3
	// formatLRR is the feedback message type of a layer refresh request (RFC 9627 section 3).
	formatLRR = 10
	// sdesMID is the item of RFC 9143 section 15.1.
	sdesMID = 15
)

// sendReports is what a stream's sender reports say, and when.
type sendReports struct {
	media, rtx sendCounts
	// timestamp stands for the time at. Both are valid once the stream has started.
	timestamp     uint32
	at, startedAt time.Duration
	started       bool

	sent                  int
	due                   time.Duration
	drainedAt, repairedAt time.Duration
}

type sendCounts struct{ packets, octets uint32 }

func (c *sendCounts) count(payloadSize int) {
	c.packets++
	c.octets += uint32(payloadSize)
}

func (r *sendReports) noteTimestamp(timestamp uint32, pts, now time.Duration) {
	if pts != payload.NoTime {
		r.timestamp, r.at = timestamp, pts
	} else if !r.started {
		r.timestamp, r.at = timestamp, now
	}
	if !r.started {
		r.started, r.startedAt, r.due = true, now, now
	}
}

// report sends a stream's RTCP if it is due, and gives the time of the next.
func (s *Sender) report(o *Outgoing, now time.Duration) (next time.Duration) {
	r := &o.reports
	if o.state == outgoingDraining && !o.packets.isWaiting() {
		o.state, r.drainedAt, r.due = outgoingLingering, now, now
	}
	if o.state == outgoingLingering && now >= s.lingerEnd(o) {
		o.state = outgoingLeaving
	}
	switch {
	case o.state == outgoingLeaving:
		o.state, o.packets = outgoingGone, sendQueue{}
		if r.started { // RFC 3550 section 6.3.7
			last := s.compound(o, now, &rtcp.Goodbye{Sources: o.sources()})
			for range byeCopies {
				s.out.SendRTCP(o, last)
			}
		}
		return Never
	case o.state == outgoingGone || !r.started:
		return Never
	case now >= r.due:
		s.out.SendRTCP(o, s.compound(o, now))
		r.sent++
		r.due = now + senderReportInterval
		if r.sent < quickSenderReports || o.state == outgoingLingering {
			r.due = now + quickSenderReportInterval
		}
	}
	return r.due
}

func (s *Sender) lingerEnd(o *Outgoing) time.Duration {
	r := &o.reports
	switch {
	case !s.canRepeat(o) || !r.started:
		return r.drainedAt
	case !s.heard:
		return r.startedAt + minLinger // a receiver may not have had the time to answer
	}
	return min(max(r.drainedAt, r.repairedAt)+minLinger+3*s.estimate.RoundTrip, r.drainedAt+sendHistory)
}

func (o *Outgoing) sources() []uint32 {
	if o.config.RTXSSRC == 0 || !o.sender.config.Retransmission {
		return []uint32{o.config.SSRC}
	}
	return []uint32{o.config.SSRC, o.config.RTXSSRC}
}

// compound writes a sender report and a source description, and then the rest (RFC 3550 section 6.1).
func (s *Sender) compound(o *Outgoing, now time.Duration, rest ...rtcp.Packet) []byte {
	r := &o.reports
	reportOf := func(ssrc uint32, counts sendCounts) rtcp.Packet {
		return &rtcp.SenderReport{
			SSRC: ssrc, NTPTime: s.ntpTime(now), RTPTime: r.timestamp + uint32(o.config.ClockRate.Ticks(now-r.at)),
			PacketCount: counts.packets, OctetCount: counts.octets,
		}
	}
	packets := []rtcp.Packet{reportOf(o.config.SSRC, r.media)}
	if r.rtx.packets > 0 {
		packets = append(packets, reportOf(o.config.RTXSSRC, r.rtx))
	}
	const maxItem = 255
	items := []rtcp.SourceDescriptionItem{
		{Type: rtcp.SDESCNAME, Text: s.config.CNAME[:min(len(s.config.CNAME), maxItem)]},
		{Type: rtcp.SDESTool, Text: Tool},
	}
	if o.config.MID != "" {
		items = append(items, rtcp.SourceDescriptionItem{Type: sdesMID, Text: o.config.MID})
	}
	description := &rtcp.SourceDescription{}
	for _, ssrc := range o.sources() {
		description.Chunks = append(description.Chunks, rtcp.SourceDescriptionChunk{Source: ssrc, Items: items})
	}
	data, _ := rtcp.Marshal(append(append(packets, description), rest...)) // every field is in range
	return data
}

// ntpTime gives seconds since 1900, with 32 bits of fraction.
func (s *Sender) ntpTime(now time.Duration) uint64 {
	const secondsBeforeUnix = 2_208_988_800
	t := s.config.Origin.Add(now)
	return uint64(t.Unix()+secondsBeforeUnix)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// Control takes a datagram that came to any of the session's sockets, and ignores
// what is not RTCP about its streams. Call Advance after it.
func (s *Sender) Control(datagram []byte, now time.Duration) {
	if !rtpstream.IsRTCP(datagram) {
		return
	}
	for _, packet := range rtpstream.ReadRTCP(datagram) {
		switch p := packet.(type) {
		case *rtcp.ReceiverReport:
			s.takeReport(p.SSRC, p.Reports, now)
		case *rtcp.SenderReport:
			s.takeReport(p.SSRC, p.Reports, now)
		case *rtcp.TransportLayerCC:
			s.heard = true
			s.controller.Feedback(p, now)
		case *rtcp.TransportLayerNack:
			if o := s.streamOf(p.MediaSSRC); o != nil {
				s.heard = true
				s.takeNACK(o, p, now)
			}
		case *rtcp.Goodbye:
			for _, ssrc := range p.Sources {
				s.controller.Leave(ssrc)
			}
		default:
			s.takeRefreshRequest(packet, now)
		}
	}
}

func (s *Sender) streamOf(ssrc uint32) *Outgoing {
	for _, o := range s.streams {
		if o.config.SSRC == ssrc {
			return o
		}
	}
	return nil
}

func (s *Sender) takeReport(receiver uint32, blocks []rtcp.ReceptionReport, now time.Duration) {
	blocks = slices.DeleteFunc(blocks, func(b rtcp.ReceptionReport) bool { return s.streamOf(b.SSRC) == nil })
	if len(blocks) == 0 {
		return
	}
	s.heard = true
	var roundTrip time.Duration
	for i := range blocks {
		b := &blocks[i]
		o, lost := s.streamOf(b.SSRC), uint64(max(int32(b.TotalLost<<8)>>8, 0)) // a signed count of 24 bits
		if lost > o.stats.Lost || receiver == o.lostAt {
			o.stats.Lost, o.lostAt = lost, receiver
		}
		// What was dropped here is missed there, and says nothing about the path.
		dropped := o.packets.droppedBefore(uint16(b.LastSequenceNumber))
		b.TotalLost -= dropped
		b.LastSequenceNumber -= dropped
		// RFC 3550 section 6.4.1, in units of 1/65536 s.
		d := time.Duration(int32(uint32(s.ntpTime(now)>>16)-b.LastSenderReport-b.Delay)) * time.Second >> 16
		if b.LastSenderReport != 0 && d.Abs() < 10*time.Second {
			roundTrip = max(d, time.Microsecond)
		}
	}
	s.controller.Report(receiver, blocks, roundTrip, now)
}

// sendKeyframes spaces a stream's requests for key frames.
type sendKeyframes struct {
	spacing rtpstream.KeyframeRequests
	// fir and lrr are the last commands that were carried out. A repetition has the same number (RFC 5104 section 4.3.1.2).
	fir, lrr refreshCommand
}

type refreshCommand struct {
	receiver uint32
	number   uint8
	valid    bool
}

func (s *Sender) takeRefreshRequest(packet rtcp.Packet, now time.Duration) {
	switch p := packet.(type) {
	case *rtcp.PictureLossIndication:
		s.needKeyframe(s.streamOf(p.MediaSSRC), now)
	case *rtcp.SliceLossIndication:
		s.needKeyframe(s.streamOf(p.MediaSSRC), now)
	case *rtcp.FullIntraRequest:
		for _, entry := range p.FIR {
			if o := s.streamOf(entry.SSRC); o != nil {
				s.obey(o, &o.keyframes.fir, refreshCommand{p.SenderSSRC, entry.SequenceNumber, true}, now)
			}
		}
	case *rtcp.RawPacket:
		const headerSize = 12
		if h := p.Header(); h.Type != rtcp.TypePayloadSpecificFeedback || h.Count != formatLRR {
			return
		}
		// An entry begins alike in every format, with the source and the command's number.
		for entries := (*p)[min(headerSize, len(*p)):]; len(entries) >= vp9.LRRSize; entries = entries[vp9.LRRSize:] {
			if o := s.streamOf(binary.BigEndian.Uint32(entries)); o != nil {
				s.obey(o, &o.keyframes.lrr, refreshCommand{binary.BigEndian.Uint32((*p)[4:]), entries[4], true}, now)
			}
		}
	}
}

func (s *Sender) obey(o *Outgoing, last *refreshCommand, command refreshCommand, now time.Duration) {
	if command != *last && s.needKeyframe(o, now) {
		*last = command
	}
}

// needKeyframe reports whether it has passed the request on. The stream may be nil.
func (s *Sender) needKeyframe(o *Outgoing, now time.Duration) bool {
	if o == nil || o.config.Audio || o.state != outgoingOpen || !o.keyframes.spacing.Allow(time.Unix(0, int64(now))) {
		return false
	}
	o.stats.KeyframeRequests++
	s.out.KeyframeNeeded(o)
	return true
}
