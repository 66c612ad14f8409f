package v3cmux

import (
	"errors"
	"sync/atomic"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/mux"
)

// input is a request pad.
type input struct {
	*mux.Input
	mux      *element
	pad      gst.Pad
	segment  gst.Timeline
	flushing atomic.Bool
	refused  atomic.Bool // its last caps
}

func (in *input) chain(buffer gst.Input) error {
	m := in.mux
	var err error
	m.locked(func() {
		err = in.Push(buffer.Data, in.segment.RunningTime(buffer.Timing().PTS), buffer.Has(gst.Discont))
		if buffer.Has(gst.Corrupted) {
			in.Spoil()
		}
	})
	if errors.Is(err, mux.ErrNoFormat) {
		return gst.Negotiation.Errorf("%w", err)
	}
	if err != nil {
		m.Warn("Bad data on %v: %v", in.Name, err)
	}
	return m.drain()
}

func (in *input) event(e gst.Event) bool {
	m := in.mux
	switch e.Type() {
	case gst.EventCaps:
		err := in.configure(e.Caps())
		// Refused caps come again before each event and buffer.
		if again := in.refused.Swap(err != nil); err != nil && !again {
			m.Fail(gst.Negotiation.Errorf("%v: %w", in.Name, err))
		}
		return err == nil
	case gst.EventSegment:
		in.segment = e.Timeline()
	case gst.EventGap:
		if end, lost := e.Gap(); !lost {
			m.locked(func() { in.Gap(in.segment.RunningTime(end)) })
		}
	case gst.EventEOS:
		m.locked(in.End)
		m.finish()
	case gst.EventFlushStart:
		if !in.flushing.Swap(true) && m.flushes.Add(1) == 1 {
			m.src.PushEvent(e.Ref())
		}
	case gst.EventFlushStop:
		in.flushStop(e)
	case gst.EventStreamStart, gst.EventTag, gst.EventSegmentDone:
	default:
		return in.pad.DefaultEvent(e)
	}
	return true
}

// flushStop begins a new sample stream once every flushing input is done.
func (in *input) flushStop(e gst.Event) {
	m := in.mux
	m.pushing.Lock()
	defer m.pushing.Unlock()
	m.locked(func() { m.muxer.Flush(in.Input) })
	if in.flushing.Swap(false) && m.flushes.Add(-1) == 0 {
		m.locked(m.muxer.Restart)
		m.running, m.ended = false, false
		m.src.PushEvent(e.Ref())
	}
}

func (in *input) configure(caps gst.Structure) error {
	header, config, err := v3ccaps.Read(caps)
	if err != nil {
		return err
	}
	f := volume.Format{Codec: v3ccaps.CodecOf(caps), Header: header, Framing: config.Lengths, Setup: config.Units}
	if config.ParameterSet != nil {
		if f.Set, err = v3c.ParseParameterSet(config.ParameterSet); err != nil {
			return err
		}
	}
	in.mux.locked(func() { err = in.Configure(f) })
	return err
}
