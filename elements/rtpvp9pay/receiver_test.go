package rtpvp9pay_test

import (
	"fmt"
	"testing"

	"gortp/test/kit/gsttest"
)

// The sample has 60 pictures at 30 a second, in layers of 20, 80 and 300 macroblocks.
func TestReceiversLimitsChooseLayers(t *testing.T) {
	for _, c := range []struct{ properties, input, receiver, want string }{
		{"", ",framerate=30/1", ",max-fr=30,max-fs=300", "60 pictures up to layer 2, at 30, with 0 warnings"},
		{"", ",framerate=30/1", ",max-fs=299", "60 pictures up to layer 1, at 30, with 0 warnings"},
		{"", ",framerate=30/1", ",max-fr=15,max-fs=79", "30 pictures up to layer 0, at , with 0 warnings"},
		{"", "", ",max-fr=14", "15 pictures up to layer 2, at , with 0 warnings"},
		{"", ",framerate=30/1", ",max-fr=5,max-fs=19", "15 pictures up to layer 0, at , with 2 warnings"},
		{"max-temporal-layer=0 max-spatial-layer=0", ",framerate=30/1", ",max-fr=15,max-fs=80", "15 pictures up to layer 0, at , with 0 warnings"},
		{"max-temporal-layer=0", ",framerate=30/1", "", "15 pictures up to layer 2, at 7.5, with 0 warnings"},
	} {
		p := gsttest.New(t, "gortpvp9pay scalability-mode=L3T3 %s ! application/x-rtp%s", c.properties, c.receiver)
		count, top := 0, uint8(0)
		for _, frame := range starts(t, p.Start(vp9Caps+c.input).Push(pictures(t, "l3t3")...).Finish()) {
			top = max(top, frame.SID)
			if frame.marker {
				count++
			}
		}
		rate, _ := p.Caps().Text("a-framerate")
		if got := fmt.Sprintf("%d pictures up to layer %d, at %s, with %d warnings", count, top, rate, len(p.Warnings())); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
