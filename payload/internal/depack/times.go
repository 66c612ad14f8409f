package depack

import "gortp/payload/internal/times"

// timer is the stage that gives access units their times.
type timer struct {
	// Retime derives them from the timestamps. Otherwise they are those of the first packet.
	Retime bool
	// MayShift lets the times be moved, to keep a DTS from being negative.
	MayShift bool

	order *reorderer
	next  accessUnitSink

	// These are reset by a seek.
	stage   times.Stage
	started bool // a picture has come
}

func (t *timer) reset() {
	t.stage = times.Stage{}
	t.started = false
}

func (t *timer) restart() { t.stage.NewSource() }

func (t *timer) push(au *accessUnit) {
	t.started = t.started || au.kinds.HasSlice()
	if t.Retime && t.started {
		au.times = t.stage.Next(&times.Picture{
			Picture: au.picture, Key: au.kinds.IsKey(), Timestamp: au.at.timestamp, Timing: au.at.Timing,
			Wait: t.order.Delay(), MayShift: t.MayShift,
		})
	} else {
		au.times = times.Times{Timing: au.at.Timing}
	}
	t.next.push(au)
}
