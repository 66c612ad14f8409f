package v3cmux

import (
	"errors"
	"time"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
)

// input is a request pad.
type input struct {
	*mux.Input
	element *element
	pad     gst.Pad
	segment gst.Segment

	// The element's lock guards these, and a stop resets them.
	flushing bool
	refused  bool // its last caps
	untimed  untimedRun
	sender   senderOffset
}

func (in *input) chain(buffer gst.Input) (flow error) {
	m := in.element
	pts, discont, ok := in.timeOf(buffer)
	if !ok {
		return nil
	}
	var err error
	m.locked(func() {
		err = in.Push(buffer.Data, pts, discont)
		if errors.Is(err, mux.ErrNoFormat) {
			flow = gst.Negotiation.Errorf("%w", err)
			return
		}
		if buffer.Has(gst.Corrupted) {
			in.Spoil()
		}
		flow = m.collect(pts)
		if flow == nil {
			flow = in.awaitOutput()
		}
	})
	if err != nil && flow == nil {
		m.Warn("Bad data on %v: %v", in.Name, err)
	}
	return flow
}

// timeOf gives the time by which a frame is matched, and whether it follows a loss. It fails for one that is to be skipped.
func (in *input) timeOf(buffer gst.Input) (pts time.Duration, discont, ok bool) {
	m := in.element
	pts = in.segment.RunningTime(buffer.Timing().PTS)
	if !m.byNTP {
		m.locked(func() {
			pts = m.clock.correct(&in.sender, buffer.NTPTime(), pts, m.allHaveNTP)
			if m.clock.known {
				in.Unshift()
			}
		})
		return pts, buffer.Has(gst.Discont), true
	}
	var afterSkip, overdue bool
	m.locked(func() {
		overdue = in.untimed.overdue(pts)
		pts, afterSkip = m.clock.timeOf(buffer.Buffer, pts, &in.untimed)
	})
	if pts == gst.NoTime && overdue {
		m.Warn("The frames of %v have no NTP time, which ntp-sync needs. "+
			"Set add-reference-timestamp-meta=true on rtspsrc or rtpbin, and let RTCP through", in.Name)
	}
	return pts, afterSkip || buffer.Has(gst.Discont), pts != gst.NoTime
}

// awaitOutput waits until downstream has taken all that is due to it, which bounds
// the outbox. It gives downstream's flow. The caller holds the lock.
func (in *input) awaitOutput() (flow error) {
	m := in.element
	for m.busy() {
		switch {
		case in.flushing || !m.active:
			return gst.Flushing
		case m.inputs[in.pad] != in: // released
			return nil
		}
		m.changed.Wait()
		flow = m.flow
	}
	return flow
}

func (in *input) event(e gst.Event) bool {
	m := in.element
	switch e.Type() {
	case gst.EventCaps:
		return in.setCaps(e.Caps())
	case gst.EventSegment:
		in.segment = e.Segment()
	case gst.EventGap:
		if end, lost := e.Gap(); !lost && !m.byNTP {
			m.locked(func() { in.Gap(in.segment.RunningTime(end)) })
		}
	case gst.EventEOS:
		in.stop(in.End)
	case gst.EventFlushStart:
		in.startFlush(e)
	case gst.EventFlushStop:
		m.locked(func() {
			m.muxer.Flush(in.Input)
			in.sender = senderOffset{}
		})
		in.endFlush(e)
	case gst.EventSegmentDone:
		in.stop(in.Pause)
	case gst.EventStreamStart, gst.EventTag:
	default:
		if !e.Serialized() {
			return in.pad.DefaultEvent(e)
		}
		m.locked(func() {
			m.post(output{event: e.Ref()})
			_ = in.awaitOutput()
		})
	}
	return true
}

// stop takes a pause or the end of the data, either of which may complete a group.
func (in *input) stop(how func()) {
	m := in.element
	var err error
	m.locked(func() {
		how()
		err = m.collect(gst.NoTime)
	})
	if err != nil {
		m.Fail(err)
	}
}

// startFlush passes on the flush of the first input that has one.
func (in *input) startFlush(e gst.Event) {
	m := in.element
	var first bool
	m.locked(func() {
		first = m.flushingInputs() == 0
		in.flushing = true
		m.discardOutput()
	})
	if first {
		m.src.PushEvent(e.Ref())
	}
}

// endFlush begins a new sample stream once every flushing input is done.
func (in *input) endFlush(e gst.Event) {
	m := in.element
	var last bool
	m.locked(func() {
		last = in.flushing && m.flushingInputs() == 1
		in.flushing = last // which keeps the outbox empty until the event is out
		for last && m.sending {
			m.changed.Wait()
		}
	})
	if !last {
		return
	}
	m.src.PushEvent(e.Ref())
	m.locked(func() {
		in.flushing = false
		m.muxer.Restart()
		m.clock = senderClock{}
		m.outbox = outbox{active: m.active}
	})
}

func (m *element) flushingInputs() (n int) {
	for _, in := range m.inputs {
		if in.flushing {
			n++
		}
	}
	return n
}

func (in *input) setCaps(caps gst.Structure) bool {
	m := in.element
	err := in.configure(caps)
	var again bool // refused caps come again before each event and buffer
	m.locked(func() {
		again = in.refused
		in.refused = err != nil
	})
	if err != nil && !again {
		m.Fail(gst.Negotiation.Errorf("%v: %w", in.Name, err))
	}
	return err == nil
}

func (in *input) configure(caps gst.Structure) error {
	header, config, err := v3ccaps.Read(caps)
	if err != nil {
		return err
	}
	f := volume.Format{Codec: v3ccaps.CodecOf(caps), Header: header, Framing: config.Lengths, Setup: config.Units}
	if config.ParameterSet != nil {
		f.Set, err = v3c.ParseParameterSet(config.ParameterSet)
		if err != nil {
			return err
		}
	}
	in.element.locked(func() { err = in.Configure(f) })
	return err
}
