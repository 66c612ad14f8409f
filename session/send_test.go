package session_test

import (
	"bytes"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/session"
	"gortp/test/kit/linksim"
)

func headerOf(tb testing.TB, datagram []byte) *rtp.Packet {
	tb.Helper()
	p := &rtp.Packet{}
	if err := p.Unmarshal(slices.Clone(datagram)); err != nil {
		tb.Fatal(err)
	}
	return p
}

// quietRig has a receiver that says nothing.
func quietRig(feeds ...*feed) *rig {
	r, p := newRig(defaults, linksim.Config{}, feeds...)
	p.noFeedback, p.noReports, p.noNACKs = true, true, true
	return r
}

// tell gives the Sender some RTCP.
func (r *rig) tell(packets ...rtcp.Packet) {
	data, _ := rtcp.Marshal(packets)
	r.Control(data, r.now)
	r.wake = r.now
}

func nackOf(numbers ...uint16) rtcp.Packet {
	return &rtcp.TransportLayerNack{MediaSSRC: firstSSRC, Nacks: rtcp.NackPairsFromSequenceNumbers(numbers)}
}

func TestPacketsKeepTheirExtensionsAndGainTheSessionsWithinTheOverhead(t *testing.T) {
	for _, profile := range []uint16{0, rtp.ExtensionProfileOneByte, rtp.ExtensionProfileTwoByte} {
		f := audioFeed()
		f.config.MID = "12"
		r := quietRig(audioFeed(), f)
		r.feeds = nil
		var sent []*rtp.Packet
		r.onRTP = func(datagram []byte) { sent = append(sent, headerOf(t, datagram)) }
		in := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96, SequenceNumber: 9, SSRC: 5, Marker: true}}
		in.Payload = []byte("sound")
		if profile != 0 {
			in.Extension, in.ExtensionProfile = true, profile
			_ = in.SetExtension(3, []byte{7, 7, 7})
		}
		data, _ := in.Marshal()
		_ = r.Push(f.stream, data, 0, 0)
		r.runTo(10 * millisecond)
		r.tell(&rtcp.TransportLayerNack{MediaSSRC: firstSSRC + 2, Nacks: []rtcp.NackPair{{PacketID: 8, LostPackets: 0xffff}}})
		r.runTo(100 * millisecond)
		if len(sent) != 2 {
			t.Fatalf("%d packets", len(sent))
		}
		labels := []rtpstream.Label{
			{SSRC: firstSSRC + 2, PayloadType: 98, SequenceNumber: 9}, {SSRC: firstSSRC + 3, PayloadType: 99, SequenceNumber: 1},
		}
		for i, p := range sent {
			if rtpstream.LabelOf(&p.Header) != labels[i] || !p.Marker || string(p.Payload) != []string{"sound", "\x00\x09sound"}[i] ||
				!bytes.Equal(p.GetExtension(session.TransportSequenceID), []byte{0, byte(i)}) ||
				string(p.GetExtension(session.MIDExtensionID)) != "12" || !bytes.Equal(p.GetExtension(3), in.GetExtension(3)) ||
				p.MarshalSize() > len(data)+session.SendOverhead+session.MIDOverhead {
				t.Errorf("profile %x: %v with %v", profile, p, p.Extensions)
			}
		}
	}
}

func TestSenderReportsComeFirstTieTheClocksAndEndWithTheCountAndBYE(t *testing.T) {
	r, _ := newRig(defaults, linksim.Config{}, plainFeed(1e6))
	var packets, octets uint32
	var last []rtcp.Packet
	var lastPacketAt, byeAt time.Duration
	r.onRTP = func(datagram []byte) {
		if last == nil {
			t.Fatal("a packet comes before the first report")
		}
		packets, octets, lastPacketAt = packets+1, octets+uint32(len(headerOf(t, datagram).Payload)), r.now
	}
	r.onRTCP = func(datagram []byte) {
		last, _ = rtcp.Unmarshal(datagram)
		report, chunks := last[0].(*rtcp.SenderReport), last[1].(*rtcp.SourceDescription).Chunks
		wall := time.Duration(report.NTPTime-(1e9+2208988800)<<32) * 1000 >> 32 * millisecond
		if report.PacketCount != packets || report.OctetCount != octets || (wall-r.now).Abs() > millisecond ||
			(rtpstream.Video.Duration(rtpstream.Ticks(report.RTPTime))-r.now).Abs() > millisecond {
			t.Errorf("at %v, after %d packets: %v", r.now, packets, report)
		}
		if len(chunks) != 2 || chunks[1].Items[0].Text != "rig" || chunks[0].Items[1].Text != session.Tool {
			t.Errorf("%v", chunks)
		}
		byeAt = r.now
	}
	r.runTo(2 * second)
	r.finish()
	bye, _ := last[len(last)-1].(*rtcp.Goodbye)
	if lingered := byeAt - lastPacketAt; bye == nil || len(bye.Sources) != 2 || lingered < 300*millisecond || lingered > 600*millisecond {
		t.Errorf("%v comes %v after the last packet", last, lingered)
	}

	before := packets
	r.Flush(r.feeds[0].stream)
	if r.runTo(r.now + second); r.Done() || packets == before {
		t.Error("the stream does not go on after a flush")
	}
}

func TestEveryKindOfRefreshRequestAsksForOneKeyFrame(t *testing.T) {
	for name, request := range map[string]func(ssrc uint32, number uint8) rtcp.Packet{
		"PLI": func(ssrc uint32, _ uint8) rtcp.Packet { return &rtcp.PictureLossIndication{MediaSSRC: ssrc} },
		"SLI": func(ssrc uint32, _ uint8) rtcp.Packet {
			return &rtcp.RawPacket{0x82, 206, 0, 3, 0, 0, 0, 7, 0, 0, byte(ssrc >> 8), byte(ssrc), 0, 8, 0, 64}
		},
		"FIR": func(ssrc uint32, number uint8) rtcp.Packet {
			return &rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: 1}, {SSRC: ssrc, SequenceNumber: number}}}
		},
		"LRR": func(ssrc uint32, number uint8) rtcp.Packet {
			return &rtcp.RawPacket{0x8a, 206, 0, 5, 0, 0, 0, 7, 0, 0, 0, 0, 0, 0, byte(ssrc >> 8), byte(ssrc), number, 96, 0, 0, 1, 1, 0, 0}
		},
	} {
		r := quietRig(plainFeed(3e5))
		var counts []int
		for _, step := range []struct {
			at     time.Duration
			ssrc   uint32
			number uint8
		}{{0, 77, 0}, {0, firstSSRC, 0}, {100 * millisecond, firstSSRC, 1}, {second, firstSSRC, 1}, {2 * second, firstSSRC, 1}} {
			r.runTo(step.at)
			r.tell(request(step.ssrc, step.number))
			counts = append(counts, r.keyframes)
		}
		want := []int{0, 1, 1, 2, 3}
		if name == "FIR" || name == "LRR" {
			want[4] = 2 // the same number repeats a command
		}
		if !slices.Equal(counts, want) {
			t.Errorf("%s: %v key frames, want %v", name, counts, want)
		}
	}
}

func TestRequestsForEverythingAddAtMostHalfToTheRate(t *testing.T) {
	r := quietRig(plainFeed(2e6))
	var numbers []uint16
	r.onRTP = func(datagram []byte) {
		if p := headerOf(t, datagram); p.SSRC == firstSSRC {
			numbers = append(numbers, p.SequenceNumber)
		}
	}
	for r.now < 10*second {
		r.runTo(r.now + 20*millisecond)
		r.tell(nackOf(numbers[max(len(numbers)-400, 0):]...))
	}
	if used := r.forth.Between(2*second, 10*second); used.Carried > 1.6*2e6 || used.Carried < 1.3*2e6 {
		t.Errorf("%+v", used)
	}
	if held := r.longestHold(0, 0, 10*second); held > 200*millisecond {
		t.Errorf("the media waited for %v", held)
	}
}

// discard is an output that keeps nothing.
type discard struct{}

func (discard) SendRTP(*session.Outgoing, []byte)  {}
func (discard) SendRTCP(*session.Outgoing, []byte) {}
func (discard) KeyframeNeeded(*session.Outgoing)   {}
func (discard) TargetChanged(session.Bitrate)      {}
func (discard) Warn(error)                         {}

func TestMemoryIsBoundedForACallerThatOnlyPushes(t *testing.T) {
	for _, size := range []int{20, 60_000} {
		s := session.NewSender(defaults, discard{})
		o := s.Add(session.OutgoingConfig{SSRC: 1, ClockRate: rtpstream.Video})
		packet := append([]byte{0x80}, make([]byte, size)...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range min(100_000, 300e6/size) {
			_ = s.Push(o, packet, payload.NoTime, 0)
		}
		runtime.ReadMemStats(&after)
		if grown := after.TotalAlloc - before.TotalAlloc; grown > 80<<20 || !s.Full() || o.Stats().Dropped == 0 {
			t.Errorf("packets of %d bytes: %d bytes, %+v", size, grown, o.Stats())
		}
	}
}

func TestSendingAllocatesNothingForAPacket(t *testing.T) {
	f := layeredFeed(t)
	f.batch.Header = rtp.Header{Version: 2}
	f.write(&f.batch, 0, payload.Timing{})
	var frame [][]byte
	for i := range f.batch.Packets {
		data, _ := f.batch.Packets[i].Marshal()
		frame = append(frame, data)
	}
	s := session.NewSender(defaults, discard{})
	f.config.ClockRate, f.config.RTXSSRC = rtpstream.Video, 2
	o := s.Add(f.config)
	var now time.Duration
	var number uint16
	send := func() {
		for _, data := range frame {
			data[2], data[3], data[7] = byte(number>>8), byte(number), data[7]+1
			number++
			_ = s.Push(o, data, now, now)
		}
		for end := now + frameTime; now < end; {
			now = min(s.Advance(now), end)
		}
	}
	for range 1000 {
		send()
	}
	if allocations := testing.AllocsPerRun(300, send); allocations > 1 || o.Stats().Packets < 1000*uint64(len(frame)) {
		t.Errorf("%v allocations for %d packets, %+v", allocations, len(frame), o.Stats())
	}
}

func FuzzSenderTakesAnyRTCPAndAnyPacket(f *testing.F) {
	p := newPeer(7, nil)
	p.arrivals, p.highest = map[int]time.Duration{0: 0, 3: second, 9: 0}, 9
	for _, packet := range []rtcp.Packet{
		p.feedback(), nackOf(65000, 65003), &rtcp.Goodbye{Sources: []uint32{7}}, &rtcp.RawPacket{0x8a, 206, 0, 0},
		&rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: firstSSRC, FractionLost: 255, TotalLost: 1 << 23}}},
	} {
		data, _ := packet.Marshal()
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, _ := newRig(defaults, linksim.Config{}, plainFeed(3e5))
		r.far = nobody{}
		for r.now < second {
			r.runTo(r.now + 200*millisecond)
			r.Control(data, r.now)
			_ = r.Push(r.feeds[0].stream, data, r.now, r.now)
		}
		if r.finish(); !r.Done() {
			t.Error("the stream does not end")
		}
	})
}

type nobody struct{}

func (nobody) receive(int, []byte, time.Duration)  {}
func (nobody) advance(time.Duration) time.Duration { return session.Never }

func TestPacketsCanStayPlainUntilAReceiverAnswers(t *testing.T) {
	config := defaults
	config.PlainUntilHeard = true
	r, p := newRig(config, linksim.Config{}, plainFeed(1e6))
	extended := 0
	r.onRTP = func(datagram []byte) {
		if datagram[0]&0x10 != 0 {
			extended++
		}
	}
	p.noReports = true
	if r.runTo(2 * second); extended > 0 {
		t.Errorf("%d packets to a silent receiver have a header extension", extended)
	}
	p.noReports = false
	if r.runTo(4 * second); extended < 150 || r.Stats().Estimate == 0 {
		t.Errorf("%d packets have the extension after a report, and the sender knows %+v", extended, r.Stats())
	}
}
