package session_test

import (
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload/formats"
	"gortp/session"
	"gortp/test/kit/linksim"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

// listener is a Receiver at the far end of a rig. It compares what it gives out with what was sent.
type listener struct {
	*session.Receiver
	rig  *rig
	plan *session.Plan

	sent, got []uint32 // checksums of the media's payloads
	formats   []*session.Format
	warnings  []error
	// latest is the most by which a packet came out after its time, and feedbackBytes all RTCP.
	latest        time.Duration
	feedbackBytes int
}

var described = "m=video 10 RTP/AVPF 96 97\na=rtpmap:96 H266/90000\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\na=rtcp-mux\n" +
	"a=rtcp-fb:96 nack\na=rtcp-fb:96 nack pli\n" + transportExtension

func withoutSDP() *session.Plan { return session.OpenPlan(netip.IPv4Unspecified(), 10) }

func listenTo(p *session.Plan, link linksim.Config, f *feed) *listener {
	r, _ := newRig(defaults, link, f)
	l := &listener{rig: r, plan: p}
	l.Receiver = session.NewReceiver(p, session.ReceiverConfig{Latency: latency, SSRC: 7, CNAME: "listener"}, l)
	r.far = l
	var packet rtp.Packet
	r.onRTP = func(datagram []byte) {
		if packet.Unmarshal(datagram) == nil && packet.PayloadType == 96 {
			l.sent = append(l.sent, crc32.ChecksumIEEE(packet.Payload)+packet.Timestamp)
		}
	}
	return l
}

func (l *listener) receive(_ int, datagram []byte, now time.Duration) {
	l.Receive(session.Peer{Transport: l.plan.Transports[0], Port: 10, Address: senderAddress}, datagram, now)
}

func (l *listener) advance(now time.Duration) time.Duration { return l.Advance(now) }

func (l *listener) Packet(_ *session.Incoming, p *session.Packet) {
	var whole rtp.Packet
	if whole.Unmarshal(p.Data) == nil && rtpstream.LabelOf(&whole.Header) == rtpstream.LabelOf(&p.Header) {
		l.got = append(l.got, crc32.ChecksumIEEE(whole.Payload)+p.Timestamp)
	}
	if l.rig.now > time.Second {
		l.latest = max(l.latest, l.rig.now-p.PTS)
	}
}

func (l *listener) SendRTCP(_ session.Peer, datagram []byte) {
	l.feedbackBytes += len(datagram)
	l.rig.back.Send(0, datagram, l.rig.now)
}

func (l *listener) Begin(_ *session.Incoming, f *session.Format) { l.formats = append(l.formats, f) }
func (l *listener) Warn(err error)                               { l.warnings = append(l.warnings, err) }
func (l *listener) Left(*session.Incoming)                       {}
func (l *listener) LatencyChanged(time.Duration)                 {}
func (l *listener) End()                                         {}

func (l *listener) expectAll(t *testing.T, name string, length time.Duration) {
	t.Helper()
	l.rig.runTo(length)
	l.rig.finish()
	if !slices.Equal(l.got, l.sent) || len(l.formats) != 1 {
		t.Errorf("%s: %d of %d packets came out, in %d formats: %+v %v",
			name, len(l.got), len(l.sent), len(l.formats), l.Stats(l.plan.Streams[0]), l.warnings)
	}
}

func TestNothingIsLostAtTwoPerCentEachWay(t *testing.T) {
	frames := paddedFrames(t, naltest.VVC, "randomaccess.266", 10)
	for seed := range uint64(20) {
		p := withoutSDP()
		if seed%2 == 0 {
			p = plan(t, described)
		}
		f := framesFeed(formats.VVC, formats.VVC.NewPacketizer(rigMTU-22), frames)
		l := listenTo(p, linksim.Config{Delay: 20 * ms, Loss: 0.02, Seed: seed}, f)
		l.expectAll(t, fmt.Sprint("seed ", seed), 10*time.Second)
		if trip := l.Stats(p.Streams[0]).RoundTrip; l.warnings != nil || l.Latency() != latency || trip < 30*ms || trip > 80*ms {
			t.Errorf("seed %d: the round trip is %v, with the warnings %v", seed, trip, l.warnings)
		}
	}
}

func TestNothingIsLostBehindAFullQueue(t *testing.T) {
	for seed := range uint64(1) {
		for _, c := range []struct {
			from  time.Duration
			share float64
		}{{0, 0.8}, {0, 0.5}, {5 * time.Second, 0.8}, {5 * time.Second, 0.4}} {
			f := layeredFeed(t)
			rate := func(now time.Duration) int64 {
				if now < c.from || now > 15*time.Second {
					return 0
				}
				return int64(c.share * f.rate)
			}
			l := listenTo(plan(t, described), linksim.Config{Rate: rate, Queue: 500 * ms, Delay: 20 * ms, Seed: seed}, f)
			l.expectAll(t, fmt.Sprintf("%+v, seed %d", c, seed), 20*time.Second)
		}
	}
}

func TestTheWaitFollowsALongRoundTripAndSaysSo(t *testing.T) {
	for seed := range uint64(4) {
		l := listenTo(plan(t, described), linksim.Config{Delay: 150 * ms, Loss: 0.01, Seed: seed}, plainFeed(2e6))
		l.expectAll(t, fmt.Sprint("seed ", seed), 10*time.Second)
		if len(l.warnings) != 1 || !errors.Is(l.warnings[0], session.ErrLatency) || l.Latency() < 300*ms || l.Latency() > 900*ms {
			t.Errorf("seed %d: the latency is %v, with the warnings %v", seed, l.Latency(), l.warnings)
		}
	}
}

func TestEveryFormatIsRecognisedWithoutLosingAPacket(t *testing.T) {
	for format, frames := range map[*formats.Format][][]byte{
		formats.VVC: paddedFrames(t, naltest.VVC, "randomaccess.266", 1),
		formats.EVC: paddedFrames(t, naltest.EVC, "baseline.evc", 1),
		formats.VP9: vp9test.Sample(t, "plain"),
	} {
		for seed := range uint64(10) {
			f := framesFeed(format, format.NewPacketizer(500), frames)
			l := listenTo(withoutSDP(), linksim.Config{Delay: 20 * ms, Loss: 0.03, Seed: seed}, f)
			l.expectAll(t, fmt.Sprint(format.Title, ", seed ", seed), 3*time.Second)
			if len(l.formats) == 1 && l.formats[0].Ours != format {
				t.Errorf("%s is taken for %s", format.Title, l.formats[0].Encoding)
			}
		}
	}
}

func TestFeedbackIsASmallShareOf200Megabits(t *testing.T) {
	l := listenTo(plan(t, described), linksim.Config{Delay: 5 * ms}, plainFeed(200e6))
	l.expectAll(t, "clean", 2*time.Second)
	if rate := 8 * l.feedbackBytes / 2; rate > 250_000 || l.latest > latency {
		t.Errorf("the feedback has %d bits a second, and a packet came %v after its time", rate, l.latest)
	}
}
