package forward

import (
	"math"
	"math/bits"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/layers"
)

// The meter's times, in ticks of the RTP clock.
const (
	second = payload.ClockRate
	// minPeriod is the least time between two updates of the rates.
	minPeriod = second / 4
	// firstPeriod is that before the first.
	firstPeriod = second / 2
	// maxPeriod is the longest time between pictures that is not taken for a jump.
	maxPeriod = 10 * second
	// memory is the time in which a measurement's weight falls to 1/e. It spans a
	// key frame or two, and still follows an encoder that changes its rate.
	memory = 3 * second
)

// maxLayerIDs is the number of layer ids in VVC and V3C.
const maxLayerIDs = 64

// usage is the bytes of one layer by temporal layer, apart for the frames that no
// higher layer needs.
type usage [layers.Sublayers]struct{ shared, own float32 }

// meter measures the rate of each layer. A period runs from one picture of the
// lowest temporal layer to another, so that it has whole groups of pictures, in
// whatever order their timestamps come.
type meter struct {
	// seen has a bit for each layer id, and sublayers counts the temporal layers.
	seen      uint64
	sublayers int

	// pictures counts up to 2. A period is open from 1.
	pictures int
	start    uint32
	period   [maxLayerIDs]usage

	// total and ticks are the weighted sums over the periods so far.
	total [maxLayerIDs]usage
	ticks float32
	// now is the time that has been measured.
	now int64
}

// add counts bytes. They are the layer's own if no higher layer needs them.
func (m *meter) add(layer, temporal uint8, bytes int, own bool) {
	m.seen |= 1 << layer
	m.sublayers = max(m.sublayers, int(temporal)+1)
	if own {
		m.period[layer][temporal].own += float32(bytes)
	} else {
		m.period[layer][temporal].shared += float32(bytes)
	}
}

// picture comes before a picture's bytes, and reports whether the rates have changed.
func (m *meter) picture(timestamp uint32, temporal uint8) (updated bool) {
	if m.pictures == 1 {
		// The first picture is usually a key frame, far above the rate of a short period.
		m.pictures++
		clear(m.period[:])
	}
	if temporal > 0 {
		return false
	}
	elapsed := rtpstream.Between(m.start, timestamp)
	switch {
	case m.pictures == 0 || elapsed < -maxPeriod || elapsed > maxPeriod:
		m.pictures = max(m.pictures, 1)
	case elapsed < minPeriod || !m.hasRates() && elapsed < firstPeriod:
		return false
	default:
		m.addPeriod(elapsed)
		updated = true
	}
	m.start = timestamp
	clear(m.period[:])
	return updated
}

func (m *meter) addPeriod(elapsed rtpstream.Ticks) {
	weight := float32(math.Exp(-float64(elapsed) / memory))
	for rest := m.seen; rest != 0; rest &= rest - 1 {
		layer := bits.TrailingZeros64(rest)
		for temporal, bytes := range m.period[layer] {
			total := &m.total[layer][temporal]
			total.shared = total.shared*weight + bytes.shared
			total.own = total.own*weight + bytes.own
		}
	}
	m.ticks = m.ticks*weight + float32(elapsed)
	m.now += int64(elapsed)
}

func (m *meter) hasRates() bool { return m.ticks > 0 }

// rate gives the bits a second of some layers, cut to a number of temporal layers.
func (m *meter) rate(of uint64, sublayers int) float64 {
	var bytes float32
	for rest := of & m.seen; rest != 0; rest &= rest - 1 {
		isTop := rest&(rest-1) == 0
		for _, total := range m.total[bits.TrailingZeros64(rest)][:sublayers] {
			bytes += total.shared
			if isTop {
				bytes += total.own
			}
		}
	}
	return 8 * second * float64(bytes) / float64(m.ticks)
}
