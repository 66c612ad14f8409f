package editlist_test

import (
	"math"
	"testing"
	"time"

	"gortp/elements/internal/editlist"
	"gortp/internal/gst"
)

func TestAnAlignedKeyFrameIsInsideTheEditList(t *testing.T) {
	for rate, timescale := range map[gst.Fraction]float64{{Num: 24, Den: 1}: 2400, {Num: 15, Den: 2}: 750, {Num: 30000, Den: 1001}: 30000} {
		ticks := func(d time.Duration) float64 { return math.Round(d.Seconds() * timescale) }
		for i := range time.Duration(1000) {
			in := gst.Timing{PTS: time.Second + i*1234567, DTS: 7 + i*765431}
			at := editlist.Align(in, rate)
			if ticks(at.PTS)-ticks(at.DTS) < ticks(at.PTS-at.DTS) || at.PTS != in.PTS || at.DTS < in.DTS || ticks(at.DTS-in.DTS) > 1 {
				t.Fatalf("at %v, %v becomes %v", rate, in, at)
			}
		}
	}
}
