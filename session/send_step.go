package session

import (
	"math/bits"
	"slices"
	"time"

	syntax "gortp/internal/bitstream/v3c"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/forward"
	"gortp/payload/v3c"
)

// stepHold is the wait after sublayers were dropped before any come back.
const stepHold = 4 * time.Second

// sendStep chooses one number of sublayers for the components of a V3C whole, so that they keep the same frames.
type sendStep struct {
	// chosen is 0 for all. A component takes it up with its first frame that is shown after the time from.
	chosen    int
	from      time.Duration
	holdUntil time.Duration
	frames    sendFrames

	// sums has the components' rate with each number of sublayers.
	sums  [maxSublayers + 1]Bitrate
	rates []forward.LayerRate
}

// stepComponent is what a stream has for sendStep.
type stepComponent struct {
	// sparse says that it is an atlas of immersive video, whose frames hold until the next.
	isAtlas, sparse bool
	// dense says that a frame begins only where it has a picture. An atlas has that part only where
	// it must tell frames from maps, since its times may lie halfway between a live video's.
	dense bool
	// pts is that of the packet in hand, last that of the last picture, and latest the highest so far.
	// No picture is yet to come before settled, which was the highest before that.
	pts, last, latest, settled time.Duration
}

func (c *stepComponent) describe(format formats.Forwarder, parameters payload.Parameters) {
	c.isAtlas = format == formats.V3C
	if c.dense = !c.isAtlas; c.dense {
		return
	}
	p, _ := v3c.ParseParams(parameters)
	if set, err := syntax.ParseParameterSet(p.ParameterSet); err == nil {
		c.sparse = !set.IsPointCloud()
		c.dense = !c.sparse && slices.ContainsFunc(set.Components, func(c syntax.Component) bool { return c.Maps > 1 })
	}
}

// isDense reports whether a stream is a dense component that has not ended.
func (o *Outgoing) isDense() bool {
	return o.config.InStep && o.step.dense && o.state == outgoingOpen
}

// follow comes before each packet of a component. The frame at which it changes the limit is the same in all of them.
func (st *sendStep) follow(o *Outgoing, pts time.Duration) {
	if o.step.pts = pts; pts > st.from {
		o.filter.Limit.TemporalLayers = st.chosen
	}
}

// notePicture follows the first slice of a component's picture.
func (st *sendStep) notePicture(o *Outgoing, temporal int, key bool) {
	c := &o.step
	picture := instant{pts: c.pts, sublayers: 1 << temporal}
	// Atlases are small, and encoders give them no sublayers. A frame of one is sent though its video is not,
	// if a receiver can leave it out or let it hold.
	if c.isAtlas && temporal == 0 && (key || c.sparse) {
		picture.sublayers = 0
	}
	if c.dense {
		picture.dense = 1
	}
	st.frames.add(picture, (c.pts - c.last).Abs())
	c.last = c.pts
	if c.pts > c.latest {
		c.settled, c.latest = c.latest, c.pts
	}
	settled, dense := Never, 0
	for _, other := range o.sender.streams {
		if other.isDense() {
			settled, dense = min(settled, other.step.settled), dense+1
		}
	}
	st.frames.judge(settled, dense, o.now)
}

// commonSublayers gives the number of the components' sublayers, or 0 if none can be dropped from all alike.
func (st *sendStep) commonSublayers(streams []*Outgoing, now time.Duration) int {
	clear(st.sums[:])
	for _, o := range streams {
		if !o.config.InStep {
			continue
		}
		if o.filter == nil {
			return 0
		}
		var own [maxSublayers + 1]Bitrate
		st.rates = o.filter.AppendRates(st.rates[:0])
		for _, rate := range st.rates { // the highest spatial layer comes last
			own[rate.Temporal+1] = Bitrate(rate.Cumulative)
		}
		for count := 1; count <= maxSublayers; count++ {
			own[count] = max(own[count], own[count-1])
			st.sums[count] += own[count]
		}
	}
	sublayers := bits.Len8(uint8(st.frames.seen))
	if st.fitting(0, sublayers, now) == sublayers {
		return 0
	}
	return sublayers
}

// fitting gives the highest number of sublayers that fits a rate and splits no frame, or else the lowest that splits none.
func (st *sendStep) fitting(limit Bitrate, sublayers int, now time.Duration) int {
	best := sublayers
	for count := sublayers - 1; count > 0 && st.sums[best] > limit; count-- {
		if st.frames.allows(count, now) {
			best = count
		}
	}
	return best
}

// choose takes the components' budget, and what commonSublayers has just given.
func (st *sendStep) choose(streams []*Outgoing, budget Bitrate, sublayers int, now time.Duration) {
	latest := st.from
	for _, o := range streams {
		if o.isDense() && o.step.latest <= st.from && st.from > 0 {
			return // it has yet to take up the last choice
		}
		latest = max(latest, o.step.latest)
	}
	count := sublayers
	if st.chosen > 0 && st.frames.allows(st.chosen, now) {
		count = min(st.chosen, sublayers)
	}
	if lower := st.fitting(budget, sublayers, now); lower < count {
		count, st.holdUntil = lower, now+stepHold
	} else if now >= st.holdUntil {
		count = max(count, st.fitting(budget.Times(0.9), sublayers, now))
	}
	if count == sublayers {
		count = 0
	}
	if count != st.chosen {
		st.chosen, st.from = count, latest+st.frames.tolerance
	}
}
