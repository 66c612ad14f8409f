package session

import (
	"math"
	"time"

	"gortp/session/congestion"
)

const (
	// linkShare is the part of a limited link that the media may take on average. The rest drains the backlog of key frames.
	linkShare = 0.95
	// encoderShare is the part of that which an encoder is told to make, since it also has headers and overshoots.
	encoderShare = 0.85
	// Thinning begins when packets wait for thinAfter, here and in the network together. A wrong estimate is mended before that.
	thinAfter = 250 * time.Millisecond
	// A wait above drainAfter lowers the budget, by as much as would drain the excess in drainTime.
	drainAfter = 400 * time.Millisecond
	drainTime  = 1500 * time.Millisecond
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

// rate spreads the first frames, which are the largest, over 700 ms.
func (m *sendMeter) rate(now time.Duration) Bitrate {
	span := sendMeterMemory.Seconds() * (1 - meterFade(max(now-m.start, 700*time.Millisecond)))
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
	step           sendStep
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
	var backlog time.Duration
	if s.isLimited() {
		backlog = s.estimate.Rate.TimeFor(s.backlog())
		draining := min(max(backlog-drainAfter, 0).Seconds()/drainTime.Seconds(), 0.5)
		allowed = s.estimate.Rate.Times(linkShare * (1 - s.estimate.RandomLoss) * (1 - draining))
	}
	switch {
	case allowed == 0 || allowed > f.offered.Times(1.2):
		f.thinning = false
	case allowed < f.offered && (backlog+s.estimate.Queue > thinAfter || s.config.Multicast):
		f.thinning = true
	}
	f.budget = f.maxBitrate
	if f.thinning {
		f.budget = lowerLimit(allowed, f.maxBitrate)
	}
	s.shareBudget(now)
	s.retarget(allowed, now)
	s.watchExcess(now)
	s.watchOverload(backlog, now)
}

// shareBudget gives each stream that can be thinned the same part of what it offers.
func (s *Sender) shareBudget(now time.Duration) {
	f := &s.fit
	sublayers := 0
	if f.budget > 0 {
		sublayers = f.step.commonSublayers(s.streams, now)
	}
	var fixed, inStep Bitrate
	for _, o := range s.streams {
		if o.filter == nil || o.config.InStep && sublayers < 2 {
			fixed += o.offered.rate(now)
		}
	}
	for _, o := range s.streams {
		var limit Bitrate
		if f.budget > 0 {
			part := (f.budget - fixed).Times(float64(o.offered.rate(now)+1) / float64(f.offered-fixed+1))
			limit = max(o.offered.withoutHeaders(part, sendExtensionSize+congestion.Overhead), 1)
		}
		if o.config.InStep {
			inStep += limit
		} else if o.filter != nil {
			o.filter.Limit.Bitrate = int(limit)
		}
	}
	f.step.choose(s.streams, inStep, sublayers, now)
}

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
