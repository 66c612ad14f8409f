package gst_test

import (
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

func TestAShiftMovesSegmentsAndGapsOnce(t *testing.T) {
	p, r := startRelay(t)
	var starts, gapEnds []time.Duration
	p.OnEvent = func(e gst.Event) {
		switch e.Type() {
		case gst.EventSegment:
			starts = append(starts, e.Segment().Start())
		case gst.EventGap:
			end, _ := e.Gap()
			gapEnds = append(gapEnds, end)
		}
	}
	send := func(start time.Duration) {
		p.In.PushEvent(gst.NewSegment(start, 0))
		p.In.PushEvent(gst.NewGap(start, 1))
		p.Push(someData)
	}
	var shift gst.Shift
	shift.Start(r.src, 1000)
	shift.Start(r.src, 5000)
	send(10)
	shift.Stop()
	send(20)
	wantEqual(t, starts, 1000, 1010, 20)
	wantEqual(t, gapEnds, 1011, 21)
}

func TestOnlyFlushingSeeksAreKeptFromUpstream(t *testing.T) {
	p, r := startRelay(t)
	var flushes []bool
	p.In.Handle(gst.PadHandlers{Query: p.In.DefaultQuery, Event: func(e gst.Event) bool {
		if e.Type() == gst.EventSeek {
			seek, _ := e.Seek()
			flushes = append(flushes, seek.Flushes())
		}
		return true
	}})
	r.sink.RefuseFlushingSeeks()
	p.Out.PushEvent(gsttest.NewSeek(0))
	p.Out.PushEvent(gsttest.NewSeekWithoutFlush(0))
	wantEqual(t, flushes, false)
}
