package session_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/vp9"
	"gortp/session"
	"gortp/test/kit/linksim"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

// viewer is a Receiver with a depacketizer, which gives only the frames that can be decoded.
type viewer struct {
	*listener
	depacketizer payload.Depacketizer
	title        string
	frames       int
}

func view(t *testing.T, link linksim.Config, f *feed) *viewer {
	t.Helper()
	format := f.config.Format.(*formats.Format)
	description := strings.NewReplacer("H266", format.Encoding, "m=video", "m="+format.Media).Replace(described)
	v := &viewer{listener: listenTo(plan(t, description), link, f), title: format.Title}
	v.Receiver = session.NewReceiver(v.plan, session.ReceiverConfig{Latency: latency, SSRC: 7, CNAME: "viewer"}, v)
	v.depacketizer = format.NewDepacketizer(nil, formats.Receiver{OnFrame: func(formats.Frame) { v.frames++ }, WaitForKeyframe: true})
	v.rig.onRTP = nil
	return v
}

func (v *viewer) Packet(_ *session.Incoming, p *session.Packet) {
	v.depacketizer.Push(&p.Packet, payload.Timing{PTS: p.PTS, DTS: payload.NoTime})
}

func TestEveryFormatStaysDecodableOnALinkThatLosesAndNarrows(t *testing.T) {
	nalFeed := func(format *formats.Format, frames [][]byte) *feed {
		return framesFeed(format, format.NewPacketizer(rigMTU-22), frames)
	}
	var atlas [][]byte
	for _, units := range naltest.V3C.Synthetic(60) {
		atlas = append(atlas, naltest.V3C.Join(units...))
	}
	layeredVP9 := &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}
	for _, c := range []struct {
		feed *feed
		// rate is the link's, as a multiple of the stream's. The atlas has no layers to drop.
		rate float64
	}{
		{layeredFeed(t), 0.8},
		{nalFeed(formats.EVC, paddedFrames(t, naltest.EVC, "baseline.evc", 4)), 0.85},
		{framesFeed(formats.VP9, layeredVP9, vp9test.Sample(t, "l3t3")), 0.7},
		{nalFeed(formats.V3C, atlas), 2},
	} {
		v := view(t, linksim.Config{Rate: narrowUntil20s(c.rate*c.feed.rate/layeredRate, 0), Queue: 500 * millisecond, Loss: 0.02}, c.feed)
		v.rig.runTo(32 * second)
		v.rig.finish()
		v.depacketizer.Flush()
		got, sent := v.depacketizer.Stats(), c.feed.stream.Stats()
		if got.Lost > 0 || got.Dropped != (payload.Stats{}).Dropped || v.frames < c.feed.frame/2 || (sent.Thinned > 0) != (c.rate < 1) {
			t.Errorf("%s: %d of %d frames, received %+v, sent %+v", v.title, v.frames, c.feed.frame, got, sent)
		}
		if after := v.rig.forth.Between(28*second, 32*second); after.Carried < c.feed.rate {
			t.Errorf("%s has not come back: %+v", v.title, after)
		}
	}
}

func TestAnHourOnABadLinkEndsAsItBegan(t *testing.T) {
	f := framesFeed(formats.VVC, formats.VVC.NewPacketizer(rigMTU-22), paddedFrames(t, naltest.VVC, "randomaccess.266", 1))
	// Every five minutes the link is narrow for one, shared with TCP for one, and down for five seconds.
	const cycle = 5 * time.Minute
	v := view(t, linksim.Config{
		Rate: func(now time.Duration) int64 {
			if now%cycle/time.Minute == 1 {
				return int64(0.85 * f.rate)
			}
			return int64(4 * f.rate)
		},
		TCP:   func(now time.Duration) bool { return now%cycle/time.Minute == 2 },
		Down:  func(now time.Duration) bool { return (now%cycle - 3*time.Minute - 30*second).Abs() < 2500*millisecond },
		Queue: 300 * millisecond, Jitter: 10 * millisecond, Loss: 0.02, BurstLength: 2, Reorder: 0.01, ReorderBy: 10 * millisecond,
	}, f)
	var heaps []uint64
	for start := time.Duration(0); start < time.Hour; start += cycle {
		v.rig.runTo(start + 4*time.Minute)
		before := v.frames
		v.rig.runTo(start + cycle)
		if calm := v.frames - before; calm < 1770 || v.rig.Err() != nil {
			t.Fatalf("%d of 1800 frames in the calm minute after %v, with error %v", calm, start, v.rig.Err())
		}
		clear(v.rig.held)
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		heaps = append(heaps, memory.HeapAlloc)
	}
	const linkTallies = 4 << 20
	if v.frames < f.frame*3/4 || heaps[len(heaps)-1] > heaps[1]+linkTallies {
		t.Errorf("%d of %d frames, with heaps of %v", v.frames, f.frame, heaps)
	}
	t.Logf("%d of %d frames, warnings %v", v.frames, f.frame, v.rig.warnings)
}

// TCP's slow start does this to a queue: for a moment nearly nothing else passes.
func TestAStreamThatBeginsInAStormOfLossArrivesWhole(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		l := listenTo(withoutSDP(), linksim.Config{Delay: 25 * ms, Seed: seed},
			framesFeed(formats.VVC, formats.VVC.NewPacketizer(rigMTU-22), paddedFrames(t, naltest.VVC, "randomaccess.266", 1)))
		l.rig.forth = linksim.New(linksim.Config{Delay: 25 * ms, Down: func(now time.Duration) bool {
			return now > 30*ms && now < 500*ms && random.IntN(4) > 0
		}})
		l.expectAll(t, fmt.Sprint("seed ", seed), 2*second)
	}
}

func TestAFirstFrameThatLosesMostOfItsPacketsIsRepaired(t *testing.T) {
	for _, outage := range []time.Duration{20 * ms, 50 * ms} {
		l := listenTo(plan(t, described), linksim.Config{Delay: 10 * ms, Down: linksim.During(0, outage)}, plainFeed(8e6))
		l.expectAll(t, fmt.Sprint(outage), 2*second)
	}
}
