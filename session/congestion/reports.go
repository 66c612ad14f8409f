package congestion

import (
	"time"

	"github.com/pion/rtcp"
)

// reportTime is the least time between the two receiver reports of a sample.
const reportTime = 400 * time.Millisecond

// reports is what one receiver's reports have said (RFC 3550 section 6.4).
type reports struct {
	// latest has the last block about each source.
	latest map[uint32]rtcp.ReceptionReport
	base   floor

	// The present sample began at since, when sentBytes had been sent and the queue was so long.
	since, queue  time.Duration
	sentBytes     int64
	packets, lost int64
}

// Report takes the blocks about our streams in a receiver's report, and the round trip that they
// show, or 0. They decide the rate only while that receiver sends no transport-wide feedback.
func (c *Controller) Report(receiver uint32, blocks []rtcp.ReceptionReport, roundTrip, now time.Duration) {
	p := c.pathTo(receiver, now)
	if p == nil {
		return
	}
	r := &p.reports
	if p.feedback.isLive(now) {
		r.latest = nil
		return
	}
	p.filling, p.shared = false, false
	if roundTrip > 0 {
		p.roundTrip, p.queue = roundTrip, r.base.above(roundTrip, now)
	}
	first := r.latest == nil
	r.count(blocks)
	if elapsed := now - r.since; !first {
		if elapsed < reportTime || r.packets < samplePackets {
			return
		}
		p.judgeReports(RateOf(c.sentBytes-r.sentBytes, elapsed), elapsed, c.demand, now)
	}
	r.since, r.queue, r.sentBytes, r.packets, r.lost = now, p.queue, c.sentBytes, 0, 0
}

func (r *reports) count(blocks []rtcp.ReceptionReport) {
	if r.latest == nil {
		r.latest = map[uint32]rtcp.ReceptionReport{}
	}
	for _, block := range blocks {
		before, known := r.latest[block.SSRC]
		r.latest[block.SSRC] = block
		if expected := int64(int32(block.LastSequenceNumber - before.LastSequenceNumber)); known && expected > 0 {
			lost := int64(int32((block.TotalLost-before.TotalLost)<<8) >> 8) // a signed count of 24 bits
			r.packets += expected
			r.lost += min(max(lost, 0), expected)
		}
	}
}

func (p *path) judgeReports(sent Bitrate, elapsed time.Duration, demand Demand, now time.Duration) {
	r := &p.reports
	p.loss.add(r.lost, r.packets, elapsed, time.Second)
	growth := p.queue - r.queue
	delivered := sent.Times((1 - float64(r.lost)/float64(r.packets)) * elapsed.Seconds() / (elapsed + max(growth, 0)).Seconds())
	margin := queuedLossMargin
	if p.queue < 2*shortQueue {
		margin = lossMargin
		if !p.limited || sent <= p.rate {
			p.randomLoss.add(r.lost, r.packets, elapsed, 4*randomLossMemory)
		}
	}
	// A report shows the queue at one instant, which may be that of a key frame, so it takes two.
	if p.lostTooMany(r.lost, r.packets, margin) || r.queue > longQueue && growth > longQueue/2 {
		p.full(delivered, now)
		return
	}
	p.rate = max(p.rate, min(sent, p.beforeLoss(delivered)), minRate)
	p.startGain()
	if p.queue < longQueue {
		p.try(elapsed, demand, now)
	}
}
