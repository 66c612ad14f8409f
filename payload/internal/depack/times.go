package depack

import (
	"time"

	"gortp/payload/internal/times"
)

// timer is the stage that gives access units their times.
type timer struct {
	// Retime derives them from the timestamps. Otherwise they are those of the first packet.
	Retime bool
	// MayShift lets the times be moved, to keep a DTS from being negative.
	MayShift bool
	// ExactPTS keeps the incoming PTS.
	ExactPTS bool

	order   *reorderer
	next    accessUnitSink
	picture times.Picture

	// These are reset by a seek.
	stage   times.Stage
	started bool // a picture has come
}

func (t *timer) reset() {
	t.stage = times.Stage{}
	t.started = false
}

func (t *timer) restart() { t.stage.NewSource() }

// Synchronize says when a timestamp is due.
func (t *timer) Synchronize(timestamp uint32, pts time.Duration) { t.stage.Synchronize(timestamp, pts) }

// SetReferenceTime says when a timestamp was sampled.
func (t *timer) SetReferenceTime(timestamp uint32, sampled time.Duration) {
	t.stage.SetReferenceTime(timestamp, sampled)
}

func (t *timer) push(au *accessUnit) {
	t.started = t.started || au.kinds.HasSlice()
	if t.Retime && t.started {
		t.describe(au)
		t.stage.Next(&t.picture, &au.times)
	} else {
		au.times = times.Times{Timing: au.at.Timing}
	}
	t.next.push(au)
}

// describe fills the picture in place: copying one just after it was written stalls the processor.
func (t *timer) describe(au *accessUnit) {
	p := &t.picture
	p.Format = au.picture.Format
	p.Order = au.picture.Order
	p.Restart = au.picture.Restart
	p.Mixed = au.picture.Mixed
	p.Key = au.kinds.IsKey()
	p.Timestamp = au.at.timestamp
	p.PTS = au.at.PTS
	p.DTS = au.at.DTS
	p.Wait = t.order.Delay()
	p.MayShift, p.Exact = t.MayShift, t.ExactPTS
}
