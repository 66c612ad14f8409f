package v3cmux

import (
	"math"
	"time"

	"gortp/elements/internal/v3ccaps"
	"gortp/elements/internal/videocaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/internal/volume/mux"
)

// output is a group or, without one, an event.
type output struct {
	group   *mux.Group
	buffer  gst.Buffer    // holds the group's Data, if it has any
	latency time.Duration // as it stands with the group
	event   gst.Event
}

// outbox is what the source pad's thread has to do. A start and the end of a flush reset it.
type outbox struct {
	active  bool // the source pad is
	due     []output
	sending bool  // the thread is busy with an output that has left due
	flow    error // of the last push
	ended   bool  // EOS is due or out
	// begun says that caps and a segment are out, and rate is that of the caps. Only the thread uses them, while sending.
	begun bool
	rate  gst.Fraction
}

func (o *outbox) busy() bool { return o.sending || len(o.due) > 0 }

// post takes an output. The caller holds the lock.
func (m *element) post(out output) {
	m.due = append(m.due, out)
	if !m.active || m.flushingInputs() > 0 {
		m.discardOutput()
	}
	m.changed.Broadcast()
}

// discardOutput empties the outbox. The caller holds the lock.
func (m *element) discardOutput() {
	for _, out := range m.due {
		switch {
		case out.group == nil:
			out.event.Unref()
		case out.group.Data != nil:
			out.buffer.Unref()
		}
	}
	m.due = nil
	m.changed.Broadcast()
}

func (m *element) interrupt() {
	m.locked(func() {
		m.active = false
		m.discardOutput()
	})
}

// sendNext is the loop of the source pad's thread.
func (m *element) sendNext() {
	out, ok := m.awaitNext()
	if !ok {
		return
	}
	var flow error
	defer m.locked(func() {
		m.sending = false
		m.flow = flow
		m.changed.Broadcast()
	})
	if out.group != nil {
		flow = m.send(out)
		return
	}
	m.announce(0)
	m.src.PushEvent(out.event)
}

func (m *element) awaitNext() (out output, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.active && len(m.due) == 0 {
		m.changed.Wait()
	}
	if !m.active {
		return out, false
	}
	out = m.due[0]
	m.due[0] = output{}
	m.due = m.due[1:]
	m.sending = true
	return out, true
}

// announce begins the stream, and renews its caps for another time between frames. That is 0 if it is unknown.
func (m *element) announce(period time.Duration) {
	const jitter = 0.02
	known := m.rate.Num > 0
	if m.begun && (period == 0 || known && math.Abs(period.Seconds()*float64(m.rate.Num)/float64(m.rate.Den)-1) < jitter) {
		return
	}
	m.rate = rateOf(period)
	caps := gst.Structure{Name: v3ccaps.Stream, Fields: gst.Fields{"framerate": m.rate}}
	if m.begun {
		m.src.PushEvent(gst.NewCaps(caps))
		return
	}
	m.StartStream(m.src, gst.NewStreamGroup(), false, caps)
	m.src.PushEvent(gst.NewSegment(0, 0))
	m.begun = true
}

// rateOf takes the first usual denominator that fits: 33.367 ms give 30000/1001.
func rateOf(period time.Duration) gst.Fraction {
	const precision = 0.0003
	if period < time.Millisecond {
		return gst.Fraction{Den: 1}
	}
	rate := 1 / period.Seconds()
	fits := func(step float64) bool { return math.Abs(math.Round(rate/step)*step/rate-1) < precision }
	switch {
	case fits(1):
		return gst.Fraction{Num: int32(math.Round(rate)), Den: 1}
	case fits(1000.0 / 1001):
		return gst.Fraction{Num: 1000 * int32(math.Round(rate*1.001)), Den: 1001}
	}
	return videocaps.Fraction(nalu.NewRatio(uint64(math.Round(rate*1000)), 1000))
}

func (m *element) send(out output) error {
	group := out.group
	if group.Data == nil {
		m.Warn("Dropped the group of frames at %v: %v", group.PTS, group.Problem)
		return nil
	}
	if group.Problem != nil {
		m.Warn("%v", group.Problem)
	}
	m.announce(group.Period)
	m.SetLatency(out.latency)
	buffer := out.buffer
	buffer.SetTiming(gst.Timing{PTS: group.PTS, DTS: group.PTS})
	if group.Discont {
		buffer.SetFlags(gst.Discont)
	}
	return m.src.Push(buffer)
}
