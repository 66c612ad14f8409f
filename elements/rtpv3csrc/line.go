package rtpv3csrc

import (
	"cmp"
	"sync"

	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/session/v3csession"
)

// line is the elements of one media line.
type line struct {
	*v3csession.Line
	reception *reception

	// The way to the receiver. Only the thread of the line's socket feeds arrivals.
	arrivals v3cbin.Feed
	restored gst.Pad

	// The way from it, which the reception's mutex guards. A source in another codec replaces it.
	format             *v3csession.Format
	queue, depayloader gst.Object
	packets            v3cbin.Feed
	connect            func(frames gst.Pad) error

	// controlMu guards the feed of RTCP, which may come on two sockets.
	controlMu sync.Mutex
	control   v3cbin.Feed
	reports   reporter
}

// addDepayloader makes the way from the receiver to the muxer.
func (l *line) addDepayloader(f *v3csession.Format) (err error) {
	r := l.reception
	// The queue has room for all that the receiver lets go at once. If downstream
	// stalls for longer, packets are lost as they would be in the socket.
	l.queue, err = r.Make("queue", gst.Fields{
		"max-size-buffers": gst.Uint(2 * v3csession.MaxWaiting), "max-size-bytes": gst.Uint(0), "max-size-time": gst.Uint64(0),
		"leaky": gst.String("upstream"), "silent": gst.Bool(true),
	})
	if err != nil {
		return err
	}
	// Packets come in order, so one that goes back is from a new source.
	l.depayloader, err = r.Make(v3ccaps.Codings[f.Codec].Depayloader, gst.Fields{"max-reorder": gst.Int(0)})
	if err != nil {
		return err
	}
	packets, packetsErr := l.queue.Pad("sink")
	frames, framesErr := l.depayloader.Pad("src")
	if err := cmp.Or(packetsErr, framesErr, l.queue.Link("src", l.depayloader, "sink")); err != nil {
		return err
	}
	packets.AnswerAsLive(uint32(latency.Get(r.Element)))
	l.format = f
	l.packets = v3cbin.Feed{Pad: packets, Caps: packetCaps(f)}
	return l.connect(frames)
}

// begin prepares for the packets of a new source.
func (l *line) begin(f *v3csession.Format) error {
	if f == l.format {
		return nil
	}
	l.reception.Discard(l.depayloader)
	l.reception.Discard(l.queue)
	if err := l.addDepayloader(f); err != nil {
		return err
	}
	l.depayloader.FollowParent()
	l.queue.FollowParent()
	return nil
}

func (l *line) end() { l.packets.SendEvent(gst.NewEOS()) }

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
