package rtpv3csrc

import (
	"sync"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/session/v3csession"
)

// line is the elements of one media line.
type line struct {
	*v3csession.Line
	reception *reception
	component *component

	// The way to the receiver. Only the thread of the line's socket feeds arrivals.
	arrivals v3cbin.Feed
	restored gst.Pad

	// controlMu guards the feed of RTCP, which may come on two sockets.
	controlMu sync.Mutex
	control   v3cbin.Feed
	reports   reporter
}

// hold gives the receiver a packet that has passed the line's rtpsession.
func (l *line) hold(packet gst.Input) (keep bool) {
	r := l.reception
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now(packet)
	take := r.receiver.Push
	if packet.Has(gst.Retransmitted) {
		take = r.receiver.Repair
	}
	if !take(l.Line, packet.Data, packet.Ref(), now) {
		packet.Unref()
	}
	r.advance(now)
	return false
}
