package v3cdemux

import (
	"cmp"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/internal/volume/demux"
)

// groupTimes keeps the times of input that has them. Caps with a framerate, as
// v3cmux and rtpv3csrc give, say that each buffer is a group of frames with the
// time of its first. Counting frames would make all late after a dropped group.
type groupTimes struct {
	used bool
	rate gst.Fraction
	// base is the running time of the output segment's start.
	base time.Duration
	// start is the time of the group in hand, while isDue.
	start time.Duration
	isDue bool
	// shift is added to the times that the demuxer has counted.
	shift time.Duration
}

func (d *element) beginGroup(in gst.Input) {
	g := &d.groups
	g.start = d.upstream.RunningTime(in.Timing().PTS) - g.base
	g.isDue = g.start >= 0
	if g.rate.Num > 0 {
		d.demuxer.Rate = nalu.NewRatio(uint64(g.rate.Num), uint64(g.rate.Den))
	}
	for _, out := range d.outputs {
		out.hasBuffer = out.hasBuffer && !in.Has(gst.Discont)
	}
}

// place moves a batch of frames to its time.
func (g *groupTimes) place(items []demux.Item) {
	if g.isDue {
		g.isDue = false
		first := slices.MinFunc(items, func(a, b demux.Item) int { return cmp.Compare(a.PTS, b.PTS) })
		// Less than this is the rounding of timestamps, and would only make the frames uneven.
		if shift := g.start - first.PTS; (shift - g.shift).Abs() > time.Millisecond {
			g.shift = shift
		}
	}
	for _, item := range items {
		item.PTS = max(item.PTS+g.shift, 0)
		item.DTS = max(item.DTS+g.shift, 0)
	}
}
