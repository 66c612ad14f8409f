package robustness

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// parameters gives caps without what is random.
func parameters(caps gst.Structure) string {
	for _, name := range []string{"ssrc", "timestamp-offset", "seqnum-offset"} {
		delete(caps.Fields, name)
	}
	return caps.String()
}

func TestASinkPrerollsOnAGapBeforeTheFirstFrame(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		describe := func(withGap bool) string {
			path := filepath.Join(t.TempDir(), "stream.sdp")
			p := gsttest.New(t, "%s ssrc=1 ! sdpwrite location=%s port=5004 ! fakesink", f.pay, path).Start(f.caps)
			if withGap {
				p.In.PushEvent(gst.NewGap(0, time.Second))
				if !p.AwaitState(10 * time.Second) {
					t.Fatalf("the sink has not prerolled: %q", p.Errors())
				}
			}
			p.Push(f.frames...).Finish()
			_, media, _ := strings.Cut(string(testfiles.Read(t, path)), "\nm=")
			return media
		}
		if got, want := describe(true), describe(false); got != want {
			t.Errorf("after a gap the SDP has\n%s\nand without one\n%s", got, want)
		}
	})
}

// An RTSP server has an RTP session without sinks while it waits to describe a stream.
const beforeSetup = "%s ! session.send_rtp_sink rtpsession name=session session.send_rtp_src ! identity"

func TestAnRTSPServerIsToldOnlyTheFullParameters(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		plain := gsttest.New(t, beforeSetup, f.pay).Start(f.caps).Push(f.frames...)
		p := gsttest.New(t, beforeSetup, f.pay).Start(f.caps)
		p.In.PushEvent(gst.NewGap(0, time.Second))
		if caps := p.Caps(); caps.Name != "" {
			t.Fatalf("the gap brought %v", caps)
		}
		if got, want := parameters(p.Push(f.frames...).Caps()), parameters(plain.Caps()); got != want {
			t.Errorf("the caps are %s, want %s", got, want)
		}
	})
}

func TestAnRTSPServerDoesNotWaitForeverOnAGap(t *testing.T) {
	f := vp9Format(t)
	stopped := gsttest.New(t, beforeSetup, f.pay).Start(f.caps)
	stopped.In.PushEvent(gst.NewGap(0, time.Second))
	stopped.Close()

	p := gsttest.New(t, beforeSetup, f.pay).Start(f.caps)
	p.In.PushEvent(gst.NewGap(0, time.Second))
	for deadline := time.Now().Add(gsttest.Timeout); p.Caps().Name == ""; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("no caps have come")
		}
	}
	if out := p.Push(f.frames...).Take(); len(out) < len(f.frames) {
		t.Errorf("%d packets follow the gap", len(out))
	}
}

// A receiver may have nothing but the caps that came with the gap.
func TestTheCapsOfAGapAreEnoughToReceiveTheStream(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		pay := f.pay
		if !strings.Contains(pay, "vp9") {
			pay += " max-don-diff=6"
		}
		sender := gsttest.New(t, "%s", pay).Start(f.caps)
		sender.In.PushEvent(gst.NewGap(0, time.Second))
		early := sender.Caps()
		packets := sender.Push(f.frames...).Finish()
		frames := gsttest.New(t, "%s", f.depay).Start(early.String()).Push(packets...).Finish()
		naltest.SameUnits(t, dataOf(frames), dataOf(f.frames))
	})
}

func TestTheCapsOfAGapHaveTheParameterSetsOfTheInputCaps(t *testing.T) {
	in := gsttest.New(t, "filesrc location=%s ! vvcparse ! video/x-h266,stream-format=vvc1", testfiles.Sample(t, "vvc/lowdelay.266")).Run()
	p := gsttest.New(t, "rtpvvcpay").Start(in[0].Caps.String())
	p.In.PushEvent(gst.NewGap(0, time.Second))
	if _, ok := p.Caps().Text("sprop-sps"); !ok {
		t.Errorf("the caps are %v", p.Caps())
	}
}
