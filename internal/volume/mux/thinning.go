package mux

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// followThinning leaves out the frames of a point cloud's atlas that no video has, since a decoder pairs frames by counting.
// A sender or a forwarder has dropped their sublayer. Video that has lost them instead is flagged, and costs the group.
func (m *Muxer) followThinning(s span) {
	var shown []time.Duration
	for _, in := range m.inputs {
		if !in.Name.Type.IsVideo() {
			continue
		}
		if key := in.key(s); key == nil || key.Picture.Format.Sublayers < 2 {
			return
		}
		for _, f := range in.group() {
			shown = append(shown, f.pts)
		}
	}
	slices.Sort(shown)
	for _, in := range m.inputs {
		// Only where all are key frames is it certain that none refers to another.
		mayRefer := slices.ContainsFunc(in.group(), func(f *frame) bool { return !f.Key })
		if len(shown) == 0 || in.Name.Type != v3c.Atlas || in.sparse() || mayRefer {
			continue
		}
		in.leaveOut(func(f *frame) bool {
			i, _ := slices.BinarySearch(shown, f.pts-s.start.tolerance)
			return !f.discont && !f.broken && (i == len(shown) || shown[i] > f.pts+s.start.tolerance)
		})
	}
}

// leaveOut removes frames of the group, other than its first. Their parameter sets and an end of sequence stay.
func (in *Input) leaveOut(unwanted func(*frame) bool) {
	gone := map[*frame]bool{}
	var last *frame
	for _, f := range in.group() {
		if last == nil || !unwanted(f) {
			last = f
			continue
		}
		gone[f] = true
		for _, unit := range f.Units {
			if f.Codec.Kind(unit) == nalu.End {
				last.Units = append(last.Units, unit)
			}
		}
	}
	if len(gone) > 0 {
		in.queue = volume.LeaveOut(in.queue, func(f *frame) *volume.Frame { return f.Frame }, func(f *frame) bool { return gone[f] })
		in.cut -= len(gone)
		in.scan = max(in.scan-len(gone), 0)
	}
}
