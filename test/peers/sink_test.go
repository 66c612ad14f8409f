package peers_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// announceSession is announce for gortpsink.
func announceSession(t *testing.T, source string) (path string, send func()) {
	t.Helper()
	path, port := filepath.Join(t.TempDir(), "session.sdp"), gsttest.FreePorts(t, 2)
	return path, prerolled(t, gsttest.New(t, "%s ! gortpsink port=%d sdp-location=%s", source, port, path), port)
}

func TestSdpdemuxPlaysWhatGortpsinkDescribes(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		reference := f
		if f == vvc || f == evc {
			reference.pay += " config-interval=-1"
		}
		want := reference.frames(t, f.source(t))
		path, send := announceSession(t, f.source(t))
		player := start(t, "player.py", fmt.Sprintf("filesrc location=%s ! sdpdemux timeout=0 ! decodebin caps=%s ! appsink name=out", path, f.caps))
		send()
		player.expectFrames(want)
	})
}

func TestFFmpegPlaysWhatGortpsinkDescribes(t *testing.T) {
	t.Parallel()
	for _, sample := range []string{"plain.ivf", "altref.ivf", "l1t3.ivf"} {
		t.Run(sample, func(t *testing.T) {
			t.Parallel()
			file := testfiles.Sample(t, "vp9/"+sample)
			path, send := announceSession(t, vp9.sourceOf(file))
			expectFFmpegToShow(t, file, path, send)
		})
	}
}

func TestAStockRtpbinDrivesGortpsink(t *testing.T) {
	t.Parallel()
	port := gsttest.FreePorts(t, 4)
	receiver := start(t, "rtpbin_receiver.py", fmt.Sprint(port), fmt.Sprint(port+2))
	gsttest.AwaitListener(t, port)
	sender := gsttest.New(t, "%s ! gortpsink name=sink port=%d bind-port=%d mtu=300", vp9.longSource(t), port, port+2)
	sender.SetState(gst.Playing)
	receiver.expectFrames(testfiles.IVF(t, testfiles.Sample(t, vp9.sample)))
	receiver.expectLine("lost")
	receiver.expectLine("transport-wide")
	gsttest.Await(t, "an estimate", func() bool {
		return sender.Stat("sink", "estimated-bitrate") > 0 && sender.Element("sink").Get("target-bitrate") != gst.Uint(0)
	})
}
