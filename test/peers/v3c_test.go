package peers_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/internal/testkit/gsttest"
	"gortp/internal/testkit/testfiles"
	vt "gortp/internal/testkit/volumetest"
)

// components are the pads of the V3C sample, in the order of its m= lines.
var components = []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"}

// checkCaps checks that an atlas has come with what only SDP can carry: the
// V3C parameter set and the unit header.
func (f format) checkCaps(t *testing.T, receiver *host) {
	t.Helper()
	if f != v3c {
		return
	}
	for _, want := range []string{fmt.Sprintf("%x", vt.PointCloud(t)[0].Parts[0]), "vuh_data=(buffer)08000000"} {
		if !strings.Contains(fmt.Sprint(receiver.seen), want) {
			t.Errorf("%s is in none of %q", want, receiver.seen)
		}
	}
}

// Links from pads that several threads add name their capsfilter. With bare caps,
// the delayed links race and now and then leave a pad unlinked.
func TestAWholeV3CStreamOverRTSP(t *testing.T) {
	t.Parallel()
	var serve, play strings.Builder
	for i, pad := range components {
		codec := "h265"
		if i == 0 {
			codec = "v3c"
		}
		fmt.Fprintf(&serve, " demux.%s ! queue ! rtp%spay name=pay%d pt=%d", pad, codec, i, 96+i)
		fmt.Fprintf(&play, " rtsp. ! capsfilter caps=application/x-rtp,payload=%d ! rtp%sdepay ! queue ! mux.%s", 96+i, codec, pad)
	}
	url := start(t, "server.py", fmt.Sprintf("( filesrc location=%s ! v3cdemux name=demux %s )", v3c.longFile(t), &serve)).next("url")
	client := start(t, "player.py", fmt.Sprintf(
		"rtspsrc name=rtsp location=%s protocols=tcp buffer-mode=none latency=200 v3cmux name=mux ! appsink name=out %s", url, &play))

	var stream []byte
	for range 3 { // the sample's groups of frames
		group, _ := client.frame()
		stream = append(stream, group...)
	}
	vt.Same(t, stream, vt.PointCloud(t))
}

// GStreamer's SDP reader lets a line's a=v3cfmtp hide the session's.
func TestSDPDemuxTakesTheFileOfAV3CSession(t *testing.T) {
	t.Parallel()
	path, port := filepath.Join(t.TempDir(), "session.sdp"), gsttest.FreePorts(t, 2*len(components))
	const sender = "filesrc location=%s ! rtpv3csink host=127.0.0.1 port=%d"
	gsttest.Launch(t, sender+" sdp-location=%s", testfiles.Sample(t, v3c.sample), port, path) // to nobody, for the file
	player := start(t, "player.py", "filesrc location="+path+" ! sdpdemux name=sdp timeout=0"+
		" sdp. ! capsfilter caps=application/x-rtp,media=application ! decodebin caps=video/x-atlas ! appsink name=out"+
		strings.Repeat(" sdp. ! capsfilter caps=application/x-rtp,media=video ! rtph265depay ! fakesink async=false", len(components)-1))
	for i := range components {
		awaitListener(t, port+2*i)
	}
	// A long stream, since at a BYE sdpdemux drops what its jitter buffers hold.
	gsttest.New(t, sender, v3c.longFile(t), port).SetState(gst.Playing)
	player.expectFrames(v3c.frames(t, v3c.source(t)))
	v3c.checkCaps(t, player)
}
