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
	pts time.Duration
	set *v3c.ParameterSet
	// offset is the sum of the sizes of the frames before it in its queue, from any origin.
	offset int
	// arena has its first slice. Later ones may be in a newer one.
	arena *volume.Arena
	// discont says that data was lost before it, or in it.
	discont bool
	// broken says that it is known to be damaged.
	broken bool
	// origin says that a sequence begins with it.
	origin bool
}

// end is the offset of the frame after it.
func (f *frame) end() int { return f.offset + f.Size }

// unitCounts counts the units that a decoder cannot do without.
type unitCounts struct{ slices, sets int }

func (f *frame) unitCounts() unitCounts {
	f.dropDuplicates()
	return unitCounts{slices: f.Count(nalu.Kind.IsSlice), sets: f.Count(nalu.Kind.IsParameterSet)}
}

// extent gives the times of the first and the last of some frames in output order.
func extent(frames []*frame) (earliest, latest time.Duration) {
	earliest = forever
	latest = never
	for _, f := range frames {
		earliest = min(earliest, f.pts)
		latest = max(latest, f.pts)
	}
	return earliest, latest
}

// dropDuplicates removes the parameter sets that stock payloaders and
// depayloaders put into an access unit that has them already.
func (f *frame) dropDuplicates() {
	units := f.Units
	sets := make([][]byte, 0, 8)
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
