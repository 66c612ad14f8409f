package session_test

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/session"
)

const transportExtension = "a=extmap:5 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01\n"

func numbered(p *rtp.Packet, number uint16) *rtp.Packet {
	_ = p.SetExtension(session.TransportSequenceID, binary.BigEndian.AppendUint16(nil, number))
	return p
}

func toolItem(ssrc uint32) []byte {
	items := []rtcp.SourceDescriptionItem{{Type: rtcp.SDESTool, Text: session.Tool}}
	data, _ := (&rtcp.SourceDescription{Chunks: []rtcp.SourceDescriptionChunk{{Source: ssrc, Items: items}}}).Marshal()
	return data
}

// arrivalsOf reads the receiver's transport-wide feedback with pion's parser. A lost packet has the time -1.
func arrivalsOf(n *network) map[uint16]time.Duration {
	all := map[uint16]time.Duration{}
	messages, _ := sentOf[*rtcp.TransportLayerCC](n)
	for _, m := range messages {
		var symbols []uint16
		for _, chunk := range m.PacketChunks {
			if run, ok := chunk.(*rtcp.RunLengthChunk); ok {
				symbols = append(symbols, slices.Repeat([]uint16{run.PacketStatusSymbol}, int(run.RunLength))...)
			} else {
				symbols = append(symbols, chunk.(*rtcp.StatusVectorChunk).SymbolList...)
			}
		}
		at, deltas := time.Duration(m.ReferenceTime)*64*ms, m.RecvDeltas
		for i, symbol := range symbols[:m.PacketStatusCount] {
			all[m.BaseSequenceNumber+uint16(i)] = -1
			if symbol != rtcp.TypeTCCPacketNotReceived {
				at, deltas = at+time.Duration(deltas[0].Delta)*time.Microsecond, deltas[1:]
				all[m.BaseSequenceNumber+uint16(i)] = at
			}
		}
	}
	return all
}

func TestTransportWideFeedbackTellsOfEveryPacket(t *testing.T) {
	for seed, loss := range []float64{0, 0.02, 0.5, 0.97} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		n := plainNetwork(t, media(video, 10, "a=rtcp-mux", transportExtension))
		want := map[uint16]time.Duration{}
		const count = 20000
		for i := range uint16(count) {
			number := 60000 + i
			at := time.Duration(i)*20*time.Microsecond + time.Duration(i/5000)*100*ms
			if want[number] = -1; i == 0 || i == count-1 || random.Float64() >= loss {
				at += time.Duration(min(i, 1)) * time.Duration(random.IntN(2)) * ms // Some are overtaken.
				want[number] = at.Truncate(250 * time.Microsecond)
				n.at(at, func() { n.deliver(0, numbered(n.packet(0, i, 0), number)) })
			}
		}
		n.wait(2 * time.Second)
		got := arrivalsOf(n)
		for number, at := range want {
			if got[number] != at {
				t.Fatalf("loss %v: packet %d came at %v, and the feedback says %v", loss, number, at, got[number])
			}
		}
	}
}

func TestOnlyOurSenderNumbersAllPortsTogether(t *testing.T) {
	for ours, want := range map[bool]int{true: 1, false: 2} {
		n := plainNetwork(t, media(video, 10, transportExtension)+media(video, 12, transportExtension))
		for line := range 2 {
			report := senderReport(100+uint32(line), 0, 0)
			if ours {
				report = append(report, toolItem(100+uint32(line))...)
			}
			n.control(line, report)
			n.deliver(line, numbered(n.packet(line, 1, 0), uint16(line)))
		}
		n.wait(time.Second)
		if messages, _ := sentOf[*rtcp.TransportLayerCC](n); len(messages) != want {
			t.Errorf("ours=%t: %d messages", ours, len(messages))
		}
	}
}

func TestAReceiverReportHasLossJitterAndTheLastSenderReport(t *testing.T) {
	n := plainNetwork(t, media(video, 10))
	for i := range 200 {
		if i%10 != 5 {
			n.deliver(0, n.packet(0, uint16(65500+i), uint32(900*i+i%2*180)))
		}
		n.wait(10 * ms)
	}
	n.control(0, senderReport(100, 1500*ms, 0))
	n.wait(time.Second)
	reports, times := sentOf[*rtcp.ReceiverReport](n)
	first, second := reports[0].Reports[0], reports[1].Reports[0]
	if first.SSRC != 100 || first.TotalLost != 20 || first.FractionLost != 25 || first.LastSequenceNumber != 65699 ||
		first.Jitter < 140 || first.Jitter > 180 || first.LastSenderReport != (3_900_000_001<<16+1<<15)&0xffffffff {
		t.Errorf("the first report is %+v", first)
	}
	if delay := time.Duration(second.Delay) * time.Second >> 16; second.FractionLost != 0 || (times[1]-2*time.Second-delay).Abs() > ms {
		t.Errorf("the report at %v is %+v", times[1], second)
	}
}

func TestALargeGroupGetsFewerReportsFromEach(t *testing.T) {
	for members, want := range map[int][2]int{0: {16, 34}, 100: {2, 7}} {
		r := newRecorder(plainNetwork(t, media(video, 10, "c=IN IP4 233.252.0.1/1")))
		for i := range members {
			other, _ := (&rtcp.ReceiverReport{SSRC: 1000 + uint32(i)}).Marshal()
			r.control(0, other)
		}
		r.record(2 * time.Minute)
		if reports, _ := sentOf[*rtcp.ReceiverReport](r.network); len(reports) < want[0] || len(reports) > want[1] ||
			r.sent[0].to.Address != netip.MustParseAddrPort("233.252.0.1:11") {
			t.Errorf("with %d others, %d reports go to %v", members, len(reports), r.sent[0].to.Address)
		}
	}
}

func TestAFailedRepairAsksForAKeyFrame(t *testing.T) {
	for feedback, want := range map[string][2]int{"nack pli": {2, 0}, "ccm fir": {0, 2}, "goog-remb": {0, 0}} {
		n := plainNetwork(t, media(video, 10, "a=rtcp-fb:96 "+feedback))
		n.report()
		n.send(0, 1, 2)
		n.wait(time.Second)
		for i := range uint16(3) {
			n.send(0, 4+2*i)
			n.wait(100 * ms)
		}
		n.wait(time.Minute)
		plis, pliTimes := sentOf[*rtcp.PictureLossIndication](n)
		firs, firTimes := sentOf[*rtcp.FullIntraRequest](n)
		if times := slices.Concat(pliTimes, firTimes); [2]int{len(plis), len(firs)} != want ||
			len(times) == 2 && (times[0] != time.Second+latency || times[1] != times[0]+500*ms) {
			t.Errorf("%s: PLIs at %v, and FIRs at %v", feedback, pliTimes, firTimes)
		}
	}
}

// loseEveryOther sends so many packets, four seconds apart, and loses the one before each.
func loseEveryOther(n *network, from uint16, count int) {
	for i := range uint16(count) {
		n.deliver(0, n.packet(0, from+2*i, 0))
		n.wait(4 * time.Second)
	}
}

func TestRepairsThatComeTooLateTeachTheRoundTrip(t *testing.T) {
	after := 900 * ms
	n := plainNetwork(t, media(video, 10, "a=rtcp-fb:96 nack"))
	n.report()
	n.onRequest = func(_ int, sequence uint16) {
		if sequence == 999+2*uint16(n.now/(4*time.Second)) && sequence > 1000 {
			n.at(n.now+after, func() { n.resend(0, n.packet(0, sequence, 0)) })
		}
	}
	loseEveryOther(n, 1000, 6)
	if n.lost(0) != 1 || len(n.latencies) != 1 || n.Latency() < after {
		t.Errorf("%d lost, and the latencies are %v", n.lost(0), n.latencies)
	}
	n.expectWarning(t, "it is 200 ms, and a repair takes 900 ms")
	after = 20 * ms
	loseEveryOther(n, 1012, 8)
	if n.Latency() != latency || n.latencies[len(n.latencies)-1] != latency {
		t.Errorf("once the way is short, the latencies are %v", n.latencies)
	}
}

func TestASenderThatNeverAnswersIsAwaitedOnlyForTheLatency(t *testing.T) {
	n := plainNetwork(t, media(video, 10, "a=rtcp-fb:96 nack"))
	n.onRequest = func(int, uint16) {}
	n.report()
	loseEveryOther(n, 1000, 3)
	if got := n.got[0]; got[1].at != 4600*ms || got[2].at != 8*time.Second+latency {
		t.Errorf("got %v", got)
	}
}

func TestAPacketThatIsRepeatedAsItWasIsARepair(t *testing.T) {
	n := plainNetwork(t, "m=audio 10 RTP/AVPF 0\na=rtcp-fb:0 nack\na=rtcp-mux\n")
	n.onRequest = func(_ int, sequence uint16) {
		if sequence == 2 {
			n.at(n.now+30*ms, func() { n.send(0, 2) })
		}
	}
	n.send(0, 1, 3)
	n.wait(time.Second)
	n.expect(t, 0, 1, 2, 3)
	if stats := n.Stats(n.plan.Streams[0]); stats.Repaired != 1 || stats.RoundTrip < 30*ms || n.sent[0].to != n.from(0) {
		t.Errorf("got %+v, by way of %v", stats, n.sent[0].to)
	}
}

func silences(n *network) (texts []string, times []time.Duration) {
	for _, w := range n.warnings {
		if errors.Is(w.error, session.ErrSilent) {
			texts, times = append(texts, w.Error()), append(times, w.at)
		}
	}
	return texts, times
}

func TestASilentStreamIsNamedOnceEachTime(t *testing.T) {
	n := plainNetwork(t, media(sound, 10)+media(video, 12))
	n.wait(time.Minute)
	for second := range uint16(40) {
		n.deliver(0, n.packet(0, second, 8000*uint32(second)))
		p := n.packet(1, second, 90000*uint32(second))
		if second < 10 {
			p.PayloadType = 111
		}
		if second <= 10 || second == 20 || second == 30 {
			n.deliver(1, p)
		}
		if second == 30 {
			n.control(1, bye(101))
		}
		n.wait(time.Second)
	}
	texts, times := silences(n)
	if !slices.Equal(times, []time.Duration{4 * time.Second, 64 * time.Second, 74 * time.Second, 84 * time.Second}) {
		t.Fatalf("the warnings at %v are %q", times, texts)
	}
	for i, want := range []string{
		"for the audio of port 10, the video of port 12 yet", "video of port 12, though other streams have begun; port 12 gets payload type 111",
		"video of port 12 any more", "video of port 12 any more",
	} {
		if !strings.Contains(texts[i], want) {
			t.Errorf("got %q, want %q", texts[i], want)
		}
	}
}

func TestASparseStreamIsNotSilentWhileItsReportsShowNothingMissing(t *testing.T) {
	n := newNetwork(t, media(atlas, 10))
	n.plan.Streams[0].Sparse = true
	n.send(0, 1)
	for second := range 30 {
		report := senderReport(100, n.now, 0)
		report[23] = byte(max(1, second-18))
		n.control(0, report)
		n.wait(time.Second)
	}
	if texts, times := silences(n); !slices.Equal(times, []time.Duration{23 * time.Second}) {
		t.Errorf("the warnings at %v are %q", times, texts)
	}
}

func TestFeedbackAllocatesNothingForEachPacket(t *testing.T) {
	receive := steadyStream(t)
	if allocations := testing.AllocsPerRun(5, func() { receive(20000) }); allocations > 100 {
		t.Errorf("a second of 200 Mbit/s takes %v allocations", allocations)
	}
}

func BenchmarkReceiver(b *testing.B) {
	receive := steadyStream(b)
	b.ResetTimer()
	receive(b.N)
}

// steadyStream gives a function that passes a receiver packets in order, at 20,000 a second.
func steadyStream(tb testing.TB) func(packets int) {
	tb.Helper()
	p := plan(tb, described)
	r := session.NewReceiver(p, session.ReceiverConfig{Latency: latency}, noOutput{})
	data, _ := numbered(&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96}, Payload: make([]byte, 1250)}, 0).Marshal()
	from, count := session.Peer{Transport: p.Transports[0], Port: 10, Address: senderAddress}, 0
	receive := func(packets int) {
		for end := count + packets; count < end; count++ {
			now := time.Duration(count) * 50 * time.Microsecond
			binary.BigEndian.PutUint16(data[2:], uint16(count))
			binary.BigEndian.PutUint32(data[4:], uint32(now/tick*3600))
			binary.BigEndian.PutUint16(data[17:], uint16(count))
			r.Receive(from, data, now)
			r.Advance(now)
		}
	}
	receive(20000)
	return receive
}

type noOutput struct{ session.ReceiverOutput }

func (noOutput) Begin(*session.Incoming, *session.Format)  {}
func (noOutput) Packet(*session.Incoming, *session.Packet) {}
func (noOutput) SendRTCP(session.Peer, []byte)             {}

// repeatOnce has the sender of line 0 repeat each of some packets when it is first asked for.
func repeatOnce(n *network, packets map[uint16]*rtp.Packet, delay func(sequence uint16) time.Duration) {
	n.onRequest = func(_ int, sequence uint16) {
		if p := packets[sequence]; p != nil {
			delete(packets, sequence)
			n.at(n.now+delay(sequence), func() { n.resend(0, p) })
		}
	}
}

func TestTheWaitAllowsForAQueueThatHasJustFilledOrStaysFull(t *testing.T) {
	for _, lostFrame := range []uint16{103, 500} {
		r := newRecorder(plainNetwork(t, media(video, 10, "a=rtcp-fb:96 nack")))
		queue := func(frame int) time.Duration { return time.Duration(min(frame/101, 1)) * 500 * ms }
		r.delay = func(_, frame int) time.Duration { return queue(frame) }
		r.lose = func(frame int) bool { return frame == 20 || frame == int(lostFrame) }
		lost := map[uint16]*rtp.Packet{20: r.packet(0, 20, 20*3600), lostFrame: r.packet(0, lostFrame, uint32(lostFrame)*3600)}
		repeatOnce(r.network, lost, func(sequence uint16) time.Duration { return 20*ms + queue(int(sequence)) })
		asked := r.onRequest
		r.onRequest = func(line int, sequence uint16) {
			if len(r.got[0]) == int(sequence) { // and not on the chance, before it was sent
				asked(line, sequence)
			}
		}
		r.record(25 * time.Second)
		if stats := r.Stats(r.plan.Streams[0]); stats.Lost != 0 || stats.Repaired != 2 || r.latencies != nil {
			t.Errorf("frame %d: got %+v", lostFrame, stats)
		}
	}
}

// withheld gives the packets from one number to another.
func withheld(n *network, from, to uint16) map[uint16]*rtp.Packet {
	packets := map[uint16]*rtp.Packet{}
	for sequence := from; sequence <= to; sequence++ {
		packets[sequence] = n.packet(0, sequence, 0)
	}
	return packets
}

func TestLostPacketsAreRepairedThoughThatTakesLong(t *testing.T) {
	after := func(d time.Duration) func(uint16) time.Duration { return func(uint16) time.Duration { return d } }
	for name, c := range map[string]struct {
		play    func(*network)
		packets int
	}{
		"the first, over a long way": {func(n *network) {
			repeatOnce(n, withheld(n, 1, 1), after(400*ms))
			n.control(0, senderReport(100, 0, 0), toolItem(100))
			n.deliver(0, numbered(n.packet(0, 2, 0), 1))
		}, 2},
		"before the first report": {func(n *network) {
			repeatOnce(n, withheld(n, 2, 2), after(20*ms))
			n.send(0, 1, 3)
			n.at(time.Second, n.report)
		}, 3},
		"a burst, one by one": {func(n *network) {
			repeatOnce(n, withheld(n, 2, 100), func(sequence uint16) time.Duration { return time.Duration(sequence-1) * 20 * ms })
			n.report()
			n.send(0, 1, 101)
		}, 101},
		"the last hundred": {func(n *network) {
			repeatOnce(n, withheld(n, 2, 101), after(20*ms))
			n.report()
			n.send(0, 1)
			n.at(500*ms, func() { n.onRequest = func(int, uint16) {} }) // The sender leaves.
		}, 101},
		"the last, which a report shows": {func(n *network) {
			n.onRequest = func(int, uint16) {}
			n.report()
			n.send(0, 1)
			n.wait(2 * time.Second)
			repeatOnce(n, withheld(n, 2, 2), after(20*ms))
			sentTwo := senderReport(100, 0, 0)
			sentTwo[23] = 2
			n.control(0, sentTwo)
		}, 2},
	} {
		n := plainNetwork(t, media(video, 10, "a=rtcp-fb:96 nack", transportExtension))
		c.play(n)
		if n.wait(time.Minute); len(n.got[0]) != c.packets || n.Latency() != latency {
			t.Errorf("%s: %d of %d packets, and the latency is %v", name, len(n.got[0]), c.packets, n.Latency())
		}
	}
}
