package session_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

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
	plan    *session.Plan
	now     time.Duration
	pending []event

	got       [][]arrival // by line
	begun     []int
	format    *session.Format // of the last to begin
	peers     []session.Peer
	warnings  []string
	endedAt   time.Duration
	onRequest func(line int, sequence uint16)
}

type event struct {
	at time.Duration
	do func()
}

type arrival struct {
	rtp.Header
	pts, at time.Duration
}

func newNetwork(t *testing.T, description string) *network {
	t.Helper()
	n := &network{plan: plan(t, description), endedAt: session.Never}
	n.got = make([][]arrival, len(n.plan.Streams))
	n.Receiver = session.NewReceiver(n.plan, latency, output{n})
	n.onRequest = func(line int, sequence uint16) { t.Errorf("packet %d of line %d was asked for", sequence, line) }
	return n
}

type output struct{ n *network }

func (o output) Begin(l *session.Incoming, f *session.Format) {
	o.n.format = f
	o.n.begun = append(o.n.begun, l.Index)
}

func (o output) Packet(l *session.Incoming, p *rtp.Packet, pts time.Duration) {
	o.n.got[l.Index] = append(o.n.got[l.Index], arrival{p.Header, pts, o.n.now})
}

func (o output) ReportTo(_ *session.Incoming, _ uint32, peer session.Peer) {
	o.n.peers = append(o.n.peers, peer)
}

func (o output) Request(l *session.Incoming, _ uint32, sequence uint16) {
	o.n.onRequest(l.Index, sequence)
}

func (o output) End() { o.n.endedAt = o.n.now }

func (o output) Warn(format string, args ...any) {
	o.n.warnings = append(o.n.warnings, fmt.Sprintf(format, args...))
}

// at plans something for a time.
func (n *network) at(t time.Duration, do func()) {
	i := sort.Search(len(n.pending), func(i int) bool { return n.pending[i].at > t })
	n.pending = slices.Insert(n.pending, i, event{t, do})
}

// wait lets time pass, waking the receiver only when it asks.
func (n *network) wait(d time.Duration) {
	end := n.now + d
	for {
		n.Advance(n.now)
		switch {
		case len(n.pending) > 0 && n.pending[0].at <= min(end, n.Due()):
			next := n.pending[0]
			n.pending = n.pending[1:]
			n.now = next.at
			next.do()
		case n.Due() <= end:
			n.now = n.Due()
		default:
			n.now = end
			return
		}
	}
}

// packet is for the first format of a line, from SSRC 100 and up.
func (n *network) packet(line int, sequence uint16, timestamp uint32) *rtp.Packet {
	return &rtp.Packet{Header: rtp.Header{
		Version: 2, PayloadType: n.plan.Streams[line].Formats[0].PayloadType, SSRC: 100 + uint32(line), SequenceNumber: sequence, Timestamp: timestamp,
	}}
}

// deliver hands a packet to the port of a line.
func (n *network) deliver(line int, p *rtp.Packet) {
	data, _ := p.Marshal()
	n.Receive(n.plan.Streams[line].Transport, data, n.now)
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
func (n *network) control(line int, packets ...[]byte) []*session.Incoming {
	transport := n.plan.Streams[line].Transport
	defer n.Advance(n.now)
	return n.Control(rtpstream.ReadRTCP(slices.Concat(packets...)),
		session.Peer{Transport: transport, Port: transport.ControlPort, Address: senderAddress}, n.now)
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
	if got := strings.Join(n.warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("the warnings are %q, want %q", got, want)
	}
}

func (n *network) lost(line int) uint64 { return n.Counts(n.plan.Streams[line]).Lost.Load() }
