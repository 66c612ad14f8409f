package v3cmux

import (
	"time"

	"gortp/elements/internal/v3ccaps"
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
	// begun says that caps and a segment are out. Only the thread uses it, while sending.
	begun bool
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
	m.begin()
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

func (m *element) begin() {
	if !m.begun {
		m.StartStream(m.src, gst.NewStreamGroup(), false, gst.Structure{Name: v3ccaps.Stream})
		m.src.PushEvent(gst.NewSegment(0, 0))
		m.begun = true
	}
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
	m.begin()
	m.SetLatency(out.latency)
	buffer := out.buffer
	buffer.SetTiming(gst.Timing{PTS: group.PTS, DTS: group.PTS})
	if group.Discont {
		buffer.SetFlags(gst.Discont)
	}
	return m.src.Push(buffer)
}
