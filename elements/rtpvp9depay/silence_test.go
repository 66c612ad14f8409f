package rtpvp9depay_test

import (
	"fmt"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func plainPackets(t *testing.T) []gsttest.Buffer {
	t.Helper()
	return gsttest.New(t, "filesrc location=%s ! ivfparse ! gortpvp9pay mtu=60000", testfiles.Sample(t, "vp9/plain.ivf")).Run()
}

func TestAStreamThatGivesNothingIsExplained(t *testing.T) {
	vp8 := "videotestsrc num-buffers=10 ! video/x-raw,width=64,height=64 ! vp8enc deadline=1 ! rtpvp8pay picture-id-mode=%d"
	for name, c := range map[string]struct {
		in     []gsttest.Buffer
		phrase string
	}{
		"VP8":                  {gsttest.New(t, vp8, 0).Run(), "do not look like VP9"},
		"VP8 with picture IDs": {gsttest.New(t, vp8, 2).Run(), "do not look like VP9"},
		"no key frame":         {plainPackets(t)[1:25], "no key frame has come yet"},
	} {
		for _, wait := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " waiting ", wait), func(t *testing.T) {
				p := gsttest.New(t, "gortpvp9depay wait-for-keyframe=%t", wait).Start(rtpCaps)
				p.Push(c.in...).Finish()
				if got := p.Warnings(); len(got) != 1 || !strings.Contains(got[0], c.phrase) {
					t.Errorf("got the warnings %q, want one with %q", got, c.phrase)
				}
			})
		}
	}
}

func TestTheFirstKeyFrameIsAskedFor(t *testing.T) {
	in := plainPackets(t)
	for _, wait := range []bool{false, true} {
		for join, asks := range []bool{false, true} {
			p := gsttest.New(t, "gortpvp9depay wait-for-keyframe=%t", wait).Start(rtpCaps)
			p.Push(in[join:]...).Finish()
			if len(p.KeyRequests()) > 0 != asks || len(p.Warnings()) > 0 {
				t.Errorf("joined at %d, waiting %t: the requests %v and the warnings %q", join, wait, p.KeyRequests(), p.Warnings())
			}
		}
	}
}
