package congestion

import (
	"math"
	"time"
)

const (
	// minRate keeps the pacer going on a path that delivers next to nothing.
	minRate Bitrate = 30_000
	// The pace is so many times the rate. The gain doubles its excess each time that the path keeps up.
	firstGain, maxGain = 1.12, 2.0
	// A queue of our own is drained in drainTime, at a gain between these two.
	drainTime                  = 400 * time.Millisecond
	minDrainGain, maxDrainGain = 0.75, 0.92
	// sharedGain makes up for the pauses between frames, which TCP fills.
	sharedGain = 1.2
	// settleTime is how long after congestion nothing more is tried.
	settleTime = time.Second
	// limitMemory is how long a limit lasts that nothing tests. A stream that then grows must not wait for it.
	limitMemory = 30 * time.Second
	// room is the multiple of the demand at which the rate is high enough, and is no longer pushed up.
	room = 1.4

	// A probe lasts for a sample and a bit. One that fails is tried again after probeInterval.
	probeTime     = 160 * time.Millisecond
	probeBytes    = 12 * typicalPacket
	probeInterval = 1500 * time.Millisecond
	typicalPacket = 1250

	// Without probes the rate is raised on trial, by trialGrowth a second and at most maxTrialStep at once.
	trialGrowth, maxTrialStep = 0.3, 0.5
	trialAfter                = 4 * time.Second

	// Beside another flow, a loss takes the rate to backoff times itself, as in CUBIC (RFC 9438 section 4.6).
	backoff = 0.7
	// minGrowth, a second, stands in for CUBIC's growth where the round trip is long.
	minGrowth = 0.04

	// clearShortfall is the share of the sent rate below which a delivered one is beyond doubt.
	clearShortfall = 0.8

	// lossMargin is how far loss must exceed the random loss to count as congestion, and queuedLossMargin the same behind a queue.
	lossMargin, queuedLossMargin = 0.1, 0.02
	maxRandomLoss                = 0.25
	randomLossMemory             = 5 * time.Second
)

// path is the way to one receiver. This file has what is done about a finding. The findings
// come from transport-wide feedback in feedback.go, and from receiver reports in reports.go.
type path struct {
	receiver uint32
	heard    time.Duration

	rate, pace Bitrate
	gain       float64
	limited    bool
	// congestedAt is when the path was last found full, and backedOffAt when a shared one last lost a packet.
	congestedAt, backedOffAt time.Duration
	// firstCongestion is the best in the present series.
	firstCongestion congestion
	// filling says that our packets are building a queue, and shared that a queue stands whatever we do.
	filling, shared bool
	// A probe is under way until probeEnd, and the next is due at probeAt.
	probeEnd, probeAt time.Duration

	queue, roundTrip time.Duration
	randomLoss, loss share

	feedback feedback
	reports  reports
}

func newPath(receiver uint32, now time.Duration) *path {
	long := now - time.Hour
	return &path{
		receiver: receiver, gain: firstGain, congestedAt: long, backedOffAt: long, probeEnd: long, probeAt: long,
		feedback: feedback{heard: long},
	}
}

func (p *path) limit() Bitrate {
	if p.limited {
		return p.rate
	}
	return math.MaxInt64
}

func (p *path) estimate(demand Demand, now time.Duration) Estimate {
	if now > p.congestedAt+limitMemory && now > p.backedOffAt+limitMemory && p.rate >= demand.Rate.Times(room) {
		p.limited = false
	}
	e := Estimate{
		Rate: p.rate, Limited: p.limited, Shared: p.shared, Pace: p.pace, Queue: p.queue, RoundTrip: p.roundTrip,
		RandomLoss: p.background(), Loss: p.loss.value(),
	}
	switch {
	case !p.limited:
		if p.feedback.isLive(now) {
			e.Burst = p.feedback.bursts.next()
		}
	case p.shared:
		e.Pace = p.rate.Times(sharedGain)
	case p.filling:
		e.Pace = p.rate.Times(min(max(1-p.queue.Seconds()/drainTime.Seconds(), minDrainGain), maxDrainGain))
	case now < p.congestedAt+settleTime:
		e.Pace = p.rate
	case demand.CanProbe && p.feedback.isLive(now) && p.rate < demand.Rate.Times(room):
		if now >= p.probeAt {
			p.probeEnd = now + max(probeTime, p.pace.TimeFor(probeBytes))
			p.probeAt = p.probeEnd + probeInterval
		}
		e.Probe = now < p.probeEnd
	}
	return e
}

func (p *path) background() float64 { return min(p.randomLoss.value(), maxRandomLoss) }

// lostTooMany reports whether chance cannot explain a loss: it is three standard deviations above the margin.
// Losses that come in runs deviate more.
func (p *path) lostTooMany(lost, packets, runs int64, margin float64) bool {
	chance := p.background() + margin
	expected := chance * float64(packets)
	runLength := float64(lost) / float64(max(runs, 1))
	return float64(lost) > expected+3*math.Sqrt(expected*(1-chance)*runLength)
}

// beforeLoss gives the rate at the bottleneck, which carries the packets that are lost at random too.
func (p *path) beforeLoss(delivered Bitrate) Bitrate {
	return delivered.Times(1 / (1 - p.background()))
}

// congestion is a time in which the path could take no more.
type congestion struct {
	from            time.Duration
	sent, delivered Bitrate
	loss            float64
}

// full takes the rate of such a time for the path's.
func (p *path) full(c congestion, now time.Duration) {
	// Loss that stays when the rate has fallen well below what was delivered is random after all.
	switch first := &p.firstCongestion; {
	case c.from > p.congestedAt+settleTime || c.delivered > first.delivered:
		*first = c
	case c.sent < first.delivered.Times(0.9) && c.loss > first.loss/2 && c.loss < 2*maxRandomLoss && p.queue < shortQueue:
		p.randomLoss = share{part: 200 * min(c.loss, first.loss), whole: 200}
		c.delivered = first.delivered
	}
	rate := p.beforeLoss(c.delivered)
	settling := now < p.congestedAt+settleTime
	p.congestedAt = now
	if rate > c.sent.Times(clearShortfall) && rate < p.rate {
		// The path has delivered most of what it was given, which may have been little. Jitter can look
		// like that, and so can TCP's slow start while we drain the queue. So go down in steps.
		if settling && (c.from < p.backedOffAt || c.sent < p.rate && p.filling) {
			return
		}
		rate = max(rate, p.rate.Times(backoff))
	}
	if !p.shared || rate < p.limit() {
		p.limitTo(rate)
		p.backedOffAt = now
	}
}

func (p *path) limitTo(rate Bitrate) {
	p.rate, p.limited = max(rate, minRate), true
	p.startGain()
}

func (p *path) startGain() {
	p.gain = firstGain
	p.pace = p.rate.Times(p.gain)
}

// carried takes the rates at which some packets were sent and delivered, on a path that was not found full.
func (p *path) carried(sent, delivered Bitrate, now time.Duration) {
	delivered = min(sent, p.beforeLoss(delivered))
	p.rate = max(p.rate, delivered, minRate)
	switch {
	case sent > p.rate.Times(1.05):
		p.startGain()
	case p.rate >= p.pace.Times(0.96):
		p.pace = p.rate.Times(p.gain)
		p.gain = min(2*p.gain-1, maxGain)
		p.probeAt = now
	}
}

// try raises the rate without evidence, for a time in which nothing went wrong.
func (p *path) try(elapsed time.Duration, demand Demand, now time.Duration) {
	if p.limited && now >= p.congestedAt+trialAfter && p.rate < demand.Rate.Times(room) {
		p.limitTo(p.rate.Times(1 + min(trialGrowth*elapsed.Seconds(), maxTrialStep)))
	}
}

// compete treats the rate as TCP treats its window. A sender that gave way to delay would get
// nothing beside TCP, and one that took all that is delivered would leave it nothing.
func (p *path) compete(lost bool, sentAt, elapsed time.Duration, demand Demand, now time.Duration) {
	switch {
	case lost && sentAt > p.backedOffAt:
		p.limitTo(p.rate.Times(backoff))
		p.backedOffAt = now
	case p.limited && p.rate < demand.Rate.Times(2*room):
		roundTrip := max(p.roundTrip, 10*time.Millisecond)
		growth := max(RateOf(typicalPacket, roundTrip).Times(0.6/roundTrip.Seconds()), p.rate.Times(minGrowth))
		p.limitTo(p.rate + growth.Times(elapsed.Seconds()))
	}
}

// floor is the least value of the last 15 to 30 seconds, so that it follows a new route and a drifting clock.
type floor struct {
	older, newer, since time.Duration
	started             bool
}

// above takes a value, and gives how far it is above the floor.
func (f *floor) above(value, now time.Duration) time.Duration {
	switch {
	case !f.started:
		*f = floor{value, value, now, true}
	case now-f.since > 15*time.Second:
		*f = floor{f.newer, value, now, true}
	}
	f.newer = min(f.newer, value)
	return value - min(f.older, f.newer)
}
