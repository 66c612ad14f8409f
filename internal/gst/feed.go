package gst

import "github.com/pion/rtp"

// A bin of ours gives packets to a depayloader among its children without a buffer or a call into C for each.
// Caps, segment and EOS still come through the sink pad, on the same thread. The bin ends that thread before it
// stops the child.

// Feed takes a packet of the stream's payload type, in order.
func (d *Depayloader) Feed(p *rtp.Packet, at Timing) {
	d.implementation.Process(p, at)
	d.pushWaiting()
}

// Drain pushes all that is held back.
func (d *Depayloader) Drain() {
	d.implementation.Drain()
	d.pushWaiting()
}
