package robustness

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

var stops = flag.Int("stops", 60, "how often TestAStopAtAnyMomentReturns stops each pipeline")

// A user who zaps through channels stops a pipeline while its threads are still
// setting it up. A hang ends the test by the watchdog, and so does a GLib critical.
func TestAStopAtAnyMomentReturns(t *testing.T) {
	gsttest.Register(t)
	file := func(name string) string { return "filesrc location=" + testfiles.Sample(t, name) }
	volume := file("v3c/pointcloud.v3c")
	port := gsttest.FreePorts(t, 24)
	sdp := filepath.Join(t.TempDir(), "s.sdp")
	sender := fmt.Sprintf("%s ! rtpv3csink port=%d framerate=400/1 do-retransmission=true", volume, port)
	cycle(t, sender+" sdp-location="+sdp)

	const thinned = "%s ! %s ! %spay ! rtpsvcfilter max-temporal-layer=1 ! sdpwrite location=%s.other ! queue ! %[3]sdepay ! fakesink"
	for name, description := range map[string]string{
		"VVC":      fmt.Sprintf(thinned, file("vvc/randomaccess.266"), "vvcparse", "rtpvvc", sdp),
		"EVC":      fmt.Sprintf(thinned, file("evc/baseline.evc"), "evcparse", "rtpevc", sdp),
		"VP9":      fmt.Sprintf(thinned, file("vp9/l3t3.ivf"), "ivfparse", "gortpvp9", sdp),
		"remuxing": volume + " ! v3cdemux name=d d.atlas_0 ! queue ! m.atlas_0 d.geometry_0 ! m.geometry_0 v3cmux name=m ! fakesink",
		"sending":  fmt.Sprintf("%s ! queue ! rtpv3csink port=%d bundle=true", volume, port+16),
		"session":  fmt.Sprintf("rtpv3csrc sdp-location=%s latency=1 ! fakesink async=false %s", sdp, sender),
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			for range *stops {
				stopAfter(t, description, time.Microsecond<<random.IntN(16))
			}
		})
	}
}

func stopAfter(t *testing.T, description string, delay time.Duration) {
	t.Helper()
	defer gsttest.Watchdog(description).Stop()
	pipeline, err := gsttest.Parse(description)
	must(t, err)
	defer pipeline.Unref()
	if !pipeline.SetState(gst.Playing) {
		t.Errorf("it does not start: %q", pipeline.NextMessage(0).Text)
	}
	time.Sleep(delay)
	if !pipeline.SetState(gst.Null) {
		t.Errorf("it does not stop after %v", delay)
	}
}

// A stop frees the caps of a pad, while a thread that links it may be asking for them.
func TestCapsCanBeAskedForDuringAStop(t *testing.T) {
	for i := range 10 * *stops {
		muxer := [...]string{"", "m.atlas_0 v3cmux name=m !"}[i%2]
		p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.atlas_0 ! %s fakesink name=sink", testfiles.Sample(t, "v3c/pointcloud.v3c"), muxer)
		pad, err := p.Element("sink").Pad("sink")
		must(t, err)
		if p.SetState(gst.Paused); !p.AwaitState(gsttest.Timeout) {
			t.Fatal(p.Errors())
		}
		var stopped atomic.Bool
		var asking sync.WaitGroup
		for range 4 {
			asking.Go(func() {
				for !stopped.Load() {
					pad.Allowed()
				}
			})
		}
		p.SetState(gst.Null)
		stopped.Store(true)
		asking.Wait()
		p.Close()
	}
}
