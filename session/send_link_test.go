package session_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"gortp/payload/formats"
	"gortp/payload/forward"
	"gortp/session"
	"gortp/test/kit/linksim"
	"gortp/test/kit/naltest"
)

// layeredRate is that of layeredFeed.
const layeredRate = 2.52e6

func times(factor float64) func(time.Duration) int64 {
	return linksim.Fixed(int64(factor * layeredRate))
}

// narrowUntil20s is a link that has so many times layeredRate from a time on, and no limit before that or after 20 s.
func narrowUntil20s(factor float64, from time.Duration) func(time.Duration) int64 {
	return func(now time.Duration) int64 {
		if now < from || now >= 20*second {
			return 0
		}
		return int64(factor * layeredRate)
	}
}

// eachLink runs a test on each link, with a few seeds.
func eachLink(t *testing.T, links map[string]linksim.Config, test func(*testing.T, linksim.Config)) {
	t.Helper()
	for name, link := range links {
		for link.Seed = range seeds {
			t.Run(fmt.Sprint(name, ", seed ", link.Seed), func(t *testing.T) { test(t, link) })
		}
	}
}

const seeds uint64 = 2

// checkWhole is for a run in which every packet must be sent, and arrive.
func checkWhole(t *testing.T, r *rig, p *peer) {
	t.Helper()
	for _, f := range r.feeds {
		if stats := f.stream.Stats(); stats.Thinned+stats.Dropped > 0 || stats.Packets == 0 {
			t.Errorf("%+v", stats)
		}
	}
	if p.missing() > 0 || len(r.warnings) > 0 || r.Err() != nil {
		t.Errorf("%d packets are missing, with warnings %v and error %v", p.missing(), r.warnings, r.Err())
	}
}

func TestACleanLinkGetsEveryPacketOnceAndSoonAtAnyRate(t *testing.T) {
	for _, rate := range []float64{3e5, 8e6, 2e8} {
		for _, silent := range []bool{false, true} {
			r, p := newRig(defaults, linksim.Config{}, plainFeed(rate))
			p.noFeedback, p.noReports = silent, silent
			r.runTo(3 * second)
			r.finish()
			checkWhole(t, r, p)
			if stats := r.feeds[0].stream.Stats(); stats.Retransmitted+stats.Probes > 0 {
				t.Errorf("at %g bit/s: %+v", rate, stats)
			}
			if held := r.longestHold(0, 0, 4*second); held > 125*millisecond {
				t.Errorf("at %g bit/s a packet waited for %v", rate, held)
			}
		}
	}
}

func TestLossAndDelayThatAreNotCongestionLeaveTheStreamWhole(t *testing.T) {
	outages := func(now time.Duration) bool { return now%(2*second) > 1750*millisecond && now < 11*second }
	eachLink(t, map[string]linksim.Config{
		"2% loss":             {Loss: 0.02},
		"10% loss":            {Loss: 0.1},
		"20% loss":            {Loss: 0.2},
		"loss in bursts":      {Loss: 0.05, BurstLength: 4},
		"loss and jitter":     {Loss: 0.03, Jitter: 40 * millisecond},
		"loss and a long way": {Loss: 0.03, Delay: 150 * millisecond},
		"loss behind a queue": {Loss: 0.03, Rate: times(2), Queue: 50 * millisecond},
		"reordering":          {Reorder: 0.05, ReorderBy: 15 * millisecond},
		"outages and loss":    {Down: outages, Loss: 0.05},
		"an outage":           {Down: linksim.During(5*second, 6*second)},
	}, func(t *testing.T, link linksim.Config) {
		r, p := newRig(defaults, link, layeredFeed(t))
		r.runTo(12 * second)
		r.finish()
		checkWhole(t, r, p)
		if held := r.longestHold(0, 0, 12*second); held > 200*millisecond {
			t.Errorf("a packet waited for %v", held)
		}
	})
}

// delayed is a receiver that notes arrivals late.
type delayed struct {
	*peer
	by func(now time.Duration) time.Duration
}

func (d delayed) receive(port int, datagram []byte, now time.Duration) {
	d.peer.receive(port, datagram, now+d.by(now))
}

func TestAFastStreamIsRepairedFromItsShorterHistory(t *testing.T) {
	for _, delay := range []time.Duration{millisecond, 200 * millisecond} {
		r, p := newRig(defaults, linksim.Config{Loss: 0.02, Delay: delay}, plainFeed(5e7))
		r.runTo(3 * second)
		r.finish()
		checkWhole(t, r, p)
	}
}

func TestAnOutageAmidLossDoesNotSlowAFastStream(t *testing.T) {
	r, _ := newRig(defaults, linksim.Config{Loss: 0.05}, plainFeed(3e7))
	r.forth = linksim.New(linksim.Config{Loss: 0.05, Delay: 20 * millisecond, Down: linksim.During(2500*millisecond, 2900*millisecond)})
	if r.runTo(5 * second); r.longestHold(0, 0, 5*second) > 150*millisecond {
		t.Errorf("a packet waited for %v", r.longestHold(0, 0, 5*second))
	}
}

func TestStallsAndNewRoutesAreNotCongestion(t *testing.T) {
	for name, by := range map[string]func(time.Duration) time.Duration{
		"stalls of 300 ms": func(now time.Duration) time.Duration { return max(300*millisecond-(now+second)%(1300*millisecond), 0) },
		"a longer route":   func(now time.Duration) time.Duration { return min(now/(4*second), 1) * 200 * millisecond },
		"a drifting clock": func(now time.Duration) time.Duration { return now / 2000 },
	} {
		for _, f := range []*feed{layeredFeed(t), plainFeed(3e5)} {
			r, p := newRig(defaults, linksim.Config{}, f)
			r.far, r.lateness = delayed{p, by}, 20*millisecond
			r.runTo(20 * second)
			r.finish()
			stats, held := f.stream.Stats(), r.longestHold(0, 0, 20*second)
			if stats.Thinned+stats.Dropped+stats.Probes > 0 || held > 200*millisecond {
				t.Errorf("%s at %g bit/s: %+v, and a wait of %v", name, f.rate, stats, held)
			}
		}
	}
}

func TestAnOldLimitDoesNotHoldUpAStreamThatGrows(t *testing.T) {
	rate := 1e6
	link := linksim.Config{Rate: narrowUntil20s(0.3, 17*second), Queue: 100 * millisecond}
	r, _ := newRig(defaults, link, encoderFeed(func() float64 { return rate }))
	r.runTo(55 * second)
	rate = 3e7
	if r.runTo(58 * second); r.longestHold(0, 55*second, 58*second) > 125*millisecond {
		t.Errorf("a packet waited for %v", r.longestHold(0, 55*second, 58*second))
	}
}

func TestKeyFramesDoNotOverflowAShortQueue(t *testing.T) {
	eachLink(t, map[string]linksim.Config{
		"twice the rate":        {Rate: times(2), Queue: 50 * millisecond},
		"1.5 times the rate":    {Rate: times(1.5), Queue: 40 * millisecond},
		"1.25 times the rate":   {Rate: times(1.25), Queue: 50 * millisecond},
		"four times, and 20 ms": {Rate: times(4), Queue: 20 * millisecond},
	}, func(t *testing.T, link linksim.Config) {
		r, p := newRig(defaults, link, layeredFeed(t))
		r.runTo(12 * second)
		r.finish()
		checkWhole(t, r, p)
		if used := r.forth.Between(2*second, 12*second); used.Overflowed > 0.005 {
			t.Errorf("%+v", used)
		}
	})
}

func TestTheFirstKeyFrameFitsAShortQueueWithoutAnyFeedback(t *testing.T) {
	for _, reordered := range []time.Duration{0, 4} {
		f := layeredFeed(t)
		f.lag = -reordered * frameTime // decoding times begin below 0, so the first frames come together
		r, p := newRig(defaults, linksim.Config{Rate: times(2), Queue: 50 * millisecond}, f)
		p.noFeedback, p.noReports, p.noNACKs = true, true, true
		r.runTo(5 * second)
		checkWhole(t, r, p)
	}
}

func TestLayersAreDroppedToFitALinkAndComeBack(t *testing.T) {
	eachLink(t, map[string]linksim.Config{
		"80% and a long queue":  {Rate: narrowUntil20s(0.8, 0), Queue: 500 * millisecond},
		"80% and a short queue": {Rate: narrowUntil20s(0.8, 0), Queue: 50 * millisecond},
		"70% and a huge queue":  {Rate: narrowUntil20s(0.7, 0), Queue: 2 * second},
		"50%":                   {Rate: narrowUntil20s(0.5, 0), Queue: 200 * millisecond},
		"a fall to 40%":         {Rate: narrowUntil20s(0.4, 2*second), Queue: 100 * millisecond},
		"80% with loss":         {Rate: narrowUntil20s(0.8, 0), Queue: 200 * millisecond, Loss: 0.03},
		"80% and a long way":    {Rate: narrowUntil20s(0.8, 0), Queue: 200 * millisecond, Delay: 150 * millisecond},
	}, func(t *testing.T, link linksim.Config) {
		r, p := newRig(defaults, link, layeredFeed(t))
		r.runTo(32 * second)
		r.finish()
		narrow := r.forth.Between(5*second, 20*second)
		if narrow.Overflowed > 0.02 || narrow.Carried < 0.55*float64(link.Rate(10*second)) || narrow.MeanWait > 100*millisecond {
			t.Errorf("on the narrow link: %+v", narrow)
		}
		if after := r.forth.Between(28*second, 32*second); after.Carried < layeredRate {
			t.Errorf("eight seconds after it: %+v", after)
		}
		if p.missing() > 0 || len(r.warnings) > 0 {
			t.Errorf("%d packets are missing, with warnings %v", p.missing(), r.warnings)
		}
	})
}

func TestLayersAlsoFollowReceiverReportsAPolicerAndASessionWithoutRepairs(t *testing.T) {
	for name, c := range map[string]struct {
		link                  linksim.Config
		noFeedback, noRepairs bool
	}{
		"reports and a long queue":  {link: linksim.Config{Queue: 500 * millisecond}, noFeedback: true},
		"reports and a short queue": {link: linksim.Config{Queue: 50 * millisecond}, noFeedback: true},
		"a policer":                 {link: linksim.Config{Burst: 20_000}},
		"no repairs":                {link: linksim.Config{Queue: 200 * millisecond}, noRepairs: true},
	} {
		config := defaults
		config.Retransmission, c.link.Rate = !c.noRepairs, narrowUntil20s(0.7, 0)
		r, p := newRig(config, c.link, layeredFeed(t))
		p.noFeedback = c.noFeedback
		r.runTo(34 * second)
		narrow, after := r.forth.Between(5*second, 20*second), r.forth.Between(30*second, 34*second)
		if narrow.Overflowed > 0.15 || narrow.Carried < 0.35*layeredRate || after.Carried < layeredRate {
			t.Errorf("%s: %+v, and then %+v", name, narrow, after)
		}
	}
}

func TestRandomLossInReceiverReportsIsNotCongestion(t *testing.T) {
	r, p := newRig(defaults, linksim.Config{Loss: 0.07}, layeredFeed(t))
	p.noFeedback = true
	r.runTo(20 * second)
	r.finish()
	checkWhole(t, r, p)
	if stats := r.Stats(); (stats.RoundTrip-40*millisecond).Abs() > 2*millisecond || r.feeds[0].stream.Stats().Lost == 0 {
		t.Errorf("%+v", stats)
	}
}

func TestHeavyLossInReportsIsTakenForRandomOnceALowerRateDoesNotHelp(t *testing.T) {
	r, p := newRig(defaults, linksim.Config{Loss: 0.22}, layeredFeed(t))
	p.noFeedback = true
	r.runTo(30 * second)
	if used := r.forth.Between(20*second, 30*second); used.Carried < layeredRate || r.Err() != nil {
		t.Errorf("%+v, with error %v", used, r.Err())
	}
}

// steeredRig has an encoder that follows the target, from 1 up to 8 Mbit/s.
func steeredRig(link linksim.Config, others ...*feed) (r *rig, p *peer) {
	encoder := encoderFeed(func() float64 {
		if r == nil || r.Target() == 0 {
			return 1e6
		}
		return min(float64(r.Target()), 8e6)
	})
	r, p = newRig(defaults, link, append(others, encoder)...)
	return r, p
}

func TestAnEncoderThatFollowsTheTargetFillsTheLinkAndSoundDoesNotWait(t *testing.T) {
	r, p := steeredRig(linksim.Config{Rate: narrowUntil20s(1, 3*second), Queue: 100 * millisecond}, audioFeed())
	r.runTo(32 * second)
	r.finish()
	checkWhole(t, r, p)
	narrow, after := r.forth.Between(8*second, 20*second), r.forth.Between(28*second, 32*second)
	if narrow.Overflowed > 0.01 || narrow.Carried < 0.75*layeredRate || after.Carried < 8e6 {
		t.Errorf("%+v, and then %+v", narrow, after)
	}
	sound, video := r.longestHold(0, 0, 32*second), r.longestHold(1, 8*second, 20*second)
	if sound > millisecond || video > 250*millisecond {
		t.Errorf("sound waited for %v, and video for %v", sound, video)
	}
}

func TestNeitherTheStreamNorATCPFlowBesideItStarves(t *testing.T) {
	tcp := linksim.During(2*second, time.Hour)
	eachLink(t, map[string]linksim.Config{
		"a queue of 20 ms":  {Rate: times(1.5), Queue: 20 * millisecond, TCP: tcp},
		"a queue of 100 ms": {Rate: times(1.2), Queue: 100 * millisecond, TCP: tcp},
		"a queue of 500 ms": {Rate: times(1.2), Queue: 500 * millisecond, TCP: tcp},
	}, func(t *testing.T, link linksim.Config) {
		layered, _ := newRig(defaults, link, layeredFeed(t))
		steered, _ := steeredRig(link)
		for _, r := range []*rig{layered, steered} {
			r.runTo(40 * second)
			used := r.forth.Between(10*second, 40*second)
			if min(used.Carried, used.TCP) < 0.2*float64(link.Rate(0)) || layered.feeds[0].stream.Stats().Dropped > 0 || r.Err() != nil {
				t.Errorf("%+v, with %+v and error %v", used, r.feeds[0].stream.Stats(), r.Err())
			}
		}
	})
}

func TestAStreamThatCannotFitIsReportedAndThenEnded(t *testing.T) {
	for name, c := range map[string]struct {
		feed       *feed
		rate       float64
		noFeedback bool
	}{
		"the lowest layer": {feed: layeredFeed(t), rate: 0.15},
		"no layers":        {feed: plainFeed(layeredRate), rate: 0.7},
		"reports alone":    {feed: plainFeed(layeredRate), rate: 0.3, noFeedback: true},
	} {
		r, p := newRig(defaults, linksim.Config{Rate: times(c.rate), Queue: 200 * millisecond}, c.feed)
		p.noFeedback = c.noFeedback
		if r.runTo(9 * second); len(r.warnings) != 1 || !errors.Is(r.warnings[0], session.ErrCongestion) || r.Err() != nil {
			t.Errorf("%s: after 9 s there are warnings %v and error %v", name, r.warnings, r.Err())
		}
		if r.runTo(22 * second); !errors.Is(r.Err(), session.ErrCircuitBreaker) || !r.Done() || len(r.warnings) != 1 {
			t.Errorf("%s: after 22 s there are warnings %v and error %v", name, r.warnings, r.Err())
		}
		if after := r.forth.Between(20*second, 22*second); after.Packets > 0 {
			t.Errorf("%s: %+v", name, after)
		}
	}
}

func TestAStreamOutlivesAFewSecondsInWhichItCannotFit(t *testing.T) {
	r, _ := newRig(defaults, linksim.Config{Rate: narrowUntil20s(0.1, 14*second), Queue: 200 * millisecond}, plainFeed(layeredRate))
	r.runTo(34 * second)
	if held := r.longestHold(0, 30*second, 34*second); r.Err() != nil || r.keyframes == 0 || held > 125*millisecond {
		t.Errorf("error %v, %d key frames, and a wait of %v", r.Err(), r.keyframes, held)
	}
}

func TestWithoutCongestionControlOrRTCPTheStreamIsJustSent(t *testing.T) {
	for _, silent := range []bool{false, true} {
		config := defaults
		config.CongestionControl = silent
		r, p := newRig(config, linksim.Config{Rate: times(0.2), Queue: 200 * millisecond}, layeredFeed(t))
		p.noFeedback, p.noReports, p.noNACKs = silent, silent, true
		r.runTo(20 * second)
		if stats := r.feeds[0].stream.Stats(); stats.Thinned+stats.Dropped+stats.Probes > 0 || len(r.warnings) > 0 || r.Target() != 0 {
			t.Errorf("%+v, with warnings %v and target %d", stats, r.warnings, r.Target())
		}
	}
}

func TestMaxBitrateIsSharedByAllStreams(t *testing.T) {
	r, p := newRig(defaults, linksim.Config{Loss: 0.02}, layeredFeed(t), layeredFeed(t), plainFeed(5e5), audioFeed())
	r.SetMaxBitrate(4e6)
	r.runTo(12 * second)
	if used := r.forth.Between(2*second, 12*second); used.Carried > 4e6 || used.Carried < 3e6 || r.Target() > 4e6 || r.Target() < 3e6 {
		t.Errorf("%+v, with target %d", used, r.Target())
	}
	if a, b := r.feeds[0].stream.Stats().Limit, r.feeds[1].stream.Stats().Limit; a != b || p.lost > 0 || len(r.warnings) > 0 {
		t.Errorf("layers %+v and %+v, %d lost, warnings %v", a, b, p.lost, r.warnings)
	}
	r.SetMaxBitrate(1e6)
	if r.runTo(17 * second); len(r.warnings) != 1 || r.Err() != nil {
		t.Errorf("under too low a limit there are warnings %v and error %v", r.warnings, r.Err())
	}
	r.SetMaxBitrate(0)
	if r.runTo(22 * second); r.forth.Between(20*second, 22*second).Carried < 2*layeredRate {
		t.Errorf("without a limit: %+v", r.forth.Between(20*second, 22*second))
	}
}

func TestAStreamWithoutLayersIsSentWholeAboveMaxBitrateWithOneWarning(t *testing.T) {
	r, _ := newRig(defaults, linksim.Config{}, plainFeed(5e5))
	r.SetMaxBitrate(4e5)
	r.runTo(10 * second)
	if len(r.warnings) != 1 || !errors.Is(r.warnings[0], forward.ErrBitrate) || r.feeds[0].stream.Stats().Dropped > 0 {
		t.Errorf("%+v, with warnings %v", r.feeds[0].stream.Stats(), r.warnings)
	}
}

func TestComponentsInStepLoseTheSameFramesOrNone(t *testing.T) {
	for _, allLayered := range []bool{true, false} {
		small := framesFeed(formats.VVC, formats.VVC.NewPacketizer(rigMTU-22), paddedFrames(t, naltest.VVC, "randomaccess.266", 1))
		small.lag = 3 * frameTime
		feeds := []*feed{layeredFeed(t), small}
		if !allLayered {
			feeds = append(feeds, plainFeed(1e5))
		}
		for _, f := range feeds {
			f.config.InStep = true
		}
		r, _ := newRig(defaults, linksim.Config{}, feeds...)
		frames := map[uint32]map[uint32]bool{firstSSRC: {}, firstSSRC + 2: {}, firstSSRC + 4: {}}
		r.onRTP = func(datagram []byte) { h := headerOf(t, datagram); frames[h.SSRC][h.Timestamp] = true }
		r.SetMaxBitrate(1.9e6)
		r.runTo(10 * second)
		r.SetMaxBitrate(0)
		r.runTo(16 * second)
		r.feeds = feeds[1:2]
		r.runTo(16*second + small.lag)
		r.feeds = feeds
		r.finish()
		for timestamp := range frames[firstSSRC] {
			if !frames[firstSSRC+2][timestamp] {
				t.Errorf("only one component has the frame at %d", timestamp)
			}
		}
		a, b := len(frames[firstSSRC]), len(frames[firstSSRC+2])
		if a != b || (a < 300) != allLayered || feeds[0].stream.Stats().Limit.TemporalLayers != 0 {
			t.Errorf("%d and %d frames of 480, and in the end %+v", a, b, feeds[0].stream.Stats().Limit)
		}
	}
}

// group is the receivers of a multicast session. The second is behind a further link.
type group struct {
	near, far *peer
	further   *linksim.Link
}

func (g *group) receive(port int, datagram []byte, now time.Duration) {
	g.near.receive(port, datagram, now)
	g.further.Send(port, datagram, now)
}

func (g *group) advance(now time.Duration) time.Duration {
	g.further.Deliver(now, g.far.receive)
	return min(g.near.advance(now), g.far.advance(now))
}

func TestTheSlowestOfAGroupDecidesTheLayersButCannotEndTheSession(t *testing.T) {
	for _, rate := range []float64{0.7, 0.05} {
		config := defaults
		config.Multicast = true
		r, near := newRig(config, linksim.Config{}, layeredFeed(t))
		g := &group{near, newPeer(8, r.back), linksim.New(linksim.Config{Rate: times(rate), Queue: 500 * millisecond})}
		r.far, g.near.noFeedback, g.far.noFeedback = g, true, true
		r.runTo(30 * second)
		stats, slow := r.feeds[0].stream.Stats(), g.further.Between(5*second, 30*second)
		if stats.Thinned == 0 || stats.Dropped > 0 || r.Err() != nil || r.longestHold(0, 0, 30*second) > 200*millisecond {
			t.Errorf("%+v, with error %v and a wait of %v", stats, r.Err(), r.longestHold(0, 0, 30*second))
		}
		if fits := rate > 0.5; fits && slow.Overflowed > 0.15 || fits == (len(r.warnings) > 0) {
			t.Errorf("%+v, with warnings %v", slow, r.warnings)
		}
		g.far.noReports, g.far.noNACKs = true, true
		if r.runTo(50 * second); r.forth.Between(48*second, 50*second).Carried < layeredRate {
			t.Errorf("after the slow one has gone: %+v", r.forth.Between(48*second, 50*second))
		}
	}
}

// onePort is a receiver that hears only the first stream.
type onePort struct{ *peer }

func (p onePort) receive(port int, datagram []byte, now time.Duration) {
	if port == 0 {
		p.peer.receive(port, datagram, now)
	}
}

func TestAStreamThatNobodyReceivesDoesNotCountAsLost(t *testing.T) {
	r, p := newRig(defaults, linksim.Config{}, layeredFeed(t), layeredFeed(t))
	r.far = onePort{p}
	r.runTo(8 * second)
	if checkWhole(t, r, p); r.Stats().Loss > 0 {
		t.Errorf("%+v", r.Stats())
	}
}
