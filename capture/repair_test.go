package capture_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/capture"
	ct "gortp/test/kit/capturetest"
)

func TestRetransmissionsRepairTheirStream(t *testing.T) {
	a := run(65000, 4000, 0)
	again := ct.Retransmissions
	for name, test := range map[string]struct {
		in             [][]*rtp.Packet
		want           []*rtp.Packet
		repaired, lost int
	}{
		"a single one":                 {[][]*rtp.Packet{a[:2000], a[2001:2020], again(a[2000]), a[2020:]}, a, 1, 0},
		"one twice":                    {[][]*rtp.Packet{a[:2000], a[2001:2020], again(a[2000], a[2000]), a[2020:]}, a, 1, 0},
		"a long gap":                   {[][]*rtp.Packet{a[:2000], a[2400:2420], again(a[2000:2400]...), a[2420:]}, a, 400, 0},
		"before the gap shows":         {[][]*rtp.Packet{a[:2000], again(a[1999], a[2000]), a[2001:]}, a, 1, 0},
		"the first and the last":       {[][]*rtp.Packet{a[2:500], again(a[9], a[0], a[1], a[500])}, a[:501], 3, 0},
		"probes before their stream":   {[][]*rtp.Packet{again(a[0], a[0], a[0], a[0]), a[:50]}, a[:50], 0, 0},
		"a probe of an earlier packet": {[][]*rtp.Packet{a[30:60], again(a[40], a[5])}, a[30:60], 0, 0},
		"one that is too late": {
			[][]*rtp.Packet{a[:2000], a[2001:3500], again(a[3499], a[2000]), a[3500:]}, slices.Concat(a[:2000], a[2001:]), 0, 1,
		},
	} {
		var r recorder
		var video, rtx *capture.Stream
		input := bytes.NewReader(ct.Capture(slices.Concat(test.in...)...))
		_, err := capture.Scan(input, capture.Options{}, func(s *capture.Stream) capture.Receiver {
			if s.SSRC == ct.RTXSource {
				rtx = s
				return nil
			}
			video = s
			return &r
		})
		switch {
		case err != nil || rtx == nil || rtx.Repairs != video || !rtx.RTX:
			t.Errorf("%s: the streams are not tied, with the error %v", name, err)
		case !slices.Equal(r.got, numbers(test.want)) || video.Repaired.Count != test.repaired || video.Lost != test.lost ||
			video.Foreign.Count > 0:
			t.Errorf("%s: %d packets, %d repaired, %d lost", name, len(r.got)-1, video.Repaired.Count, video.Lost)
		}
	}
}

// GStreamer's payloaders are often given the same offsets, and VVC's headers read as small numbers.
func TestAStreamWithNearNumbersAndTimesIsNoRetransmission(t *testing.T) {
	first, second := run(0, 60, 0), ct.Sample(t, "vvc/lowdelay.266").Packets(t)[:60]
	for i, p := range second {
		p.PayloadType, p.Timestamp = 97, first[i].Timestamp
	}
	for _, s := range scan(t, ct.Capture(slices.Concat(first, second)...), nil, nil) {
		if s.RTX || s.Repaired.Count > 0 {
			t.Errorf("%v is taken for retransmissions, or repaired", s.Key)
		}
	}
}

func TestTheSDPTiesAStreamOfPadding(t *testing.T) {
	padding := ct.Retransmissions(run(0, 5, 0)...)
	for _, p := range padding {
		p.Payload, p.Padding, p.Header.PaddingSize = nil, true, 200
	}
	session := ct.Session(t, "m=video 9 RTP/AVPF 96 97", "a=rtpmap:96 H266/90000", "a=rtpmap:97 rtx/90000", "a=fmtp:97 apt=96",
		fmt.Sprintf("a=ssrc-group:FID %d %d", ct.SSRC, ct.RTXSource))
	streams := scan(t, ct.Capture(slices.Concat(padding, ct.Sample(t, "vvc/lowdelay.266").Packets(t))...), session, nil)
	if streams[0].Repairs != streams[1] {
		t.Errorf("got %+v", streams[0].Format)
	}
}
