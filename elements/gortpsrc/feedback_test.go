package gortpsrc_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
)

func TestAStockSenderReadsItsReportsAndTransportWideFeedback(t *testing.T) {
	t.Parallel()
	const extension = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 2)
	writeSDP(t, location, "m=video %d RTP/AVPF 96\na=rtpmap:96 VP9/90000\na=extmap:3 %s\n", port, extension)
	packets := 0
	relay := &nettest.Relay{Delay: 10 * time.Millisecond, Lose: func(data []byte) bool {
		if rtpstream.IsRTCP(data) {
			return false
		}
		packets++
		return packets%5 == 0
	}}
	play(t, gsttest.New(t, "gortpsrc sdp-location=%s ! identity", location))
	// The statistics cover a short time, in which only large frames have enough packets.
	noisy := strings.Replace(camera, "ball", "snow", 1)
	sender := play(t, gsttest.New(t, "rtpbin name=b rtp-profile=avpf %s ! rtpvp9pay pt=96 mtu=200 "+
		"! application/x-rtp,extmap-3=(string)%s ! %s",
		noisy, extension, stockSession(t, 0, connect(t, relay, port))))
	session, ok := sender.Element("b").Part("get-session", 0)
	if !ok {
		t.Fatal("rtpbin has no session")
	}
	gsttest.Await(t, "feedback that shows the loss", func() bool {
		stats, _ := session.Get("twcc-stats").(gst.Structure)
		sent, _ := stats.Fields["bitrate-sent"].(gst.Uint)
		came, _ := stats.Fields["bitrate-recv"].(gst.Uint)
		return came < sent && 2*came > sent
	})
	measured := regexp.MustCompile(`rb-round-trip\W+uint\W+[1-9]`)
	gsttest.Await(t, "a round trip", func() bool {
		stats, _ := session.Get("stats").(gst.Structure)
		return measured.MatchString(fmt.Sprintf("%#v", stats.Fields["source-stats"]))
	})
}
