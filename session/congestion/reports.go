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
		r.latest, r.since = nil, now
		return
	}
	p.filling, p.shared = false, false
	if roundTrip > 0 {
		p.roundTrip, p.queue = roundTrip, r.base.above(roundTrip, now)
	}
	first := r.latest == nil
	r.count(blocks)
	if first && r.since == 0 && c.next > 0 && c.next < logSize {
		// The first report of a young session is about all that has been sent.
		first, r.since, r.packets = false, c.log[0].at, c.next
		for _, block := range blocks {
			r.lost = max(r.lost, r.packets*int64(block.FractionLost)/256)
		}
	}
	if elapsed := now - r.since; !first {
		if elapsed < reportTime || r.packets < samplePackets {
			return
		}
		p.judgeReports(RateOf(c.sentBytes-r.sentBytes, elapsed), elapsed, c.demand, now)
	}
	r.since, r.queue, r.sentBytes, r.packets, r.lost = now, p.queue, c.sentBytes, 0, 0
}

func signed24(count uint32) int64 { return int64(int32(count<<8) >> 8) }

func (r *reports) count(blocks []rtcp.ReceptionReport) {
	if r.latest == nil {
		r.latest = map[uint32]rtcp.ReceptionReport{}
	}
	for _, block := range blocks {
		before, known := r.latest[block.SSRC]
		r.latest[block.SSRC] = block
		if expected := int64(int32(block.LastSequenceNumber - before.LastSequenceNumber)); known && expected > 0 {
			r.packets += expected
			r.lost += min(max(signed24(block.TotalLost-before.TotalLost), 0), expected)
		}
	}
}

func (p *path) judgeReports(sent Bitrate, elapsed time.Duration, demand Demand, now time.Duration) {
	r := &p.reports
	p.loss.add(r.lost, r.packets, elapsed, time.Second)
	growth := p.queue - r.queue
	loss := float64(r.lost) / float64(r.packets)
	delivered := sent.Times((1 - loss) * elapsed.Seconds() / (elapsed + max(growth, 0)).Seconds())
	margin := queuedLossMargin
	if p.queue < 2*shortQueue {
		margin = lossMargin
	}
	// A report shows the queue at one instant, which may be that of a key frame, so it takes two.
	if p.lostTooMany(r.lost, r.packets, r.lost, margin) || r.queue > longQueue && growth > longQueue/2 {
		p.full(congestion{r.since, sent, delivered, loss}, now)
		return
	}
	if !p.limited || loss < p.background() {
		p.randomLoss.add(r.lost, r.packets, elapsed, randomLossMemory)
	}
	p.rate = max(p.rate, min(sent, p.beforeLoss(delivered)), minRate)
	p.startGain()
	if p.queue < longQueue {
		p.try(elapsed, demand, now)
	}
}
