package extract

import (
	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/payload"
	"gortp/session/v3csession"
)

// pionDepacketizer receives H.264 or H.265 for a V3C session, where the plugin
// uses GStreamer's elements. Pion gives units and knows nothing of loss.
type pionDepacketizer struct {
	*line
	create func() rtp.Depacketizer

	// units is nil from a loss until a packet in which a unit begins.
	units rtp.Depacketizer
	// pending counts the bytes since the last whole unit.
	pending int
	// lost says that data is missing before the next unit.
	lost bool
	// next is the sequence number that is due, once started.
	next    uint16
	started bool
}

func (d *pionDepacketizer) Push(p *rtp.Packet, at payload.Timing) {
	if d.started && p.SequenceNumber != d.next {
		d.lose()
	}
	d.started = true
	d.next = p.SequenceNumber + 1
	if len(p.Payload) == 0 { // only padding
		return
	}
	if fresh := d.units == nil || d.pending > 0; fresh && d.create().IsPartitionHead(p.Payload) {
		d.lost = d.lost || d.pending > 0 // a unit was left unfinished
		d.units = d.create()
		d.pending = 0
	}
	if d.units == nil {
		return
	}
	data, err := d.units.Unmarshal(p.Payload)
	d.pending += len(p.Payload)
	switch {
	case err != nil || d.pending > capture.MaxFrameSize:
		d.lose()
	case len(data) > 0:
		d.push(v3csession.Frame{Data: data, PTS: at.PTS, AfterLoss: d.lost})
		d.lost = false
		d.pending = 0
	}
}

func (d *pionDepacketizer) lose() {
	d.units = nil
	d.pending = 0
	d.lost = true
}

// Flush has nothing to give, as each unit has gone on at once.
func (*pionDepacketizer) Flush() {}
