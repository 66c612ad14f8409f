package session_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/sdp"
	"gortp/session"
)

var twoLines = media(atlas, 10) + media(video, 12)

// running gives a session whose lines have both given out packet 1000.
func running(t *testing.T) *network {
	t.Helper()
	n := newNetwork(t, twoLines)
	n.report()
	n.send(0, 1000)
	n.send(1, 1000)
	n.wait(latency)
	n.expect(t, 0, 1000)
	n.expect(t, 1, 1000)
	return n
}

func TestPacketsLeaveInOrderAndOnce(t *testing.T) {
	n := newNetwork(t, twoLines)
	n.report()
	n.send(0, 1, 65535, 0, 0, 3)
	n.wait(latency - ms)
	n.send(0, 2)
	n.expect(t, 0)
	n.wait(ms)
	n.expect(t, 0, 65535, 0, 1, 2, 3)
	n.send(0, 4, 4, 2, 5)
	n.expect(t, 0, 4, 5)
	if n.wait(time.Minute); n.lost(0) != 0 || n.due() != session.Never {
		t.Errorf("%d lost, and something is due at %v", n.lost(0), n.due())
	}
}

func TestAGapIsAwaitedFromWhenItShows(t *testing.T) {
	n := running(t)
	n.wait(time.Hour) // The timestamps are far behind, and that makes no difference.
	n.send(0, 1003)
	n.wait(latency - ms)
	n.send(0, 1002, 1005)
	n.expect(t, 0)
	n.wait(ms)
	n.expect(t, 0, 1002, 1003)
	n.send(0, 1001)
	n.wait(latency)
	n.expect(t, 0, 1005)
	if n.lost(0) != 2 {
		t.Errorf("%d packets are lost", n.lost(0))
	}
}

func TestAJumpInSequenceNeedsTwoPackets(t *testing.T) {
	n := running(t)
	n.send(0, 20000, 1001, 20001, 60000, 1002)
	n.expect(t, 0, 1001, 1002)
	n.send(0, 1004, 9000, 9001, 9002)
	n.expect(t, 0, 1004, 9000, 9001, 9002)
	n.send(0, 51, 50, 52)
	n.expect(t, 0, 50, 51, 52)
	if n.lost(0) != 1+9000-1005 || len(n.begun) != 2 {
		t.Errorf("%d packets are lost", n.lost(0))
	}
}

func TestARestartWithoutAPauseLosesNothing(t *testing.T) {
	for _, first := range []uint16{500, 1500, 40000} {
		n := running(t)
		n.send(0, 1001)
		for i := range uint16(3) {
			n.deliver(0, n.packet(0, first+i, 1<<31))
		}
		n.wait(time.Minute)
		if got := n.got[0]; len(got) < 2 || got[1].pts <= got[0].pts || got[1].pts > got[0].pts+2*time.Second {
			t.Errorf("the new timestamps give %v", got)
		}
		n.expect(t, 0, 1001, first, first+1, first+2)
	}
}

func TestABurstOfLossIsAwaitedOnceItIsConfirmed(t *testing.T) {
	n := running(t)
	n.send(0, 1200, 1201)
	for sequence := uint16(1001); sequence < 1200; sequence++ {
		n.send(0, sequence)
	}
	if len(n.got[0]) != 201 || n.lost(0) != 0 {
		t.Errorf("%d packets, and %d lost", len(n.got[0]), n.lost(0))
	}
}

func TestLargePacketsWaitWithinABound(t *testing.T) {
	n := newNetwork(t, twoLines)
	p := n.packet(0, 0, 0)
	p.Payload = make([]byte, 1<<16)
	for p.SequenceNumber = range uint16(2100) {
		n.deliver(0, p)
	}
	if len(n.got[0]) == 0 {
		t.Error("over 128 MiB wait for a report")
	}
}

func TestWaitingIsBounded(t *testing.T) {
	n := newNetwork(t, twoLines)
	for sequence := range uint16(session.MaxWaiting) {
		n.send(0, sequence)
	}
	if len(n.got[0]) != session.MaxWaiting {
		t.Errorf("%d packets have left while no report came", len(n.got[0]))
	}
}

func TestPacketsInOrderAllocateNothing(t *testing.T) {
	p := plan(t, "a=group:BUNDLE 1 2\n"+media(atlas, 10, "a=mid:1", "a=extmap:1 "+sdp.MIDExtension)+media(video, 11, "a=mid:2"))
	n := networkOf(t, p, session.ReceiverConfig{})
	n.got[0] = make([]arrival, 0, 2000)
	packet := n.packet(0, 0, 0)
	_ = packet.SetExtension(1, []byte("1"))
	data, _ := packet.Marshal()
	n.Receive(n.from(0), data, 0)
	n.onPacket = func(p *session.Packet) {
		if &p.Data[0] != &data[0] {
			t.Fatal("the packet is a copy")
		}
	}
	n.got[0] = n.got[0][:0]
	allocations := testing.AllocsPerRun(200, func() {
		data[3]++
		n.Receive(n.from(0), data, 0)
	})
	if allocations != 0 || len(n.got[0]) != 201 {
		t.Errorf("%v allocations for each of %d packets", allocations, len(n.got[0]))
	}
}

func TestLiningUp(t *testing.T) {
	const offset = 0xffff_ff00 // of line 1, just before a wrap
	reports := func(n *network) {
		n.control(0, senderReport(100, 0, 0))
		n.control(1, senderReport(101, time.Second, (offset+90000)%(1<<32)))
	}
	for name, c := range map[string]struct {
		description string
		offset      uint32
		reportAt    time.Duration
		leaveAt     time.Duration
		apart       time.Duration
		warning     string
	}{
		"early reports":          {twoLines, offset, 0, 300 * ms, 40 * ms, ""},
		"late reports":           {twoLines, offset, 5 * time.Second, 5 * time.Second, 40 * ms, ""},
		"no reports, one offset": {twoLines, 0, time.Hour, 6600 * ms, 40 * ms, ""},
		"no room for RTCP":       {media(atlas, 10) + media(video, 11), 0, time.Hour, 300 * ms, 40 * ms, ""},
		"nothing to go by":       {twoLines, 1 << 30, time.Hour, 6600 * ms, 0, "the video of port 12 is lined up by its arrival time alone"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, c.description)
			n.at(c.reportAt, func() { reports(n) })
			n.wait(100 * ms)
			n.deliver(0, n.packet(0, 1, 0))
			n.deliver(1, n.packet(1, 1, c.offset+3600))
			n.wait(time.Minute)
			first, second := n.got[0][0], n.got[1][0]
			if first.at != c.leaveAt || second.at != c.leaveAt || second.pts-first.pts != c.apart {
				t.Errorf("they left at %v and %v, with the times %v and %v", first.at, second.at, first.pts, second.pts)
			}
			n.expectWarning(t, c.warning)
		})
	}
}

func TestTimesFollowTheTimestampsForADay(t *testing.T) {
	n := newNetwork(t, twoLines)
	n.wait(time.Minute) // The sender starts long after the receiver.
	n.report()
	const step = 10 * time.Minute
	for i := range 144 {
		for second := range 2 { // a picture, and one that is shown before it
			n.deliver(0, n.packet(0, uint16(2*i+second), uint32(int64(i)*600*90000-int64(second)*90000)))
		}
		n.wait(step)
	}
	for i, a := range n.got[0] {
		if want := time.Minute + time.Second + time.Duration(i/2)*step - time.Duration(i%2)*time.Second; a.pts != want {
			t.Fatalf("packet %d has the time %v, want %v", i, a.pts, want)
		}
	}
	if len(n.got[0]) != 288 {
		t.Errorf("%d packets", len(n.got[0]))
	}
}

func TestALateReceiversLeadingPicturesKeepTheirTimes(t *testing.T) {
	n := newNetwork(t, twoLines)
	n.report()
	n.deliver(0, n.packet(0, 1, 200_000))
	n.deliver(0, n.packet(0, 2, 200_000-2*90000))
	n.wait(latency)
	if apart := n.got[0][0].pts - n.got[0][1].pts; apart != 2*time.Second {
		t.Errorf("they are %v apart", apart)
	}
}

func TestBundledPacketsFindTheirLines(t *testing.T) {
	const extension = "a=extmap:3 " + sdp.MIDExtension
	n := networkOf(t, plan(t, "a=group:BUNDLE a g o\n"+media(atlas, 10, "a=mid:a", extension)+
		media(video, 10, "a=mid:g", extension)+media(video, 10, "a=mid:o", extension, "a=ssrc:7 cname:x")), session.ReceiverConfig{})
	for i, c := range []struct {
		why         string
		ssrc        uint32
		payloadType uint8
		mid         string
		want        int
	}{
		{"two lines have the type", 1, 96, "", -1},
		{"the MID", 1, 96, "g", 1},
		{"the SSRC that came with the MID", 1, 96, "", 1},
		{"a=ssrc", 7, 96, "", 2},
		{"the MID of no line", 2, 98, "x", -1},
		{"a type that the line lacks", 2, 96, "a", -1},
		{"a type of one line", 2, 98, "", 0},
		{"a type of no line", 3, 0, "", -1},
		{"a second source", 4, 98, "", -1},
	} {
		p := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: c.ssrc, PayloadType: c.payloadType, SequenceNumber: uint16(i)}}
		if c.mid != "" {
			_ = p.SetExtension(3, []byte(c.mid))
		}
		data, _ := p.Marshal()
		before := slices.Clone(n.got)
		n.Receive(n.from(0), data, n.now)
		n.Advance(n.now)
		got := -1
		for line := range n.got {
			if len(n.got[line]) > len(before[line]) {
				got = line
			}
		}
		if got != c.want {
			t.Errorf("by %s: line %d, want %d", c.why, got, c.want)
		}
	}
	n.expectWarning(t, "SSRC 1 on port 10 fit several lines")
}

func TestAnotherSourceTakesOverOnlyFromOneThatHasGone(t *testing.T) {
	other := func(n *network) *rtp.Packet {
		p := n.packet(0, 7, 1<<31)
		p.SSRC = 555
		return p
	}
	for name, c := range map[string]struct {
		leave func(*network)
		next  func(*network) *rtp.Packet
		takes bool
	}{
		"still there":    {func(n *network) { n.wait(700 * ms) }, other, false},
		"silent":         {func(n *network) { n.wait(time.Second) }, other, true},
		"BYE":            {func(n *network) { n.control(0, bye(100)) }, other, true},
		"another's BYE":  {func(n *network) { n.control(0, bye(555)); n.control(1, bye(100)) }, other, false},
		"new timestamps": {func(n *network) { n.wait(time.Second) }, func(n *network) *rtp.Packet { return n.packet(0, 1001, 1<<30) }, true},
		"new numbers":    {func(n *network) { n.wait(time.Second) }, func(n *network) *rtp.Packet { return n.packet(0, 7, 90000) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			n := running(t)
			n.send(0, 1001)
			before := n.got[0][0].pts
			c.leave(n)
			n.deliver(0, c.next(n))
			n.End()
			if took := len(n.begun) == 3; took != c.takes || took && n.got[0][1].pts <= before {
				t.Errorf("the lines %v began, with %v", n.begun, n.got[0])
			}
			n.expectWarning(t, "")
		})
	}
}

func TestParameterSetsOfASourceAreForItAlone(t *testing.T) {
	for _, c := range []struct {
		line            int
		ssrc            uint32
		parameter, want string
	}{
		{0, 7, "sprop-v3c-atlas-data", "SgHmIA=="}, {0, 8, "sprop-v3c-atlas-data", ""},
		{1, 7, "sprop-sps", "QgEB"}, {1, 8, "sprop-sps", ""},
	} {
		n := newNetwork(t, media(atlas, 10, "a=ssrc:7 fmtp:98 sprop-v3c-atlas-data=SgHmIA==")+
			media(video, 12, "a=ssrc:7 fmtp:96 sprop-sps=QgEB"))
		p := n.packet(c.line, 1, 0)
		p.SSRC = c.ssrc
		n.deliver(c.line, p)
		n.End()
		if got := n.format.Parameters[c.parameter]; got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestTheSessionEndsAfterBye(t *testing.T) {
	n := running(t)
	n.wait(time.Hour)
	n.control(0, bye(100))
	n.wait(time.Minute)
	if n.endedAt != time.Hour+latency+3*time.Second {
		t.Errorf("with one BYE of two, it ends at %v", n.endedAt)
	}

	n = running(t)
	n.control(0, bye(100))
	n.control(1, bye(101))
	n.wait(400 * ms)
	n.send(0, 1001) // overtaken by the BYE
	n.wait(time.Minute)
	n.send(0, 1002)
	n.expect(t, 0, 1001)
	if n.endedAt != latency+900*ms {
		t.Errorf("it ends at %v", n.endedAt)
	}

	n = running(t)
	sentTwo := senderReport(100, 0, 0)
	sentTwo[23] = 2
	n.control(0, sentTwo, bye(100))
	n.control(1, bye(101))
	n.wait(2 * time.Second)
	n.send(0, 1001)
	n.wait(time.Minute)
	if n.endedAt != latency+2500*ms {
		t.Errorf("with a packet still to come, it ends at %v", n.endedAt)
	}

	n = newNetwork(t, twoLines)
	n.control(0, senderReport(100, 0, 0), bye(100))
	n.wait(time.Second)
	n.send(0, 1)
	n.wait(time.Minute)
	n.expect(t, 0, 1)
	if n.endedAt != 4*time.Second {
		t.Errorf("with a BYE before all media, it ends at %v", n.endedAt)
	}
}

func TestOnlyTheSourcesRTCPIsAnswered(t *testing.T) {
	n := newNetwork(t, twoLines)
	n.send(0, 1)
	n.control(0, senderReport(555, 0, 0))
	if n.wait(2 * time.Second); n.sent != nil {
		t.Errorf("a stranger's report is answered with %v", n.sent)
	}
	n.control(0, senderReport(100, 0, 0))
	if len(n.sent) == 0 || n.sent[0].to.Address != senderAddress || n.sent[0].to.Port != 11 {
		t.Errorf("the source's report is answered with %v", n.sent)
	}
	n.control(0, senderReport(100, 0, 0), bye(100))
	n.sent = nil
	if n.wait(time.Minute); n.sent != nil {
		t.Errorf("its BYE is answered with %v", n.sent)
	}
}

// lossy sends frames over a network that delays each way by 20 ms, and answers requests.
func lossy(n *network, line int, frames, packetsEach int, interval time.Duration, lose func(*rtp.Packet) bool) {
	const delay, first = 20 * ms, 65000
	sent := map[uint16]*rtp.Packet{}
	for i := range frames * packetsEach {
		at := time.Duration(i/packetsEach) * interval
		p := n.packet(line, uint16(first+i), uint32(at*90/ms))
		n.at(at, func() { sent[p.SequenceNumber] = p })
		if !lose(p) {
			n.at(at+delay, func() { n.deliver(line, p) })
		}
	}
	n.onRequest = func(_ int, sequence uint16) {
		if p := sent[sequence]; p != nil && !lose(nil) && !lose(nil) {
			n.at(n.now+2*delay, func() { n.resend(line, p) })
		}
	}
}

var repairable = media(atlas, 10) + media(video, 12, "a=rtcp-fb:96 nack")

func TestRequestsMendFivePerCentLoss(t *testing.T) {
	for name, c := range map[string]struct {
		frames, packetsEach int
		interval            time.Duration
	}{"video": {50, 8, 40 * ms}, "a sparse atlas": {10, 2, 1100 * ms}} {
		for seed := range uint64(50) {
			random := rand.New(rand.NewPCG(seed, 0))
			n := newNetwork(t, repairable)
			n.at(600*ms, n.report) // Nothing can be asked before.
			lossy(n, 1, c.frames, c.packetsEach, c.interval, func(*rtp.Packet) bool { return random.Float64() < 0.05 })
			n.wait(time.Minute)
			if len(n.got[1]) != c.frames*c.packetsEach || n.lost(1) != 0 || n.due() != session.Never {
				t.Errorf("%s, seed %d: %d packets, and %d lost", name, seed, len(n.got[1]), n.lost(1))
			}
		}
	}
}

func TestTheFirstAndLastPacketsAreAskedFor(t *testing.T) {
	n := newNetwork(t, repairable)
	n.report()
	lossy(n, 1, 3, 10, 40*ms, func(p *rtp.Packet) bool { return p != nil && p.Timestamp != 3600 })
	n.wait(time.Minute)
	if repaired := n.Stats(n.plan.Streams[1]).Repaired; len(n.got[1]) != 30 || repaired != 20 {
		t.Errorf("%d packets, %d of them repaired", len(n.got[1]), repaired)
	}
}

func TestALateReceiverTakesNoOldPackets(t *testing.T) {
	n := newNetwork(t, repairable)
	n.report()
	lossy(n, 1, 12, 1, 2*time.Second, func(p *rtp.Packet) bool { return p != nil && p.SequenceNumber < 65010 })
	n.wait(time.Minute)
	n.expect(t, 1, 65009, 65010, 65011)
}

func TestAPacketIsAskedForAgainUntilItIsGivenUp(t *testing.T) {
	n := newNetwork(t, repairable)
	asked := map[uint16]int{}
	n.onRequest = func(_ int, sequence uint16) { asked[sequence]++ }
	n.report()
	n.send(1, 100, 102)
	n.wait(time.Minute)
	if asked[99] != 4 || asked[101] != 12 || asked[103] != 6 || asked[100]+asked[102] != 0 {
		t.Errorf("got %v", asked)
	}
}

// FuzzReceiver checks that no more packets are given out than came, and that no wait is endless.
func FuzzReceiver(f *testing.F) {
	f.Add([]byte("\x00\x00\x01\x00\x01\x00\x05\x00\x02\x00\x00\x10\x03\x80\x00\x20\x04\x00\x00\x00\x08\x00\x02\x00"))
	f.Fuzz(func(t *testing.T, steps []byte) {
		n := newNetwork(t, repairable)
		n.onRequest = func(int, uint16) {}
		sent := 0
		for step := range slices.Chunk(steps[:min(len(steps)/4*4, 400)], 4) {
			p := n.packet(1, uint16(step[1])<<8|uint16(step[2]), uint32(step[2])<<(step[3]%32))
			p.SSRC += uint32(step[0] >> 7)
			switch step[0] % 8 {
			case 2:
				n.control(1, senderReport(p.SSRC, n.now, p.Timestamp))
			case 3:
				n.control(1, bye(p.SSRC))
			case 4:
				n.resend(1, p)
				sent++
			default:
				n.deliver(1, p)
				sent++
			}
			n.wait(time.Duration(step[3]) * 5 * ms)
		}
		n.wait(time.Minute)
		if len(n.got[1]) > sent || n.due() != session.Never {
			t.Errorf("%d packets came and %d were given, and something is due at %v", sent, len(n.got[1]), n.due())
		}
	})
}
