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
			starts = append(starts, e.Timeline().Start())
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

func TestOnlyFlushingSeeksAreRefused(t *testing.T) {
	p := newPipeline(t, "videotestsrc num-buffers=1 ! testrelay")
	r := lastRelay
	p.Run()
	if !p.Out.PushEvent(gsttest.NewSeek(0)) {
		t.Fatal("the source cannot seek")
	}
	r.sink.RefuseFlushingSeeks()
	if p.Out.PushEvent(gsttest.NewSeek(0)) || !p.Out.PushEvent(gsttest.NewSeekWithoutFlush(0)) {
		t.Error("the wrong seek was refused")
	}
}
