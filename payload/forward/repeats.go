package forward

import "gortp/internal/rtpstream"

const (
	// repeatShare is the part of the bit rate for which repeated packets go before layers.
	repeatShare = 0.2
	// repeatBurst is how much they may take at once, in seconds of the bit rate.
	repeatBurst = 0.25
)

// repeatBudget keeps the packets that are sent again within the bit rate. They get
// what the layers leave, and the layers make way for up to repeatShare.
type repeatBudget struct {
	// owed is the bits that have been sent and that the passing time has not yet covered.
	owed float64
	last rtpstream.Index
	// open is the bits that came in the present period. total and ticks are the weighted sums over those before.
	open, total, ticks float32
}

// allow reports whether a packet may go again under a bit rate, and if so takes it as sent.
func (b *repeatBudget) allow(index rtpstream.Index, bytes, bitrate int) bool {
	b.open += 8 * float32(bytes)
	if bitrate <= 0 {
		return true
	}
	burst := repeatBurst * float64(bitrate)
	if index == b.last {
		burst /= 2 // browsers probe the link with copies of one packet, which must leave room for repairs
	}
	b.last = index
	if b.owed >= burst {
		return false
	}
	b.owed += 8 * float64(bytes)
	return true
}

// endPeriod takes the bit rate, and how much of it the layers take.
func (b *repeatBudget) endPeriod(elapsed rtpstream.Ticks, bitrate, layers float64) {
	b.owed = max(0, b.owed-max(bitrate-layers, repeatShare*bitrate)*float64(elapsed)/second)
	weight := weightAfter(elapsed)
	b.total = b.total*weight + b.open
	b.ticks = b.ticks*weight + float32(elapsed)
	b.open = 0
}

// room gives what is left of a bit rate for the layers, once a period has ended.
func (b *repeatBudget) room(bitrate float64) float64 {
	return bitrate - min(second*float64(b.total/b.ticks), repeatShare*bitrate)
}
