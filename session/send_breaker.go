package session

import (
	"fmt"
	"math"
	"time"

	"gortp/payload/forward"
	"gortp/session/congestion"
)

const (
	// maxWait is the wait in the pacer at which a stream's backlog is dropped.
	maxWait = 2 * time.Second
	// breakerTime is CB_INTERVAL of RFC 8083 section 4.3, ten times a round trip that includes a second of waiting.
	breakerTime = 10 * time.Second
	// An overload is reported once it has lasted for overloadTime, or packets have been dropped.
	overloadTime = 4 * time.Second
)

// sendOverload is a time in which even the lowest layers are too much for the link.
type sendOverload struct {
	active, warned bool
	since          time.Duration
	// dropped and sent count its packets.
	dropped, sent int
}

// watchOverload drops what has waited too long. It warns of an overload, and trips the circuit breaker if that goes on.
func (s *Sender) watchOverload(backlog, now time.Duration) {
	v := &s.overload
	// A multicast session has no backlog, since it does not slow down for one receiver.
	behind := backlog > maxWait/2 || s.config.Multicast && s.fit.kept > s.estimate.Rate.Times(1.5)
	over := s.isLimited() && behind && s.fit.kept > s.estimate.Rate
	switch {
	case over && !v.active:
		*v = sendOverload{active: true, since: now}
	case !s.isLimited() || s.fit.kept < s.estimate.Rate.Times(0.8):
		v.active = false
	}
	before := v.dropped
	for _, o := range s.streams {
		if s.isLimited() && o.packets.isWaiting() && now-o.waitingSince() > maxWait {
			dropped := o.packets.dropWaiting() // all of it, so that what follows is whole and fresh
			o.stats.Dropped += uint64(dropped)
			v.dropped += dropped
			s.needKeyframe(o, now)
		}
	}
	if over && !v.warned && (v.dropped > 0 || now-v.since > overloadTime) {
		v.warned = true
		s.out.Warn(fmt.Errorf("%w: %s", ErrCongestion, s.shortfall()))
	}
	if over && now-v.since > breakerTime && v.dropped > before && !s.config.Multicast && s.err == nil {
		if loss := float64(v.dropped) / float64(v.dropped+v.sent); s.fit.kept > 10*tcpRate(s.estimate.RoundTrip+maxWait/2, loss) {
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

// sendExcess watches for media that stay above the user's limit.
type sendExcess struct {
	// bytes have been queued in the period that began at since.
	since time.Duration
	bytes int64
	// above says that the last period was above the limit.
	above, warned bool
}

// watchExcess warns in the second such period in a row, since thinning takes a part of the first.
func (s *Sender) watchExcess(now time.Duration) {
	const period = 2 * time.Second
	e, limit := &s.excess, s.fit.maxBitrate
	if now-e.since < period {
		return
	}
	rate := congestion.RateOf(e.bytes, now-e.since)
	above := limit > 0 && rate > limit.Times(1.1)
	if above && e.above {
		s.warnOfExcess(fmt.Errorf("%w: they take %d bits a second, and the limit is %d", forward.ErrBitrate, rate, limit))
	}
	*e = sendExcess{since: now, above: above, warned: e.warned && rate > limit.Times(0.8) && limit > 0}
}

func (s *Sender) warnOfExcess(err error) {
	if !s.excess.warned {
		s.excess.warned = true
		s.out.Warn(err)
	}
}
