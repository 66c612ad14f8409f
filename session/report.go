package session

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/rtpstream"
)

const (
	// receiverReportInterval is the mean time between two regular reports on a stream. The longest is under a second.
	receiverReportInterval = 650 * time.Millisecond
	// groupReportInterval is the least mean in a multicast group, where only senders may go
	// below five seconds (RFC 3550 section 6.2).
	groupReportInterval = 5 * time.Second
	// groupReportShare is the part of a stream's rate that all its receivers' reports take, and reportSize that of one, in bytes.
	groupReportShare, reportSize = 0.05 * 0.75, 100
	// maxReportInterval holds however large the group and slow the stream.
	maxReportInterval = 2 * time.Minute
	// maxMembers bounds the other receivers that are counted.
	maxMembers = 4096
	// sourceTimeout is the silence after which a source gets no more reports.
	sourceTimeout = 10 * time.Second
)

// reception is what a receiver report says of a source (RFC 3550 section 6.4.1). Retransmissions
// are another stream, so a packet that was repaired counts as lost.
type reception struct {
	base     rtpstream.Index // of the first packet
	received int64
	jitter   time.Duration

	reportAt time.Duration // Never while none is planned
	// These are the counts at the last report.
	expectedBefore, receivedBefore int64
	bytesBefore                    uint64
	reportedAt                     time.Duration
	// idleAt is the last report to show that the source has sent nothing which has not come.
	idleAt time.Duration
}

func (c *reception) countFrom(first rtpstream.Index) {
	c.base, c.received, c.expectedBefore, c.receivedBefore = first, 0, 0, 0
}

// addJitter takes how far apart two packets were sent, and how far they came (RFC 3550 appendix A.8).
func (c *reception) addJitter(sent, arrived time.Duration) {
	c.jitter += (min((arrived-sent).Abs(), plausible) - c.jitter) / 16
}

// block gives the report on a source, and begins the next one's counts (RFC 3550 appendix A.3).
func (s *source) block(now time.Duration) rtcp.ReceptionReport {
	const maxLost = 1<<23 - 1
	highest := s.sequence.Highest()
	expected := int64(highest - s.base + 1)
	b := rtcp.ReceptionReport{
		SSRC: s.ssrc, LastSequenceNumber: uint32(highest - s.base&^0xffff),
		TotalLost: uint32(min(max(expected-s.received, 0), maxLost)), Jitter: uint32(s.rate.Ticks(s.jitter)),
	}
	if recent := expected - s.expectedBefore; recent > 0 {
		b.FractionLost = uint8(min(max(recent-(s.received-s.receivedBefore), 0)<<8/recent, 255))
	}
	s.expectedBefore, s.receivedBefore = expected, s.received
	if s.report != nil {
		b.LastSenderReport = uint32(s.report.NTPTime >> 16)
		b.Delay = uint32((now - s.report.at).Seconds() * (1 << 16))
	}
	return b
}

// reporter writes a Receiver's RTCP.
type reporter struct {
	description *rtcp.SourceDescription
	// prefix is the report without blocks, and the description, that feedback follows (RFC 4585 section 3.1).
	prefix   []byte
	datagram []byte
	random   *rand.Rand
	// members has the last report of each other receiver in a multicast group.
	members map[uint32]time.Duration
}

func newReporter(config ReceiverConfig, random *rand.Rand) reporter {
	const maxText = 255
	description := rtcp.NewCNAMESourceDescription(config.SSRC, config.CNAME[:min(len(config.CNAME), maxText)])
	prefix, _ := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: config.SSRC}, description})
	return reporter{description: description, prefix: prefix, random: random, members: map[uint32]time.Duration{}}
}

func (p *reporter) addMember(ssrc uint32, now time.Duration) {
	if _, known := p.members[ssrc]; known || len(p.members) < maxMembers {
		p.members[ssrc] = now
	}
}

// spread keeps receivers from reporting at the same moment (RFC 3550 section 6.3.1).
func (p *reporter) spread(mean time.Duration) time.Duration {
	return mean/2 + time.Duration(p.random.Int64N(int64(mean)))
}

// peer gives where the RTCP of a stream goes: to its group, or else back the way that the
// sender's came. The address is invalid if that is not known, or the sender wants none.
func (in *streamState) peer() Peer {
	s, t := in.source, in.Transport
	var to Peer
	switch {
	case s.report != nil:
		to = s.report.peer
	case t.muxed && (s.format.nack || s.format.pli || s.format.fir || in.transportID != 0):
		to = s.from
	default:
		return to
	}
	if group := to.Transport.Address; group.IsMulticast() {
		to.Address = netip.AddrPortFrom(group, uint16(to.Port))
	}
	return to
}

func (r *Receiver) startReports(in *streamState) {
	s := in.source
	s.reportAt, s.reportedAt, s.bytesBefore = r.now, r.now, in.stats.Bytes
	if in.Transport.Address.IsMulticast() {
		s.reportAt += r.reporter.spread(groupReportInterval / 2)
	}
	r.wakeAt(s.reportAt)
}

func (r *Receiver) sendReport(in *streamState) {
	s := in.source
	if !in.peer().Address.IsValid() || !r.isDue(s.reportAt) {
		return
	}
	if s.left || r.now-s.lastSign > sourceTimeout {
		s.reportAt = Never
		return
	}
	r.send(in, r.regularReport(in))
	s.reportAt = r.now + r.reporter.spread(r.reportInterval(in))
	s.reportedAt, s.bytesBefore = r.now, in.stats.Bytes
	r.wakeAt(s.reportAt)
}

func (r *Receiver) regularReport(in *streamState) []rtcp.Packet {
	s := in.source
	blocks := []rtcp.ReceptionReport{s.block(r.now)}
	packets := []rtcp.Packet{&rtcp.ReceiverReport{SSRC: r.config.SSRC, Reports: blocks}, r.reporter.description}
	if r.config.ReportExtra != nil {
		packets = append(packets, r.config.ReportExtra(in.Incoming, s.ssrc)...)
	}
	return packets
}

// reportInterval gives the mean time to the next report. The receivers of a group share one bandwidth.
func (r *Receiver) reportInterval(in *streamState) time.Duration {
	if !in.Transport.Address.IsMulticast() {
		return receiverReportInterval
	}
	s, members := in.source, r.reporter.members
	maps.DeleteFunc(members, func(_ uint32, heard time.Duration) bool { return r.now-heard > 2*maxReportInterval })
	const leastRate = 8000 // bytes a second that a sparse stream counts as
	rate := max(float64(in.stats.Bytes-s.bytesBefore)/max(r.now-s.reportedAt, time.Second).Seconds(), leastRate)
	shared := time.Duration(float64((len(members)+1)*reportSize) / (groupReportShare * rate) * float64(time.Second))
	return min(max(shared, groupReportInterval), maxReportInterval)
}

func (r *Receiver) sendBye(in *streamState) {
	if in.peer().Address.IsValid() && !in.source.left {
		r.send(in, append(r.regularReport(in), &rtcp.Goodbye{Sources: []uint32{r.config.SSRC}}))
	}
}

func (r *Receiver) send(in *streamState, packets []rtcp.Packet) {
	if data, err := rtcp.Marshal(packets); err == nil && !r.ended {
		r.out.SendRTCP(in.peer(), data)
	}
}

func (r *Receiver) sendFeedback(in *streamState, message rtcp.Packet) {
	if data, err := message.Marshal(); err == nil && !r.ended {
		r.out.SendRTCP(in.peer(), slices.Concat(r.reporter.prefix, data))
	}
}
