package congestion

import (
	"slices"
	"time"
)

const (
	// A rate is measured over at least sampleTime and samplePackets.
	sampleTime    = 100 * time.Millisecond
	samplePackets = 6
	// lookBack is the time in which a queue is seen to grow, and longSample the most of it that gives the rate.
	lookBack   = 2 * time.Second
	longSample = 400 * time.Millisecond
	// A delay of shortQueue shows a queue, and growth by longQueue shows congestion.
	shortQueue = 15 * time.Millisecond
	longQueue  = 80 * time.Millisecond
	// standingTime is how long a queue lasts before it is taken for another flow's.
	standingTime = 700 * time.Millisecond
	// sharedMemory is how long after such a queue every other is taken for that flow's too.
	sharedMemory = 4 * time.Second
)

// totals count from the first feedback on.
type totals struct {
	packets, lost, sentBytes, deliveredBytes int64
	// unknown counts the packets whose feedback was lost. They are taken for delivered.
	unknown int64
	// runs counts the series of lost packets.
	runs int64
	// calm packets followed a pause, so that no queue of ours can have overflowed.
	calm, calmLost int64
}

func (t *totals) count(p sentPacket, delivered bool) {
	t.packets++
	t.sentBytes += int64(p.size)
	if delivered {
		t.deliveredBytes += int64(p.size)
	} else {
		t.lost++
	}
}

// point is a packet that arrived, with the totals up to it.
type point struct {
	totals
	// delay includes the offset between the two clocks, and queue is what it has above the least.
	sent, delay, queue time.Duration
	// longestRun is of the packets that its group lost in a row.
	longestRun int64
}

// sample is what happened between two points.
type sample struct{ from, to *point }

func (s sample) duration() time.Duration { return s.to.sent - s.from.sent }
func (s sample) growth() time.Duration   { return s.to.delay - s.from.delay }
func (s sample) packets() int64          { return s.to.packets - s.from.packets }
func (s sample) lost() int64             { return s.to.lost - s.from.lost }
func (s sample) runs() int64             { return s.to.runs - s.from.runs }
func (s sample) isSure() bool            { return s.to.unknown == s.from.unknown }
func (s sample) isEnough() bool          { return s.duration() >= sampleTime && s.packets() >= samplePackets }

func (s sample) sent() Bitrate {
	return RateOf(s.to.sentBytes-s.from.sentBytes, max(s.duration(), time.Millisecond))
}

func (s sample) delivered() Bitrate {
	return RateOf(s.to.deliveredBytes-s.from.deliveredBytes, max(s.duration()+s.growth(), s.duration()/2, time.Millisecond))
}

// points are those of the last lookBack, oldest first.
type points []point

// since gives the sample from a point to the newest.
func (ps points) since(i int) sample { return sample{&ps[i], &ps[len(ps)-1]} }

// judge takes the next point, and acts on what the points now show.
func (p *path) judge(next point, demand Demand, now time.Duration) {
	f := &p.feedback
	if len(f.points) == 0 || (next.delay-f.points[len(f.points)-1].delay).Abs() > clockJump {
		f.points, f.base = f.points[:0], floor{}
	}
	next.queue = f.base.above(next.delay, now)
	if len(f.points) > 2*samplePackets && next.sent-f.points[0].sent > lookBack {
		f.points = slices.Delete(f.points, 0, 1)
	}
	f.points = append(f.points, next)
	if len(f.points) == 1 {
		return
	}
	step := f.points.since(len(f.points) - 2)
	p.queue, p.filling, p.shared = next.queue, next.queue >= shortQueue, f.standing.isShared(next.queue, p.roundTrip, next.sent)
	p.loss.add(step.lost(), step.packets(), step.duration(), time.Second)

	recent, measured := f.points.shortest()
	if min(step.from.queue, step.to.queue) < shortQueue/2 {
		p.randomLoss.add(next.calmLost-step.from.calmLost, next.calm-step.from.calm, step.duration(), randomLossMemory)
	}
	congested, isCongested := p.overflow()
	if !isCongested {
		congested, isCongested = p.growingQueue()
	}
	switch {
	case isCongested:
		if !p.limited { // nothing has tried to drain this queue yet
			f.standing, p.shared = standingQueue{emptyAt: next.sent}, false
		}
		loss := float64(congested.lost()) / float64(congested.packets())
		delivered := congested.delivered()
		if !congested.isSure() && p.limited && p.filling {
			delivered = min(delivered, p.rate.Times(1-p.background()))
		}
		p.full(congestion{congested.from.sent, congested.sent(), delivered, loss}, now)
	case p.shared:
		lost := p.lostTooMany(step.lost(), step.packets(), step.runs(), 0)
		p.compete(lost, next.sent, step.duration(), demand, now)
	case measured && (recent.isSure() || !p.filling):
		p.carried(recent.sent(), recent.delivered(), now)
		if !demand.CanProbe {
			p.try(step.duration(), demand, now)
		}
	}
}

// standingQueue tells a queue that another flow keeps up from one that we have built, and can drain.
type standingQueue struct {
	// emptyAt is the last time without a queue, and early the longest that it was in the standingTime after that.
	emptyAt, early    time.Duration
	peak, sharedUntil time.Duration
}

func (q *standingQueue) isShared(queue, roundTrip, at time.Duration) bool {
	q.peak = max(q.peak, queue)
	switch stood := at - q.emptyAt; {
	case queue < shortQueue:
		// When TCP halves its window, that empties only a queue that is shorter than the round trip.
		if q.peak > 2*roundTrip {
			q.sharedUntil = at
		}
		q.emptyAt, q.early, q.peak = at, 0, 0
		return false
	case stood <= standingTime:
		q.early = max(q.early, queue)
	case queue >= q.early && stood > 2*standingTime, // it has not begun to drain
		queue > q.early/3 && stood > standingTime+time.Duration(float64(q.early)/(1-minDrainGain)): // it should be gone
		q.sharedUntil = at + sharedMemory
	}
	return at < q.sharedUntil
}

// shortest gives the latest sample that is enough for a rate.
func (ps points) shortest() (sample, bool) {
	for i := len(ps) - 2; i >= 0; i-- {
		if s := ps.since(i); s.isEnough() {
			return s, true
		}
	}
	return sample{}, false
}

// overflow finds the shortest sample that has lost too many packets, up to now. Its longest run
// of losses does not count, since an outage says nothing about the rate.
func (p *path) overflow() (sample, bool) {
	ps := p.feedback.points
	last := len(ps) - 1
	if ps.since(last-1).lost() == 0 {
		return sample{}, false
	}
	margin := lossMargin + p.randomLoss.doubt()
	if min(ps[last-1].queue, ps[last].queue) >= shortQueue/2 {
		margin = queuedLossMargin
	}
	longestRun := ps[last].longestRun
	for i := last - 1; i >= 0 && ps.since(i).duration() < lookBack/2+ps.since(last-1).duration(); i-- {
		longestRun = max(longestRun, ps[i].longestRun)
		s := ps.since(i)
		if s.isEnough() && p.lostTooMany(max(s.lost()-longestRun, 0), s.packets()-longestRun, s.runs()-1, margin) {
			return s, true
		}
	}
	return sample{}, false
}

// growingQueue finds a sample in which the bottleneck was busy throughout, at the end of a long rise of
// the delay. The largest step of the rise does not count: a new route or a stalled receiver makes one too.
func (p *path) growingQueue() (sample, bool) {
	ps := p.feedback.points
	last := len(ps) - 1
	trough := last
	for i := last - 1; i >= 0; i-- {
		if ps[i].delay < ps[trough].delay-shortQueue/3 {
			trough = i
		}
	}
	var largestStep time.Duration
	for i := trough; i < last; i++ {
		largestStep = max(largestStep, ps[i+1].delay-ps[i].delay)
	}
	if ps.since(trough).growth()-largestStep < longQueue || ps.since(last-1).growth() <= 0 {
		return sample{}, false
	}
	from := trough
	for from < last-1 && ps.since(from+1).duration() >= longSample && ps.since(from+1).isEnough() {
		from++
	}
	s := ps.since(from)
	// TCP lets a queue grow slowly, whatever we send.
	shortfall := 0.98
	if p.limited && p.shared {
		shortfall = clearShortfall
	}
	return s, s.packets() >= samplePackets && p.beforeLoss(s.delivered()) < s.sent().Times(shortfall)
}
