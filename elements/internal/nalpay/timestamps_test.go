package nalpay_test

import (
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

func TestPicturesWithoutTheirOwnPTSBringOneWarning(t *testing.T) {
	const none = gst.NoTime
	for name, c := range map[string]struct {
		timing     func(i int, at time.Duration) gst.Timing
		timestamps int // how many different ones go out, of 60
		warning    string
	}{
		"no times":   {func(int, time.Duration) gst.Timing { return gst.Timing{PTS: none, DTS: none} }, 1, "without a PTS"},
		"only a DTS": {func(_ int, at time.Duration) gst.Timing { return gst.Timing{PTS: none, DTS: at} }, 60, "without a PTS"},
		"one PTS":    {func(int, time.Duration) gst.Timing { return gst.Timing{DTS: none} }, 1, "the same PTS"},
		"only a PTS": {func(_ int, at time.Duration) gst.Timing { return gst.Timing{PTS: at, DTS: none} }, 60, ""},
		"all but the first": {func(i int, at time.Duration) gst.Timing {
			if i == 0 {
				at = none
			}
			return gst.Timing{PTS: at, DTS: none}
		}, 60, ""},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(t *testing.T, f *format) {
				p := start(t, f, "")
				for i := range 60 {
					p.Push(gsttest.Buffer{Data: f.Join(f.Unit(nalu.IntraSlice, 3000, i)), Timing: c.timing(i, naltest.At(i).PTS)})
				}
				timestamps := map[uint32]bool{}
				for _, packet := range gsttest.Packets(t, p.Finish()) {
					timestamps[packet.Timestamp] = true
				}
				if len(timestamps) != c.timestamps {
					t.Errorf("%d timestamps went out, want %d", len(timestamps), c.timestamps)
				}
				warnings := p.Warnings()
				if c.warning == "" && len(warnings) == 0 {
					return
				}
				if c.warning == "" || len(warnings) != 1 || !strings.Contains(warnings[0], c.warning) || !strings.Contains(warnings[0], f.Short+"parse") {
					t.Errorf("warnings: %q", warnings)
				}
			})
		})
	}
}
