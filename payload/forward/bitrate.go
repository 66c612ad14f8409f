package forward

import (
	"fmt"
	"math/bits"

	"gortp/payload/internal/layers"
)

// These keep the choice from flapping.
const (
	// headroom is the share of the bit rate that better layers must fit into.
	headroom = 0.9
	// newRoom is the rise of the bit rate after which layers are chosen afresh.
	newRoom = 1.25
	// After going down, the control waits before it goes up, twice as long each time that better layers outgrow a steady limit.
	minHold = 4 * second
	maxHold = 64 * second
)

// layerCounts is a number of spatial and of temporal layers.
type layerCounts struct{ spatial, temporal int }

var allLayers = layerCounts{maxLayerIDs, layers.Sublayers}

func countsOf(limit *Limit) layerCounts {
	counts := allLayers
	if limit.SpatialLayers > 0 {
		counts.spatial = min(counts.spatial, limit.SpatialLayers)
	}
	if limit.TemporalLayers > 0 {
		counts.temporal = min(counts.temporal, limit.TemporalLayers)
	}
	return counts
}

// ids has a bit for each layer id within the count.
func (c layerCounts) ids() uint64 { return 1<<c.spatial - 1 }

// bitrateControl picks the layers with the highest rate that fits Limit.Bitrate.
type bitrateControl struct {
	meter
	repeats repeatBudget
	// limit and offered are what the choice was made for. Only a change of
	// limit.Bitrate leaves the fields below as they are.
	limit   Limit
	offered uint64

	chosen layerCounts
	// keepLower says that the frames which the chosen layers do not need fit too.
	keepLower bool
	// chosenFor is the bit rate when the layers were last chosen without headroom, or 0.
	chosenFor int
	// hold is the present wait, and holdUntil its end on the meter's clock.
	hold, holdUntil int64
	// raisedAt is the bit rate under which it went up, if that was the last change, or 0.
	raisedAt int
	warned   bool
	// stale says that the rates have changed since the choice.
	stale bool
}

// notePicture comes before the bytes of each picture are counted.
func (c *bitrateControl) notePicture(timestamp uint32, temporal uint8) {
	if period := c.picture(timestamp, temporal); period > 0 {
		c.stale = true
		c.repeats.endPeriod(period, float64(c.limit.Bitrate), c.rate(c.portionOf(c.chosen, c.keepLower)))
	}
}

// choose gives the layers to send, among those that have a bit in offered. Until
// there is a measurement they are all that the limit allows, since going down is
// quick and going up is not. The error is ErrBitrate.
func (c *bitrateControl) choose(limit *Limit, offered uint64) (layerCounts, error) {
	if limit.Bitrate <= 0 || !c.hasRates() {
		c.chosenFor = 0
		c.keepLower = true
		return countsOf(limit), nil
	}
	if *limit == c.limit && offered == c.offered && c.chosenFor > 0 && !c.stale {
		return c.chosen, nil
	}
	afresh := countsOf(limit) != countsOf(&c.limit) || offered != c.offered || float64(limit.Bitrate) >= newRoom*float64(c.chosenFor)
	c.limit = *limit
	c.offered = offered
	c.stale = false

	room := c.repeats.room(float64(limit.Bitrate))
	switch present := c.rateOf(c.chosen); {
	case afresh:
		c.chosen = c.best(room)
		c.chosenFor = limit.Bitrate
		c.hold = 0
	case c.exceeds(c.portionOf(c.chosen, false), room):
		c.goDown(room)
	case c.now >= c.holdUntil:
		better := c.best(headroom * room)
		if rate := c.rateOf(better); better != c.chosen && rate <= headroom*room && (headroom*rate > present || better == countsOf(limit)) {
			c.chosen = better
			c.raisedAt = limit.Bitrate
		}
	}
	c.keepLower = !c.exceeds(c.portionOf(c.chosen, true), room)
	return c.chosen, c.check(float64(limit.Bitrate))
}

func (c *bitrateControl) goDown(room float64) {
	lower := c.best(room)
	if lower == c.chosen {
		return
	}
	switch {
	case c.now > c.holdUntil+maxHold || c.limit.Bitrate < c.raisedAt:
		c.hold = 0
	case c.raisedAt > 0:
		c.hold *= 2
	}
	c.chosen = lower
	c.chosenFor = c.limit.Bitrate
	c.raisedAt = 0
	c.hold = min(max(c.hold, minHold), maxHold)
	c.holdUntil = c.now + c.hold
}

func (c *bitrateControl) check(room float64) error {
	rate := c.rateOf(c.chosen)
	if rate < headroom*room {
		c.warned = false
	}
	if c.warned || !c.exceeds(c.portionOf(c.chosen, false), room) {
		return nil
	}
	c.warned = true
	return fmt.Errorf("%w: they take %.0f bits a second, and the limit is %.0f", ErrBitrate, rate, room)
}

// portionOf gives what passes of the layers that the sender has on.
func (c *bitrateControl) portionOf(counts layerCounts, keepLower bool) portion {
	return portion{layers: c.active() & c.offered & counts.ids(), sublayers: counts.temporal, keepLower: keepLower}
}

func (c *bitrateControl) rateOf(counts layerCounts) float64 {
	return c.rate(c.portionOf(counts, false))
}

// best gives all the layers if they fit into room, or those with the highest rate that does, or else the lowest.
func (c *bitrateControl) best(room float64) layerCounts {
	allowed := countsOf(&c.limit)
	present := c.portionOf(allowed, false).layers
	sublayers := min(c.sublayers, allowed.temporal)
	if present == 0 {
		return allowed
	}
	best := layerCounts{bits.Len64(present), sublayers}
	if c.rateOf(best) > room {
		best = c.dearest(present, sublayers, room)
	}
	// What has all the layers that there are is no limit, and needs no thinning. But a
	// layer that the sender has turned off stays out if it was too much.
	withReturning := portion{layers: c.offered & allowed.ids(), sublayers: best.temporal}
	if best.spatial == bits.Len64(present) && (withReturning.layers&c.average.layers == present || c.average.rate(withReturning) <= room) {
		best.spatial = allowed.spatial
	}
	if best.temporal == sublayers {
		best.temporal = allowed.temporal
	}
	return best
}

// dearest gives the layers with the highest rate up to room, or else the lowest.
func (c *bitrateControl) dearest(present uint64, sublayers int, room float64) layerCounts {
	best := layerCounts{bits.TrailingZeros64(present) + 1, 1}
	bestRate := c.rateOf(best)
	for rest := present; rest != 0; rest &= rest - 1 {
		for temporal := 1; temporal <= sublayers; temporal++ {
			candidate := layerCounts{bits.TrailingZeros64(rest) + 1, temporal}
			if rate := c.rateOf(candidate); rate <= room && (rate >= bestRate || bestRate > room) {
				best = candidate
				bestRate = rate
			}
		}
	}
	return best
}
