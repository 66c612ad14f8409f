package session_test

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/session"
	"gortp/test/kit/naltest"
)

// sendAs delivers a packet of another source.
func (n *network) sendAs(ssrc uint32, sequence uint16) {
	p := n.packet(0, sequence, ssrc<<22+3600*uint32(sequence))
	p.SSRC = ssrc
	n.deliver(0, p)
}

func (n *network) sources() (ssrcs []uint32) {
	for _, a := range n.got[0] {
		ssrcs = append(ssrcs, a.SSRC)
	}
	return ssrcs
}

func TestASenderThatRestartsAtOnceLosesNothing(t *testing.T) {
	for _, saysBye := range []bool{false, true} {
		for _, pause := range []time.Duration{0, time.Minute} {
			r := newRecorder(plainNetwork(t, media(video, 10)))
			r.record(2 * time.Second)
			if saysBye {
				r.control(0, bye(100))
			}
			r.wait(pause)
			for i := range uint16(100) {
				r.wait(tick)
				r.sendAs(555, i)
			}
			want := append(slices.Repeat([]uint32{100}, 50), slices.Repeat([]uint32{555}, 100)...)
			if least, most := r.lateness(0, 50); !slices.Equal(r.sources(), want) || len(r.begun) != 2 || least < -100*ms || most > 0 {
				t.Errorf("BYE %t, pause %v: the sources are %v, from %v to %v late", saysBye, pause, r.sources(), least, most)
			}
			if hasLeft := saysBye && pause > 0; (len(r.left) == 1) != hasLeft || r.endedAt != session.Never {
				t.Errorf("BYE %t, pause %v: %v have left, and it ends at %v", saysBye, pause, r.left, r.endedAt)
			}
			r.expectRising(t, 0)
		}
	}
}

func TestStraySourcesCannotTakeAStreamFromALiveSender(t *testing.T) {
	for name, live := range map[string]func(n *network, step uint16){
		"sending":        func(n *network, step uint16) { n.sendAs(100, 2+step) },
		"only reporting": func(n *network, _ uint16) { n.report() },
	} {
		n := plainNetwork(t, media(video, 10))
		n.sendAs(100, 1)
		for step := range uint16(40) {
			live(n, step)
			for i := range uint16(9) {
				n.sendAs(555, 9*step+i)
				n.control(0, senderReport(555, 0, 0))
				n.wait(100*ms + time.Duration(step)*5*ms) // The sender slows down to a sign in 2.7 s.
			}
		}
		if slices.Contains(n.sources(), 555) || len(n.begun) != 1 {
			t.Errorf("%s: the sources are %v", name, n.sources())
		}
	}
}

func TestOneStrayPacketDoesNotTakeAPausedStream(t *testing.T) {
	n := plainNetwork(t, media(video, 10))
	n.send(0, 1)
	n.wait(time.Minute)
	n.sendAs(555, 7)
	n.wait(time.Minute)
	n.send(0, 2)
	n.expect(t, 0, 1, 2)
}

func TestAStrayPacketThatComesFirstIsLeftOut(t *testing.T) {
	n := plainNetwork(t, media(video, 10))
	n.sendAs(555, 7)
	n.send(0, 1, 2, 3)
	n.wait(latency)
	n.expect(t, 0, 1, 2, 3)
}

func TestADeclaredSourceDisplacesAnother(t *testing.T) {
	n := plainNetwork(t, media(video, 10, "a=ssrc:100 cname:x"))
	for i := range uint16(20) {
		n.sendAs(555, i)
		n.send(0, i)
		n.wait(tick)
	}
	if got := n.sources(); len(got) != 21 || slices.Contains(got[1:], 555) {
		t.Errorf("the sources are %v", got)
	}
}

func TestAnotherHostCannotSpeakForTheSource(t *testing.T) {
	n := plainNetwork(t, media(video, 10))
	n.report()
	n.send(0, 1)
	other := n.from(0)
	other.Address = netip.MustParseAddrPort("192.0.2.66:7000")
	forged, _ := n.packet(0, 2, 0).Marshal()
	n.Receive(other, forged, n.now)
	n.Receive(other, slices.Concat(senderReport(100, 0, 0), bye(100)), n.now)
	n.wait(5 * time.Second)
	n.expect(t, 0, 1)
	if n.left != nil || slices.ContainsFunc(n.sent, func(s sentRTCP) bool { return s.to.Address != senderAddress }) {
		t.Errorf("%v have left, and the reports are %v", n.left, n.sent)
	}
}

func TestOtherPayloadTypesOfTheSourceLeaveNoGap(t *testing.T) {
	n := plainNetwork(t, "m=audio 10 RTP/AVP 0 8 101\na=rtpmap:101 telephone-event/8000\n")
	var numbers []byte
	n.onPacket = func(p *session.Packet) { numbers = append(numbers, p.Data[3]) }
	for i, payloadType := range []uint8{0, 101, 101, 0, 8, 8} {
		p := n.packet(0, uint16(i), 160*uint32(i))
		p.PayloadType = payloadType
		n.deliver(0, p)
	}
	n.wait(latency)
	n.expect(t, 0, 0, 1, 2, 3)
	if !slices.Equal(numbers, []byte{0, 1, 2, 3}) || len(n.begun) != 2 || n.format.Encoding != "PCMA" || n.format.ClockRate != 8000 {
		t.Errorf("got %v, last as %+v", numbers, n.format)
	}
}

func openNetwork(t testing.TB) *network {
	t.Helper()
	return networkOf(t, withoutSDP(), session.ReceiverConfig{Latency: latency})
}

func vvcPackets(t *testing.T) []rtp.Packet {
	t.Helper()
	packetizer := formats.VVC.NewPacketizer(500)
	batch := payload.Batch{Header: rtp.Header{Version: 2, PayloadType: 96, SSRC: 100}}
	for i, frame := range paddedFrames(t, naltest.VVC, "randomaccess.266", 1) {
		_ = packetizer.Packetize(&batch, frame, payload.Timing{PTS: time.Duration(i) * tick, DTS: time.Duration(i) * tick})
	}
	return batch.Packets
}

func noise(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func TestWithoutAnSDPAPlainSenderIsReceivedAmongNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, joinedAt := range []int{0, 30} {
		n, packets := openNetwork(t), vvcPackets(t)[joinedAt:]
		for i := range packets {
			stray := noise(random, 40)
			stray[0] = 0x80
			n.Receive(n.from(0), stray, n.now)
			n.deliver(0, &packets[i])
			n.wait(10 * ms)
		}
		n.wait(time.Second)
		if len(n.begun) != 1 || n.format.Ours != formats.VVC || len(n.got[n.begun[0]]) != len(packets) || n.sent != nil {
			t.Errorf("from packet %d on: %v have begun, as %+v, with %d of %d packets", joinedAt, n.begun, n.format, len(n.got[0]), len(packets))
		}
	}
}

func TestWithoutAnSDPAnUnknownFormatIsNamedAndAStaticOneIsPassed(t *testing.T) {
	n, random := openNetwork(t), rand.New(rand.NewPCG(1, 1))
	for i := range uint16(500) {
		for ssrc, payloadType := range []uint8{8, 100} {
			h := rtp.Header{Version: 2, SSRC: uint32(ssrc), PayloadType: payloadType, SequenceNumber: i, Timestamp: 160 * uint32(i)}
			n.deliver(0, &rtp.Packet{Header: h, Payload: noise(random, 160)})
		}
		n.wait(20 * ms)
	}
	if len(n.got[0]) != 500 || n.got[0][499].pts != 9980*ms || n.format.Encoding != "PCMA" || n.format.Media != "audio" || n.got[1] != nil {
		t.Errorf("%d and %d packets, in %+v", len(n.got[0]), len(n.got[1]), n.format)
	}
	if len(n.warnings) != 1 || !errors.Is(n.warnings[0].error, session.ErrUnrecognised) {
		t.Errorf("the warnings are %v", n.warnings)
	}
}

func TestREDIsUnwrappedWithAndWithoutAnSDP(t *testing.T) {
	const line = "m=video 10 RTP/AVP 96 116 117\na=rtpmap:96 H266/90000\na=rtpmap:116 red/90000\na=rtpmap:117 ulpfec/90000\n"
	for _, n := range []*network{openNetwork(t), plainNetwork(t, line)} {
		packets := vvcPackets(t)
		n.onPacket = func(p *session.Packet) {
			if want, _ := packets[len(n.got[0])-1].Marshal(); !slices.Equal(p.Data, want) {
				t.Fatalf("got %x, want %x", p.Data, want)
			}
		}
		number := uint16(0)
		for i, p := range packets {
			fec := rtp.Packet{Header: p.Header, Payload: make([]byte, 20)}
			fec.PayloadType = 117
			for _, each := range []rtp.Packet{p, fec}[:1+i%10/9] {
				each.SequenceNumber = number
				number++
				rtpstream.WrapRED(&each, 116, nil)
				n.deliver(0, &each)
			}
			n.wait(10 * ms)
		}
		if len(n.got[0]) != len(packets) || n.format.Ours != formats.VVC {
			t.Errorf("%d of %d packets, in %+v", len(n.got[0]), len(packets), n.format)
		}
	}
}

func TestWithoutAnSDPRetransmissionsThatCameBeforeTheReportDoNotStayAStream(t *testing.T) {
	n, packets := openNetwork(t), vvcPackets(t)
	n.onRequest = func(_ int, sequence uint16) {
		if sequence == 50 {
			n.at(n.now+ms, func() { n.resend(0, &packets[50]) })
		}
	}
	n.resend(0, &packets[0]) // for another receiver of the group
	n.control(0, senderReport(100, 0, 0), toolItem(100))
	for i := range packets {
		if i != 50 {
			n.deliver(0, &packets[i])
		}
		n.wait(5 * ms)
	}
	if len(n.got[1]) != len(packets) {
		t.Errorf("%d of %d packets", len(n.got[1]), len(packets))
	}
}

func TestWhatOtherSourcesSendIsKeptWithinABound(t *testing.T) {
	n := plainNetwork(t, media(video, 10))
	n.send(0, 1, 2)
	p := n.packet(0, 0, 0)
	p.Payload = make([]byte, 60000)
	for i := range uint32(3000) {
		p.SSRC, p.SequenceNumber = 200+i%2*i, uint16(i)
		n.deliver(0, p)
		n.control(0, senderReport(p.SSRC, 0, 0))
	}
	var memory runtime.MemStats
	runtime.GC()
	if runtime.ReadMemStats(&memory); memory.HeapAlloc > 64<<20 {
		t.Errorf("%d MiB are in use", memory.HeapAlloc>>20)
	}
	runtime.KeepAlive(n)
}

// FuzzDatagrams gives a receiver any bytes, with and without an SDP. No wait may be endless.
func FuzzDatagrams(f *testing.F) {
	media, _ := numbered(&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96, SSRC: 100}, Payload: []byte{0, 0x79, 1, 2}}, 1).Marshal()
	repair := slices.Clone(media)
	repair[1] = 97
	var seed []byte
	for _, datagram := range [][]byte{slices.Concat(senderReport(100, 0, 0), toolItem(100)), media, repair, media, media, bye(100)} {
		media[3] += 2
		seed = append(append(seed, byte(len(datagram)), 3), datagram...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, steps []byte) {
		for _, n := range []*network{openNetwork(t), plainNetwork(t, described+"m=audio 10 RTP/AVP 0 10\n"), newNetwork(t, described)} {
			n.onRequest = func(int, uint16) {}
			n.onPacket = func(p *session.Packet) {
				if p.PTS < 0 || p.PTS > 24*time.Hour {
					t.Errorf("a packet has the time %v", p.PTS)
				}
			}
			for rest := steps; len(rest) > 2; {
				end := min(2+int(rest[0]), len(rest))
				n.Receive(n.from(0), rest[2:end], n.now)
				n.wait(time.Duration(rest[1]) * 10 * ms)
				rest = rest[end:]
			}
			if n.wait(time.Minute); n.due() != session.Never {
				t.Errorf("something is due at %v", n.due())
			}
		}
	})
}
