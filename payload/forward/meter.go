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

// surge is how far above its average a rate must be to have risen, and not just swung.
const surge = 1.25

// maxLayerIDs is the number of layer ids in VVC and V3C.
const maxLayerIDs = 64

// LayerRate is the measured rate of one of the sender's layers, in bits a second of RTP packets.
type LayerRate struct {
	// Spatial and Temporal are the layer's ids, from 0.
	Spatial, Temporal int
	// Bitrate is that of the layer alone.
	Bitrate int
	// Cumulative adds the lower layers that it needs. It is the least Limit.Bitrate that the layer fits into.
	Cumulative int
}

// AppendRates lists the layers that the sender has on, from the lowest, whatever the Limit is.
// It adds none in the first half second.
func (f *Filter) AppendRates(rates []LayerRate) []LayerRate {
	m := &f.bitrate.meter
	for rest := m.active(); rest != 0; rest &= rest - 1 {
		spatial := bits.TrailingZeros64(rest)
		for temporal := range m.sublayers {
			alone := portion{layers: 1 << spatial, firstSublayer: temporal, sublayers: temporal + 1}
			needed := portion{layers: m.active() & layerCounts{spatial: spatial + 1}.ids(), sublayers: temporal + 1}
			rates = append(rates, LayerRate{spatial, temporal, int(m.rate(alone)), int(math.Ceil(m.rate(needed)))})
		}
	}
	return rates
}

// portion is a part of a stream: the temporal layers from firstSublayer to below sublayers, of the layer ids that have a bit.
type portion struct {
	layers                   uint64
	firstSublayer, sublayers int
	// keepLower includes the frames below the top layer that it does not need.
	keepLower bool
}

// usage is the bytes of one layer by temporal layer, apart for the frames that no
// higher layer needs.
type usage [layers.Sublayers]struct{ shared, own float32 }

// span is the bytes of each layer over some time.
type span struct {
	// layers has a bit for each layer id that has bytes.
	layers uint64
	bytes  [maxLayerIDs]usage
	ticks  [maxLayerIDs]float32
}

// rate gives the bits a second of a portion.
func (s *span) rate(of portion) float64 {
	var perTick float32
	for rest := of.layers & s.layers; rest != 0; rest &= rest - 1 {
		layer := bits.TrailingZeros64(rest)
		whole := of.keepLower || rest&(rest-1) == 0
		var sum float32
		for _, bytes := range s.bytes[layer][of.firstSublayer:of.sublayers] {
			sum += bytes.shared
			if whole {
				sum += bytes.own
			}
		}
		perTick += sum / s.ticks[layer]
	}
	return 8 * second * float64(perTick)
}

// meter measures the rate of each layer. A period runs from one picture of the
// lowest temporal layer to another, so that it has whole groups of pictures, in
// whatever order their timestamps come.
type meter struct {
	// sublayers counts the temporal layers.
	sublayers int

	// pictures counts up to 2. A period is open from 1.
	pictures int
	start    uint32
	// open is the present period, and last and previous are the two before it.
	open, last, previous span
	// average has the weighted sums over the periods so far. A layer that is off keeps its own.
	average span
	// now is the time that has been measured.
	now int64
}

// add counts bytes. They are the layer's own if no higher layer needs them.
func (m *meter) add(layer, temporal uint8, bytes int, own bool) {
	m.open.layers |= 1 << layer
	m.sublayers = max(m.sublayers, int(temporal)+1)
	if own {
		m.open.bytes[layer][temporal].own += float32(bytes)
	} else {
		m.open.bytes[layer][temporal].shared += float32(bytes)
	}
}

// picture comes before a picture's bytes. If it ends a period, it gives the length of that, and else 0.
func (m *meter) picture(timestamp uint32, temporal uint8) (period rtpstream.Ticks) {
	if m.pictures == 1 {
		// The first picture is usually a key frame, far above the rate of a short period.
		m.pictures++
		m.open = span{}
	}
	if temporal > 0 {
		return 0
	}
	elapsed := rtpstream.Between(m.start, timestamp)
	switch {
	case m.pictures == 0 || elapsed < -maxPeriod || elapsed > maxPeriod:
		m.pictures = max(m.pictures, 1)
	case elapsed < minPeriod || !m.hasRates() && elapsed < firstPeriod:
		return 0
	default:
		m.endPeriod(elapsed)
		period = elapsed
	}
	m.start = timestamp
	m.open = span{}
	return period
}

// weightAfter gives what is left of a measurement's weight after some time.
func weightAfter(elapsed rtpstream.Ticks) float32 {
	return float32(math.Exp(-float64(elapsed) / memory))
}

func (m *meter) endPeriod(elapsed rtpstream.Ticks) {
	m.previous, m.last = m.last, m.open
	weight := weightAfter(elapsed)
	average := &m.average
	average.layers |= m.last.layers
	for rest := m.active(); rest != 0; rest &= rest - 1 {
		layer := bits.TrailingZeros64(rest)
		for temporal, bytes := range m.last.bytes[layer] {
			total := &average.bytes[layer][temporal]
			total.shared = total.shared*weight + bytes.shared
			total.own = total.own*weight + bytes.own
		}
		m.last.ticks[layer] = float32(elapsed)
		average.ticks[layer] = average.ticks[layer]*weight + float32(elapsed)
	}
	m.now += int64(elapsed)
}

func (m *meter) hasRates() bool { return m.now > 0 }

// active has a bit for each layer id that the sender has on.
func (m *meter) active() uint64 { return m.last.layers | m.previous.layers }

// rate gives the bits a second of a portion: its average, or more if both of the last two periods
// had more. So a rise that lasts counts after half a second, and a key frame stays part of the average.
func (m *meter) rate(of portion) float64 {
	return max(m.average.rate(of), min(m.last.rate(of), m.previous.rate(of)))
}

// exceeds reports whether a portion takes more than room, other than by the swings of any video.
func (m *meter) exceeds(of portion, room float64) bool {
	average := m.average.rate(of)
	return average > room || m.rate(of) > max(room, surge*average)
}
