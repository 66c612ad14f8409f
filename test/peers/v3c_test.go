package peers_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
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

// serveV3C serves the sample over and over. It gives the URL, and a client's links
// from rtspsrc to v3cmux. Those name their capsfilter: with bare caps, the delayed
// links race and now and then leave a pad unlinked.
func serveV3C(t *testing.T) (url, links string) {
	t.Helper()
	var serve, play strings.Builder
	for i, pad := range components {
		codec := "h265"
		if i == 0 {
			codec = "v3c"
		}
		fmt.Fprintf(&serve, " demux.%s ! queue ! rtp%spay name=pay%d pt=%d", pad, codec, i, 96+i)
		fmt.Fprintf(&play, " rtsp. ! capsfilter caps=application/x-rtp,payload=%d ! rtp%sdepay ! queue ! mux.%s", 96+i, codec, pad)
	}
	return start(t, "server.py", fmt.Sprintf("( filesrc location=%s ! v3cdemux name=demux %s )", v3c.longFile(t), &serve)).next("url"), play.String()
}

func TestALateRTSPClientGetsWholeGroups(t *testing.T) {
	t.Parallel()
	url, links := serveV3C(t)
	join := func(properties string) *host {
		return start(t, "player.py", fmt.Sprintf(
			"rtspsrc name=rtsp location=%s add-reference-timestamp-meta=true %s v3cmux name=mux ntp-sync=true ! appsink name=out %s", url, properties, links))
	}
	// The first client keeps the stream going, so its output must be read.
	first := join("")
	first.frame()
	go func() {
		for first.lines.Scan() {
		}
	}()
	late := join("protocols=tcp")
	var stream []byte
	for range 6 {
		group, _ := late.frame()
		stream = append(stream, group...)
	}
	// The groups go on from whichever came first.
	const unitsInGroup = 5
	cloud, got := slices.Repeat(vt.PointCloud(t), 3), vt.Read(t, stream)
	for from := 0; from < 3*unitsInGroup; from += unitsInGroup {
		if reflect.DeepEqual(got, cloud[from:from+6*unitsInGroup]) {
			return
		}
	}
	vt.Same(t, stream, cloud[:6*unitsInGroup])
}

func TestAWholeV3CStreamOverRTSP(t *testing.T) {
	t.Parallel()
	url, links := serveV3C(t)
	client := start(t, "player.py", fmt.Sprintf(
		"rtspsrc name=rtsp location=%s protocols=tcp buffer-mode=none latency=200 v3cmux name=mux ! appsink name=out %s", url, links))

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
