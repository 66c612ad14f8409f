package mux

import (
	"bytes"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// frame is a frame that waits for its group to end.
type frame struct {
	*volume.Frame
	pts      time.Duration
	set      *v3c.ParameterSet
	discont  bool // data was lost before it, or in it
	afterGap bool // it is later than the frame before would have it
	broken   bool
}

// weight counts the units that a decoder cannot do without.
func (f *frame) weight() int {
	f.dropDuplicates()
	return f.Count(nalu.Kind.IsSlice) + f.Count(nalu.Kind.IsParameterSet)
}

// dropDuplicates removes the parameter sets that stock payloaders and
// depayloaders put into an access unit that has them already.
func (f *frame) dropDuplicates() {
	units := f.Units
	var sets [][]byte
	delimiter := slices.IndexFunc(units, func(unit []byte) bool { return f.Codec.Kind(unit) == nalu.Delimiter })
	if delimiter > 0 { // it must be first
		units = slices.Concat(units[delimiter:delimiter+1], units[:delimiter], units[delimiter+1:])
	}
	f.Units = slices.DeleteFunc(units, func(unit []byte) bool {
		if !f.Codec.Kind(unit).IsParameterSet() || len(sets) >= volume.MaxSetupUnits {
			return false
		}
		if slices.ContainsFunc(sets, func(set []byte) bool { return bytes.Equal(set, unit) }) {
			return true
		}
		sets = append(sets, unit)
		return false
	})
}
