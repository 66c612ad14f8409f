package session

import (
	"fmt"
	"math"
	"time"

	"gortp/session/congestion"
)

const (
	// linkShare is the part of a limited link that the media may take on average. The rest drains the backlog of key frames.
	linkShare = 0.92
	// encoderShare is the part of that which an encoder is told to make, since it also has headers and overshoots.
	encoderShare = 0.88
	// Thinning begins when packets wait for thinAfter, here and in the network together. A wrong estimate is mended before that.
	thinAfter = 250 * time.Millisecond
	// A wait above drainAfter lowers the budget, by as much as would drain the excess in drainTime.
	drainAfter = 600 * time.Millisecond
	drainTime  = 2 * time.Second
	// maxWait is the wait here at which a stream's backlog is dropped.
	maxWait = 2 * time.Second
	// breakerTime is CB_INTERVAL of RFC 8083 section 4.3, ten times a round trip that includes a second of waiting.
	breakerTime = 10 * time.Second
	// minTarget is the least target on a link that has not been full.
	minTarget Bitrate = 300_000
)

// sendMeter measures a mean rate over the last few seconds.
type sendMeter struct {
	// bytes and packets fade, as of the time at.
	bytes, packets float64
	start, at      time.Duration
}

const sendMeterMemory = 2 * time.Second

func meterFade(d time.Duration) float64 { return math.Exp(-float64(d) / float64(sendMeterMemory)) }

func (m *sendMeter) add(size int, now time.Duration) {
	if m.packets == 0 {
		m.start, m.at = now, now
	}
	if now > m.at {
		weight := meterFade(now - m.at)
		m.bytes, m.packets, m.at = m.bytes*weight, m.packets*weight, now
	}
	m.bytes += float64(size)
	m.packets++
}

// rate takes the first key frame to stand for half a second.
func (m *sendMeter) rate(now time.Duration) Bitrate {
	span := sendMeterMemory.Seconds() * (1 - meterFade(max(now-m.start, time.Second/2)))
	return Bitrate(8 * m.bytes * meterFade(max(now-m.at, 0)) / span)
}

// withoutHeaders gives the part of a rate that is left when each of the meter's packets has so many bytes less.
func (m *sendMeter) withoutHeaders(rate Bitrate, size int) Bitrate {
	return rate.Times(1 - float64(size)*m.packets/max(m.bytes, 1))
}

// sendFit fits the streams to the link and to the user's limit.
type sendFit struct {
	maxBitrate Bitrate
	// offered and kept sum up the streams' meters.
	offered, kept Bitrate
	// thinning says that the link decides the budget. That is for all streams together, or 0 for no limit.
	thinning       bool
	budget, target Bitrate

	// overloaded says that even the lowest layers have been too much, from overloadedAt on.
	overloaded, warned bool
	overloadedAt       time.Duration
	// dropped and sent count the packets since then, as the difference from these totals.
	dropped, sent uint64
}

// SetMaxBitrate limits the mean rate of the session, at any time. 0 is no limit.
func (s *Sender) SetMaxBitrate(limit Bitrate) { s.fit.maxBitrate = max(limit, 0) }

// Target gives the bits a second that the video encoders should make together, or 0 while nothing is known.
func (s *Sender) Target() Bitrate { return s.fit.target }

func (s *Sender) isLimited() bool { return s.config.CongestionControl && s.estimate.Limited }

// lowerLimit gives the lower of two limits, where 0 is none.
func lowerLimit(a, b Bitrate) Bitrate {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// refit takes the present estimate, and sets the streams' limits and the target from it.
func (s *Sender) refit(now time.Duration) {
	f := &s.fit
	f.offered, f.kept = 0, 0
	for _, o := range s.streams {
		f.offered += o.offered.rate(now)
		f.kept += o.kept.rate(now)
	}
	s.estimate = s.controller.Estimate(congestion.Demand{Rate: lowerLimit(f.offered, f.maxBitrate), CanProbe: s.prober() != nil}, now)
	if !s.config.CongestionControl {
		s.estimate.Pace = 0
	}

	var allowed Bitrate
	var wait time.Duration
	if s.isLimited() {
		backlog := s.estimate.Rate.TimeFor(s.backlog())
		wait = backlog + s.estimate.Queue
		draining := min(max(backlog-drainAfter, 0).Seconds()/drainTime.Seconds(), 0.5)
		allowed = s.estimate.Rate.Times(linkShare * (1 - s.estimate.RandomLoss) * (1 - draining))
	}
	switch {
	case allowed == 0 || allowed > f.offered.Times(1.2):
		f.thinning = false
	case allowed < f.offered && (wait > thinAfter || s.config.Multicast):
		f.thinning = true
	}
	f.budget = f.maxBitrate
	if f.thinning {
		f.budget = lowerLimit(allowed, f.maxBitrate)
	}
	s.shareBudget(now)
	s.retarget(allowed, now)
	s.watchOverload(now)
}

// shareBudget gives each stream that can be thinned the same part of what it offers.
func (s *Sender) shareBudget(now time.Duration) {
	var fixed Bitrate
	for _, o := range s.streams {
		if !o.canThin() {
			fixed += o.offered.rate(now)
		}
	}
	for _, o := range s.streams {
		if !o.canThin() {
			continue
		}
		o.filter.Limit.Bitrate = 0
		if s.fit.budget > 0 {
			part := (s.fit.budget - fixed).Times(float64(o.offered.rate(now)+1) / float64(s.fit.offered-fixed+1))
			o.filter.Limit.Bitrate = max(int(o.offered.withoutHeaders(part, sendExtensionSize+congestion.Overhead)), 1)
		}
	}
}

func (o *Outgoing) canThin() bool { return o.filter != nil && !o.config.InStep }

// retarget works out the encoders' rate. While the link has not been full, that leads what it has carried.
func (s *Sender) retarget(allowed Bitrate, now time.Duration) {
	f := &s.fit
	if allowed == 0 && s.config.CongestionControl && s.estimate.Rate > 0 {
		allowed = max(s.estimate.Rate.Times(1.5), minTarget)
	}
	target := lowerLimit(allowed, f.maxBitrate)
	if target > 0 {
		for _, o := range s.streams {
			if o.config.Audio {
				target -= o.offered.rate(now)
			}
		}
		target = max(target.Times(encoderShare), 10_000)
	}
	if change := float64(target - f.target); math.Abs(change) > 0.05*float64(f.target) {
		f.target = target
		s.out.TargetChanged(target)
	}
}

// watchOverload drops what has waited too long. It warns of that, and trips the circuit breaker if it goes on.
func (s *Sender) watchOverload(now time.Duration) {
	f := &s.fit
	var dropped, sent uint64
	late := false
	for _, o := range s.streams {
		dropped, sent = dropped+o.stats.Dropped, sent+o.stats.Packets
		if s.isLimited() && o.packets.isWaiting() && now-o.waitingSince() > maxWait {
			// All of it goes, so that what follows is whole and fresh.
			o.stats.Dropped += uint64(o.packets.dropWaiting())
			s.needKeyframe(o, now)
			late = true
		}
	}
	switch rate := s.estimate.Rate; {
	case !s.isLimited() || f.kept < rate.Times(linkShare):
		f.overloaded, f.warned = false, false
	case !f.overloaded && f.kept > rate:
		f.overloaded, f.overloadedAt, f.dropped, f.sent = true, now, dropped, sent
	case f.overloaded && !f.warned && (late || now-f.overloadedAt > breakerTime/2):
		f.warned = true
		s.out.Warn(fmt.Errorf("%w: %s", ErrCongestion, s.shortfall()))
	case f.overloaded && now-f.overloadedAt > breakerTime && !s.config.Multicast && s.err == nil:
		lost := float64(dropped - f.dropped)
		if lost > 0 && f.kept > 10*tcpRate(s.estimate.RoundTrip+maxWait/2, lost/(lost+float64(sent-f.sent))) {
			s.err = fmt.Errorf("%w: %s", ErrCircuitBreaker, s.shortfall())
			s.Close()
		}
	}
}

func (s *Sender) shortfall() string {
	return fmt.Sprintf("it carries %d kbit/s of %d. Lower the encoder's bit rate, or encode more layers",
		s.estimate.Rate/1000, s.fit.kept/1000)
}

// tcpRate is the simplified TCP throughput equation of RFC 8083 section 4.3. The pacer's queue
// counts as a part of the path, since it takes the delay and the loss that the link's would.
func tcpRate(roundTrip time.Duration, loss float64) Bitrate {
	const packetSize = 1200
	return congestion.RateOf(packetSize, roundTrip).Times(1 / math.Sqrt(2*loss/3))
}
