package forward_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/forward"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
)

var thinned = forward.Limit{SpatialLayers: 2, TemporalLayers: 1}

// from gives copies of packets as those of a source.
func from(ssrc uint32, payloadType uint8, packets ...*rtp.Packet) (copies []*rtp.Packet) {
	for _, p := range packets {
		p = p.Clone()
		p.SSRC, p.PayloadType = ssrc, payloadType
		copies = append(copies, p)
	}
	return copies
}

// inTurn takes a packet of each stream in turn.
func inTurn(streams ...[]*rtp.Packet) (mixed []*rtp.Packet) {
	for i := 0; slices.ContainsFunc(streams, func(s []*rtp.Packet) bool { return i < len(s) }); i++ {
		for _, s := range streams {
			if i < len(s) {
				mixed = append(mixed, s[i])
			}
		}
	}
	return mixed
}

// bySource reads the RTP packets among some datagrams.
func bySource(t *testing.T, datagrams [][]byte) map[uint32][]*rtp.Packet {
	t.Helper()
	sources := map[uint32][]*rtp.Packet{}
	for _, data := range slices.DeleteFunc(slices.Clone(datagrams), rtpstream.IsRTCP) {
		p := &rtp.Packet{}
		if err := p.Unmarshal(data); err != nil {
			t.Fatal(err)
		}
		sources[p.SSRC] = append(sources[p.SSRC], p)
	}
	return sources
}

func throughPort(t *testing.T, newFilter func() *forward.Filter, limit forward.Limit, packets []*rtp.Packet) map[uint32][]*rtp.Packet {
	t.Helper()
	return bySource(t, NewPort(t, newFilter, limit).Finish(Datagrams(t, packets...)...))
}

func samePackets(t *testing.T, got, want []*rtp.Packet) {
	t.Helper()
	naltest.SameUnits(t, Datagrams(t, got...), Datagrams(t, want...))
}

// noise is sound with random bytes after Opus's first. Some senders mark every packet.
func noise(ssrc uint32, first byte, marked bool, count int) (packets []*rtp.Packet) {
	random := rand.NewChaCha8([32]byte{first})
	for i := range count {
		header := rtp.Header{Version: 2, PayloadType: 111, SSRC: ssrc, Marker: marked, SequenceNumber: uint16(i), Timestamp: uint32(960 * i)}
		p := &rtp.Packet{Header: header, Payload: make([]byte, 40)}
		_, _ = random.Read(p.Payload)
		p.Payload[0] = first
		packets = append(packets, p)
	}
	return packets
}

type portStream struct {
	newFilter func() *forward.Filter
	packets   []*rtp.Packet
}

func eachFormat(t *testing.T, test func(*testing.T, portStream)) {
	t.Helper()
	t.Run("VP9", func(t *testing.T) { test(t, portStream{forward.NewVP9, sampleVP9(t, "l3t3").send(t, whole)}) })
	for _, f := range naltest.All {
		t.Run(f.Name, func(t *testing.T) {
			units := script(f, "I0 T1 T2 T0 T2 T0 T1 T0 T1 I0 T1 T2 T0 T1").units
			test(t, portStream{func() *forward.Filter { return NewNAL(t, f).Filter }, SendNAL(t, f, f.NewPacketizer(), units, whole)})
		})
	}
}

func TestEachSourceOnAPortIsThinnedAsIfItWereAlone(t *testing.T) {
	eachFormat(t, func(t *testing.T, s portStream) {
		videos := [][]*rtp.Packet{from(1, 96, s.packets...), from(2, 96, s.packets...), from(3, 100, s.packets...)}
		sound := noise(4, 0x78, false, len(s.packets))
		got := throughPort(t, s.newFilter, thinned, inTurn(append([][]*rtp.Packet{sound}, videos...)...))
		samePackets(t, got[4], sound)
		for _, video := range videos {
			want := NewLink(t, s.newFilter()).Finish(Fixed(thinned), video...)
			samePackets(t, got[video[0].SSRC], want)
			if len(want) == len(video) {
				t.Fatal("the limit leaves nothing out")
			}
		}
	})
}

func TestSoundIsNeverTakenForVideo(t *testing.T) {
	eachFormat(t, func(t *testing.T, s portStream) {
		port := NewPort(t, s.newFilter, thinned)
		for first := range 64 {
			port.Take(Datagrams(t, noise(uint32(first), byte(first<<2), first%2 == 1, 300)...)...)
		}
		if port.Stats().Packets > 0 {
			t.Errorf("%d packets were", port.Stats().Packets)
		}
	})
}

func TestVideoThatIsJoinedInTheMiddleIsThinnedFromItsFourthPicture(t *testing.T) {
	eachFormat(t, func(t *testing.T, s portStream) {
		joined := from(1, 96, slices.DeleteFunc(s.packets, func(p *rtp.Packet) bool { return p.Timestamp < naltest.Ticks })...)
		fourth := slices.IndexFunc(joined, func(p *rtp.Packet) bool { return p.Timestamp == 4*naltest.Ticks })
		port := NewPort(t, s.newFilter, thinned)
		got := bySource(t, port.Finish(Datagrams(t, joined...)...))[1]
		if taken := int(port.Stats().Packets); taken < len(joined)-fourth || len(got) == len(joined) || len(Gaps(got)) > 0 {
			t.Errorf("%d of %d packets were thinned to %d, with the gaps %v", taken, len(joined), len(got), Gaps(got))
		}
	})
}

func TestOnlyTheAnnouncedTypeIsVideoOnceItHasCome(t *testing.T) {
	sent := sampleVP9(t, "l3t3").send(t, whole)
	port := NewPort(t, forward.NewVP9, thinned)
	port.Announce(96, -1)
	port.Take(Datagrams(t, inTurn(from(1, 96, sent[1:]...), from(2, 100, sent...))...)...)
	if port.Stats().Packets != uint64(len(sent)-1) || port.Filter(2) != nil {
		t.Errorf("%d of %d packets were taken", port.Stats().Packets, len(sent)-1)
	}
}

// inRED wraps packets, with the one before as a redundant block if asked.
func inRED(packets []*rtp.Packet, redundant bool) (wrapped []*rtp.Packet) {
	for i, p := range packets {
		p = p.Clone()
		rtpstream.WrapRED(p, chromiumRED, nil)
		if redundant && i > 0 {
			before := packets[i-1]
			header := []byte{0x80 | before.PayloadType, 0, byte(len(before.Payload) >> 8), byte(len(before.Payload)), p.Payload[0]}
			p.Payload = slices.Concat(header, before.Payload, p.Payload[rtpstream.REDOverhead:])
		}
		wrapped = append(wrapped, p)
	}
	return wrapped
}

func TestVideoInREDIsThinnedAndStaysInRED(t *testing.T) {
	eachFormat(t, func(t *testing.T, s portStream) {
		video := from(1, 96, s.packets...)
		want := inRED(NewLink(t, s.newFilter()).Finish(Fixed(thinned), video...), false)
		for _, redundant := range []bool{false, true} {
			sent := inRED(video, redundant)
			samePackets(t, throughPort(t, s.newFilter, thinned, sent)[1], want)
			samePackets(t, throughPort(t, s.newFilter, forward.Limit{}, sent)[1], sent)
		}
	})
}

func TestFECPassesOnlyWhileNothingIsThinned(t *testing.T) {
	sent := from(1, 96, packetOf("1k"), packetOf("2k"), packetOf("3d"), packetOf("4k"), packetOf("5k"))
	sent[1].PayloadType, sent[4].PayloadType = 117, 117
	for _, sent := range [][]*rtp.Packet{sent, append(sent[:1:1], inRED(sent[1:], false)...)} {
		for limit, want := range map[forward.Limit]int{{}: 5, thinned: 2} {
			port := NewPort(t, forward.NewVP9, limit)
			port.Announce(96, -1)
			if got := bySource(t, port.Finish(Datagrams(t, sent...)...))[1]; len(got) != want || len(Gaps(got)) > 0 {
				t.Errorf("%+v: got %v", limit, got)
			}
		}
	}
}

// repeat gives the retransmissions of packets, in a stream of their own.
func repeat(packets ...*rtp.Packet) (repeated []*rtp.Packet) {
	for i, p := range packets {
		p = p.Clone()
		rtpstream.WrapRTX(p, rtpstream.Label{SSRC: p.SSRC + 100, PayloadType: chromiumRTX, SequenceNumber: uint16(i)}, nil)
		repeated = append(repeated, p)
	}
	return repeated
}

func TestRetransmissionsOfLostPacketsFillTheGapsOfTheirOwnSource(t *testing.T) {
	sent := sampleVP9(t, "l3t3").send(t, whole)
	videos := [][]*rtp.Packet{from(1, 96, sent...), from(2, 96, sent...)}
	var arrived, repairs [2][]*rtp.Packet
	for i, video := range videos {
		var lost []*rtp.Packet
		for n, p := range video {
			p.Timestamp += uint32(i) << 30
			if n%20 == 10 && n < len(video)-20 {
				lost = append(lost, p)
			} else {
				arrived[i] = append(arrived[i], p)
			}
		}
		repairs[i] = repeat(lost...)
	}
	got := throughPort(t, forward.NewVP9, thinned, append(inTurn(arrived[:]...), inTurn(repairs[:]...)...))
	for _, video := range videos {
		ssrc := video[0].SSRC
		if gaps := Gaps(got[ssrc+100]); len(got[ssrc+100]) == 0 || len(gaps) > 0 {
			t.Errorf("%d retransmissions, with the gaps %v", len(got[ssrc+100]), gaps)
		}
		for _, p := range got[ssrc+100] {
			rtpstream.UnwrapRTX(p, ssrc, 96)
		}
		repaired := InOrder(append(got[ssrc], got[ssrc+100]...))
		if gaps := Gaps(repaired); len(gaps) > 0 {
			t.Errorf("the gaps %v are left", gaps)
		}
		repaired = slices.DeleteFunc(repaired, func(p *rtp.Packet) bool { return len(p.Payload) == 0 })
		naltest.SameUnits(t, naltest.Payloads(repaired), naltest.Payloads(newVP9(t, false).Finish(Fixed(thinned), video...)))
	}
}

func TestRetransmissionsFromLongAgoAreNoRestart(t *testing.T) {
	video := from(1, 96, sampleVP9(t, "l3t3").send(t, whole)...)
	half := len(video) / 2
	old := from(1, 96, video[0], video[1], video[2])
	old[1].SequenceNumber -= 9000
	old[2].SequenceNumber -= 9000
	got := throughPort(t, forward.NewVP9, thinned, slices.Concat(video[:half], repeat(old...), video[half:]))
	samePackets(t, got[1], newVP9(t, false).Finish(Fixed(thinned), video...))
	if len(got[101]) != 1 {
		t.Errorf("%d retransmissions left, want 1", len(got[101]))
	}
}

func TestStraySourcesAreForgottenAndARunningOneIsNot(t *testing.T) {
	video := from(1, 96, sampleVP9(t, "l3t3").send(t, whole)...)
	half := len(video) / 2
	port := NewPort(t, forward.NewVP9, thinned).Take(Datagrams(t, video[:half]...)...)
	for ssrc := range uint32(600) {
		port.Take(Datagrams(t, from(ssrc+2, 96, video[0])...)...)
	}
	samePackets(t, bySource(t, port.Finish(Datagrams(t, video[half:]...)...))[1], newVP9(t, false).Finish(Fixed(thinned), video...))
	sources := 0
	for range port.Filters() {
		sources++
	}
	if sources != 256 || port.Stats().Packets != uint64(len(video)+600) {
		t.Errorf("%d sources, and %d packets counted", sources, port.Stats().Packets)
	}
}

func TestAPortAllocatesNothingForAPacket(t *testing.T) {
	video := inRED(from(1, 96, sampleVP9(t, "l3t3").send(t, whole)...), true)
	datagrams := Datagrams(t, inTurn(video, repeat(video...), noise(2, 0x78, false, len(video)))...)
	port := forward.NewPort(forward.NewVP9)
	port.SetLimit(forward.Limit{SpatialLayers: 2})
	sent := 0
	port.OnPacket = func(*rtp.Packet, payload.Timing) { sent++ }
	next := slices.Collect(slices.Chunk(datagrams, len(datagrams)/3))
	allocations := testing.AllocsPerRun(2, func() {
		for _, data := range next[0] {
			port.Push(data, payload.Timing{})
		}
		next = next[1:]
	})
	if allocations > 1 || sent == 0 { // its buffers grow to the largest packet
		t.Errorf("%v allocations for %d packets", allocations, sent)
	}
}

func BenchmarkPort(b *testing.B) {
	video := from(1, 96, sampleVP9(b, "l3t3").send(b, whole)...)
	datagrams := Datagrams(b, video...)
	duration := video[len(video)-1].Timestamp + naltest.Ticks
	port := forward.NewPort(forward.NewVP9)
	port.SetLimit(forward.Limit{TemporalLayers: 2})
	port.OnPacket = func(*rtp.Packet, payload.Timing) {}
	for b.Loop() {
		for _, data := range datagrams {
			port.Push(data, payload.Timing{})
			binary.BigEndian.PutUint16(data[2:], binary.BigEndian.Uint16(data[2:])+uint16(len(video)))
			binary.BigEndian.PutUint32(data[4:], binary.BigEndian.Uint32(data[4:])+duration)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(video)), "ns/packet")
}
