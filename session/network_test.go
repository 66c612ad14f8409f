package session_test

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/session"
)

const (
	ms      = time.Millisecond
	latency = 200 * ms
)

// network runs a receiver in simulated time, and records what it decides.
type network struct {
	*session.Receiver
	t       testing.TB
	plan    *session.Plan
	now     time.Duration
	pending []event

	got       [][]arrival // by line
	begun     []int
	format    *session.Format // of the last to begin
	left      []int
	sent      []sentRTCP
	latencies []time.Duration
	warnings  []warning
	endedAt   time.Duration
	onPacket  func(*session.Packet)
	onRequest func(line int, sequence uint16)
}

type sentRTCP struct {
	rtcp.Packet
	to session.Peer
	at time.Duration
}

type warning struct {
	error
	at time.Duration
}

type event struct {
	at time.Duration
	do func()
}

type arrival struct {
	rtp.Header
	pts, at time.Duration
}

// newNetwork receives the lines of a description as the components of one whole.
func newNetwork(t testing.TB, description string) *network {
	t.Helper()
	p := plan(t, description)
	for _, in := range p.Streams {
		in.InStep = true
	}
	return networkOf(t, p, session.ReceiverConfig{Latency: latency, EndAtBye: true})
}

// plainNetwork receives the lines of a description as streams of their own.
func plainNetwork(t testing.TB, description string) *network {
	t.Helper()
	return networkOf(t, plan(t, description), session.ReceiverConfig{Latency: latency})
}

func networkOf(t testing.TB, p *session.Plan, config session.ReceiverConfig) *network {
	n := &network{t: t, plan: p, endedAt: session.Never, got: make([][]arrival, 8)}
	config.SSRC, config.CNAME = 1, "receiver"
	n.Receiver = session.NewReceiver(p, config, output{n})
	n.onRequest = func(line int, sequence uint16) { t.Errorf("packet %d of line %d was asked for", sequence, line) }
	return n
}

type output struct{ n *network }

func (o output) Begin(l *session.Incoming, f *session.Format) {
	o.n.format = f
	o.n.begun = append(o.n.begun, l.Index)
}

func (o output) Packet(in *session.Incoming, p *session.Packet) {
	o.n.got[in.Index] = append(o.n.got[in.Index], arrival{p.Header, p.PTS, o.n.now})
	if o.n.onPacket != nil {
		o.n.onPacket(p)
	}
}

func (o output) SendRTCP(to session.Peer, datagram []byte) {
	packets, err := rtcp.Unmarshal(slices.Clone(datagram))
	if err != nil || rtcp.CompoundPacket(packets).Validate() != nil || len(datagram) > 1200 {
		o.n.t.Fatalf("%x is not a compound packet of RTCP that fits a datagram: %v", datagram, err)
	}
	for _, p := range packets {
		o.n.sent = append(o.n.sent, sentRTCP{p, to, o.n.now})
		if nack, ok := p.(*rtcp.TransportLayerNack); ok {
			for _, pair := range nack.Nacks {
				for _, sequence := range pair.PacketList() {
					o.n.onRequest(int(nack.MediaSSRC-100), sequence)
				}
			}
		}
	}
}

func (o output) Left(in *session.Incoming)       { o.n.left = append(o.n.left, in.Index) }
func (o output) LatencyChanged(to time.Duration) { o.n.latencies = append(o.n.latencies, to) }
func (o output) End()                            { o.n.endedAt = o.n.now }
func (o output) Warn(err error)                  { o.n.warnings = append(o.n.warnings, warning{err, o.n.now}) }

// sentOf gives the packets of one type of RTCP that the receiver has sent, and their times.
func sentOf[P rtcp.Packet](n *network) (packets []P, times []time.Duration) {
	for _, sent := range n.sent {
		if p, ok := sent.Packet.(P); ok {
			packets, times = append(packets, p), append(times, sent.at)
		}
	}
	return packets, times
}

// due gives the time at which the receiver wants to be called.
func (n *network) due() time.Duration { return n.Advance(n.now) }

// at plans something for a time.
func (n *network) at(t time.Duration, do func()) {
	i := sort.Search(len(n.pending), func(i int) bool { return n.pending[i].at > t })
	n.pending = slices.Insert(n.pending, i, event{t, do})
}

// wait lets time pass, waking the receiver only when it asks.
func (n *network) wait(d time.Duration) {
	end := n.now + d
	for {
		due := n.due()
		switch {
		case len(n.pending) > 0 && n.pending[0].at <= min(end, due):
			next := n.pending[0]
			n.pending = n.pending[1:]
			n.now = next.at
			next.do()
		case due <= end:
			n.now = due
		default:
			n.now = end
			return
		}
	}
}

// packet is for the first format of a line, from SSRC 100 and up.
func (n *network) packet(line int, sequence uint16, timestamp uint32) *rtp.Packet {
	return &rtp.Packet{Header: rtp.Header{
		Version: 2, PayloadType: n.plan.Streams[line].Formats[0].PayloadType, SSRC: 100 + uint32(line),
		SequenceNumber: sequence, Timestamp: timestamp,
	}}
}

// from is how the sender's media arrives on a line.
func (n *network) from(line int) session.Peer {
	transport := n.plan.Transports[0]
	if line < len(n.plan.Streams) {
		transport = n.plan.Streams[line].Transport
	}
	return session.Peer{Transport: transport, Port: transport.Port, Address: senderAddress}
}

// deliver hands a packet to the port of a line.
func (n *network) deliver(line int, p *rtp.Packet) {
	data, _ := p.Marshal()
	n.Receive(n.from(line), data, n.now)
	n.Advance(n.now)
}

// resend delivers the retransmission of a packet.
func (n *network) resend(line int, original *rtp.Packet) {
	p := original.Clone()
	rtpstream.WrapRTX(p, rtpstream.Label{SSRC: 900, PayloadType: 97}, nil)
	n.deliver(line, p)
}

// send delivers packets whose timestamps follow their sequence numbers.
func (n *network) send(line int, sequences ...uint16) {
	for _, sequence := range sequences {
		n.deliver(line, n.packet(line, sequence, 90*uint32(sequence)))
	}
}

var senderAddress = netip.MustParseAddrPort("192.0.2.9:7000")

func senderReport(ssrc uint32, wall time.Duration, timestamp uint32) []byte {
	data := binary.BigEndian.AppendUint32([]byte{0x80, 200, 0, 6}, ssrc)
	data = binary.BigEndian.AppendUint64(data, 3_900_000_000<<32+uint64(wall.Seconds()*(1<<32)))
	return append(binary.BigEndian.AppendUint32(data, timestamp), make([]byte, 8)...)
}

func bye(ssrc uint32) []byte { return binary.BigEndian.AppendUint32([]byte{0x81, 203, 0, 1}, ssrc) }

// control hands RTCP to a line's port for it.
func (n *network) control(line int, packets ...[]byte) {
	from := n.from(line)
	from.Port = cmp.Or(from.Transport.ControlPort, from.Port)
	n.Receive(from, slices.Concat(packets...), n.now)
	n.Advance(n.now)
}

// report ties timestamp 0 of each line to one instant.
func (n *network) report() {
	for line := range n.plan.Streams {
		n.control(line, senderReport(100+uint32(line), 0, 0))
	}
}

// expect checks the sequence numbers that a line has given out since the last check.
func (n *network) expect(t *testing.T, line int, want ...uint16) {
	t.Helper()
	var got []uint16
	for _, a := range n.got[line] {
		got = append(got, a.SequenceNumber)
	}
	if !slices.Equal(got, want) {
		t.Errorf("line %d has given %v at %v, want %v", line, got, n.now, want)
	}
	n.got[line] = nil
}

func (n *network) expectWarning(t *testing.T, want string) {
	t.Helper()
	var got string
	for _, w := range n.warnings {
		if !errors.Is(w.error, session.ErrSilent) { // Most tests let their sender stop without a word.
			got += w.Error() + "\n"
		}
	}
	if !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("the warnings are %q, want %q", got, want)
	}
}

func (n *network) lost(line int) uint64 { return n.Stats(n.plan.Streams[line]).Lost }
