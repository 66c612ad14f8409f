package evc_test

import (
	"errors"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

// In the Main samples, as xeve makes them, picture 16 of sublayer 0 refers to picture 4 of sublayer 1.
func TestThinningKeepsASublayerThatLowerOnesReferTo(t *testing.T) {
	f := naltest.EVC
	for _, c := range []struct {
		sample       string
		chosen, want uint8
	}{{"main.evc", 0, 1}, {"tiles.evc", 0, 1}, {"main.evc", 1, 1}, {"main.evc", 2, 2}, {"baseline.evc", 0, 0}} {
		stream := f.Sample(t, c.sample)
		var warnings []error
		thinning := f.NewPacketizer()
		thinning.MaxTemporalLayer = int(c.chosen)
		thinning.OnWarning = func(err error) { warnings = append(warnings, err) }
		sent := f.NewReceiver().Finish(f.Send(t, thinning, stream...)...)

		r := f.NewReceiver()
		r.MaxTemporalLayer = int(c.chosen)
		naltest.SameAccessUnits(t, r.Finish(f.Send(t, f.NewPacketizer(), stream...)...), sent...)

		var highest uint8
		for _, units := range sent {
			highest = max(highest, f.Temporal.Get(nalu.HeaderOf(units[len(units)-1])))
		}
		if highest != c.want {
			t.Errorf("%+v: the highest sublayer is %d", c, highest)
		}
		for _, got := range [][]error{warnings, r.Warnings} {
			if len(got) != int(c.want-c.chosen) || len(got) > 0 && !errors.Is(got[0], nal.ErrSublayerKept) {
				t.Errorf("%+v: the warnings are %v", c, got)
			}
		}
	}
}
