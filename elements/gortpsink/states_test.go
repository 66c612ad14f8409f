package gortpsink_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
)

func pause(t *testing.T, p *gsttest.Pipeline) {
	t.Helper()
	if !p.SetState(gst.Paused) || !p.AwaitState(gsttest.Timeout) {
		t.Fatal(p.Errors())
	}
}

func TestThePrerollWritesTheSDPAndSendsNoMedia(t *testing.T) {
	t.Parallel()
	location := filepath.Join(t.TempDir(), "s.sdp")
	sender, peer := send(t, vvcFile(t, "lowdelay.266", "30/1"), "sdp-location="+location)
	pause(t, sender)
	time.Sleep(100 * time.Millisecond)
	if s, err := sdp.ReadFile(location); err != nil || s.Media[0].Formats[0].Parameters["sprop-sps"] == "" || len(peer.media(96)) > 0 {
		t.Errorf("%d packets; %+v, %v", len(peer.media(96)), s, err)
	}
}

func TestAPauseHoldsTheStreamAndLosesNothing(t *testing.T) {
	t.Parallel()
	sender, peer := send(t, vp9File(t), "")
	sender.SetState(gst.Playing)
	peer.awaitFrames(5)
	pause(t, sender)
	time.Sleep(300 * time.Millisecond)
	held := sender.Stat("sink", "packets")
	if time.Sleep(200 * time.Millisecond); sender.Stat("sink", "packets") != held {
		t.Error("it goes on sending")
	}
	sender.Run()
	if peer.awaitByes(1); len(peer.frames()) != 60 {
		t.Errorf("%d frames", len(peer.frames()))
	}
}

func TestTimestampsGoOnAfterASeek(t *testing.T) {
	t.Parallel()
	sender, peer := send(t, vvcFile(t, "lowdelay.266", "100/1"), "")
	sender.Run()
	peer.awaitByes(1)
	before, start := len(peer.frames()), time.Now()
	if !sender.Seek(0) || sender.Wait() != nil {
		t.Fatal(sender.Errors())
	}
	frames := peer.awaitFrames(2 * before)
	if took := time.Since(start); took < time.Duration(before-2)*10*time.Millisecond {
		t.Errorf("%d frames took %v", before, took)
	}
	for i := 1; i < len(frames); i++ {
		if step := int32(frames[i].media.Timestamp - frames[i-1].media.Timestamp); step <= 0 {
			t.Errorf("the timestamp of frame %d steps by %d", i, step)
		}
	}
}

func TestItRestartsWithAnotherFormatAndKeepsItsCounts(t *testing.T) {
	t.Parallel()
	port, location := gsttest.FreePorts(t, 2), filepath.Join(t.TempDir(), "s.sdp")
	sender, peer := gsttest.New(t, "identity ! gortpsink name=sink port=%d sdp-location=%s", port, location), listen(t, port)
	for run, c := range []struct{ source, encoding string }{{vp9File(t), "VP9"}, {vvcFile(t, "lowdelay.266", "30/1"), "H266"}} {
		frames, before := gsttest.New(t, "%s", c.source).Run()[:3], len(peer.media(96))
		sender.Start(frames[0].Caps.String()).Push(frames...).Finish()
		sender.SetState(gst.Null)
		peer.awaitByes(run + 1)
		s, err := sdp.ReadFile(location)
		if got := len(peer.media(96)) - before; err != nil || s.Media[0].Formats[0].Encoding != c.encoding || got != sender.Stat("sink", "packets") {
			t.Errorf("%d of %d packets; %+v, %v", got, sender.Stat("sink", "packets"), s, err)
		}
	}
}

func TestAStopAtAnyMomentIsNoErrorAndLeavesNothingOpen(t *testing.T) {
	files := func() int {
		open, _ := os.ReadDir("/proc/self/fd")
		return len(open)
	}
	port, random, before := gsttest.FreePorts(t, 4), rand.New(rand.NewPCG(1, 2)), 0
	for run := range 100 {
		p := gsttest.New(t, "%s ! sink. %s ! sink. gortpsink name=sink port=%d", vp9File(t), vvcFile(t, "lowdelay.266", "30/1"), port)
		p.SetState(gst.Playing)
		time.Sleep(time.Duration(random.IntN(6000)) * time.Microsecond)
		if p.SetState(gst.Ready); p.Errors() != nil {
			t.Errorf("run %d: %q", run, p.Errors())
		}
		if p.Close(); run == 0 {
			before = files()
		}
	}
	if files() > before+10 {
		t.Errorf("%d files were open, and now %d are", before, files())
	}
}

func TestAStopSaysByeInMidStream(t *testing.T) {
	t.Parallel()
	sender, peer := send(t, vvcFile(t, "lowdelay.266", "1/1000"), "")
	sender.SetState(gst.Playing)
	peer.awaitFrames(1)
	sender.SetState(gst.Null)
	peer.awaitByes(1)
}

func TestAReleasedPadEndsOnlyItsOwnStream(t *testing.T) {
	t.Parallel()
	port, location := gsttest.FreePorts(t, 4), filepath.Join(t.TempDir(), "s.sdp")
	first, second := listen(t, port), listen(t, port+2)
	sender := gsttest.New(t, "%s ! tee name=t allow-not-linked=true ! sink.sink_0 t. ! queue ! valve name=valve ! sink.sink_1 "+
		"gortpsink name=sink port=%d sdp-location=%s", vp9File(t), port, location)
	sender.SetState(gst.Playing)
	gsttest.Await(t, "the second stream", func() bool { return len(second.media(98)) > 0 })
	sender.SetProperty("valve", "drop", "true")
	sender.Element("sink").ReleaseRequestPad("sink_1")
	second.awaitByes(1)
	first.awaitFrames(60)
	if s, err := sdp.ReadFile(location); err != nil || len(s.Media) != 1 || s.Version != 1 {
		t.Errorf("%+v, %v", s, err)
	}
}
