package congestion

import "time"

// passTime is the queue that a burst may make at the bottleneck, and still count as having passed at once.
const passTime = 2 * time.Millisecond

// burstTrial finds how large a burst a path passes at once. Each burst wakes both ends, so larger ones cost less.
type burstTrial struct {
	// passed is the most bytes that have come within passTime of a burst's first packet.
	passed int64
	// heldUntil follows a loss, which may be that of a policer or a small buffer. Neither shows in the delay.
	heldUntil time.Duration

	// The burst in hand was sent at sentAt, began to come at firstArrival, and has had so many bytes since.
	sentAt, firstArrival time.Duration
	bytes                int64
}

func (b *burstTrial) arrived(sent sentPacket, arrival time.Duration) {
	switch {
	case sent.at != b.sentAt:
		b.sentAt, b.firstArrival, b.bytes = sent.at, arrival, 0
	case (arrival - b.firstArrival).Abs() > passTime:
		b.passed = min(b.passed, b.bytes)
	case sent.at >= b.heldUntil:
		b.bytes += int64(sent.size)
		b.passed = max(b.passed, b.bytes)
	}
}

func (b *burstTrial) lost(sent sentPacket) { b.passed, b.heldUntil = 0, sent.at+limitMemory }

// next is so little more than has passed that a loss of the excess does not count as congestion.
func (b *burstTrial) next() int64 {
	if b.passed == 0 {
		return 0
	}
	return b.passed + b.passed/16 + 2*typicalPacket
}
