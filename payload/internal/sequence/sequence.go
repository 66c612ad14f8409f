// Package sequence follows the sequence numbers of an RTP stream.
package sequence

import "github.com/pion/rtp"

// Step is how a packet relates to the one before it.
type Step uint8

// The steps.
const (
	InOrder Step = iota
	First        // nothing came before it
	Gap          // packets were lost
	Late         // a duplicate, or overtaken: to be dropped
	Restart      // another source, or the same one started again
)

// maxDropout is the longest gap that is taken for loss (RFC 3550 appendix A.1).
const maxDropout = 3000

// Tracker classifies packets. The zero value is ready for use.
type Tracker struct {
	started bool
	next    uint16
	ssrc    uint32
}

// Skip counts packets that came in order, and were not shown to Next.
func (t *Tracker) Skip(packets int) { t.next += uint16(packets) }

// Source is the SSRC of the last packet.
func (t *Tracker) Source() uint32 { return t.ssrc }

// Next classifies a packet and, for a Gap, says how many are missing. A packet
// up to maxReorder behind is Late.
func (t *Tracker) Next(h *rtp.Header, maxReorder int) (step Step, lost int) {
	ahead := int(int16(h.SequenceNumber - t.next))
	switch {
	case !t.started:
		step = First
	case h.SSRC != t.ssrc || ahead < -maxReorder || ahead > maxDropout:
		step = Restart
	case ahead < 0:
		return Late, 0
	case ahead > 0:
		step = Gap
		lost = ahead
	}
	*t = Tracker{started: true, next: h.SequenceNumber + 1, ssrc: h.SSRC}
	return step, lost
}
