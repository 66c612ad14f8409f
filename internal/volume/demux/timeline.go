package demux

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// lookAhead is how many frames may come before one that is shown earlier.
const lookAhead = 64

var defaultRate = nalu.Ratio{Num: 25, Den: 1}

// timeline is where a stream stands in time. Its slots are volumetric frames,
// each divided among the stream's maps.
type timeline struct {
	first, next int   // the slots of the current batch are from first to before next
	highest     int32 // the order count of the last slot
	delay       int   // the most slots by which a frame has been decoded late
	nextDTS     time.Duration
	sparse      bool // it has no frame in some slots
}

// sequences cuts frames where order counting restarts.
func sequences(frames []*Frame) (runs [][]*Frame) {
	for len(frames) > 0 {
		n := 1
		for n < len(frames) && !frames[n].Picture.Restart && frames[n].Picture.Format != nil {
			n++
		}
		runs, frames = append(runs, frames[:n]), frames[n:]
	}
	return runs
}

func byOrder(a, b *Frame) int { return cmp.Compare(a.Picture.Order, b.Picture.Order) }

// settled reports whether no frame that is yet to come can be shown before one
// that has been read. A V3C unit may end anywhere, so it looks for holes in the
// last frames' order counts.
func (s *Stream) settled() bool {
	runs := sequences(s.frames[max(len(s.frames)-lookAhead, 0):])
	if len(runs) == 0 {
		return true
	}
	run, step := runs[len(runs)-1], int32(1)
	if format := run[0].Picture.Format; format == nil || format.Reorder == 0 {
		return true
	}
	if s.codec == volume.H264 {
		step = 2
	}
	orders := []int32{}
	if len(runs) == 1 && len(run) == len(s.frames) && !run[0].Picture.Restart {
		orders = append(orders, s.highest)
	}
	for _, f := range run {
		orders = append(orders, f.Picture.Order)
	}
	slices.Sort(orders)
	for i := max(len(orders)-nalu.MaxReorder, 1); i < len(orders); i++ {
		if orders[i]-orders[i-1] > step {
			return false
		}
	}
	return true
}

func (d *Demuxer) chooseRate() {
	for _, s := range d.Streams {
		if s.codec == volume.AtlasCodec && len(s.frames) > 0 && s.frames[0].Picture.Format != nil {
			d.Rate = cmp.Or(d.Rate, s.frames[0].Picture.Format.Rate)
		}
	}
	d.Rate = cmp.Or(d.Rate, defaultRate)
}

// place gives each frame its slot. A parameter set lines the streams up again,
// should one have lost frames.
func (d *Demuxer) place() {
	start, end := 0, 0
	for _, s := range d.Streams {
		if d.opened || s.codec != volume.AtlasCodec && len(s.frames) > 0 {
			start = max(start, (s.next+s.component.Maps-1)/s.component.Maps)
		}
	}
	var keys []int // the volumetric frames where the video has key frames
	for _, s := range d.Streams {
		if d.opened || s.codec == volume.AtlasCodec || s.Format == nil {
			s.next = max(s.next, start*s.component.Maps)
		}
		if s.first = s.next; s.codec != volume.AtlasCodec {
			s.placeDense()
			if frames := s.next / s.component.Maps; frames > end {
				end, keys = frames, s.keys()
			}
		}
	}
	for _, s := range d.Streams {
		if s.codec != volume.AtlasCodec {
			continue
		}
		short := s.first+len(s.frames) < end
		s.sparse = s.sparse || s.Name.Type == v3c.CommonAtlas || short && (len(s.frames) > 0 || !d.set.IsPointCloud())
		if short {
			s.placeSparse(keys, end)
		} else {
			s.placeDense()
		}
	}
}

func (s *Stream) keys() (frames []int) {
	for _, f := range s.frames {
		if f.Key {
			frames = append(frames, f.slot/s.component.Maps)
		}
	}
	return frames
}

// placeDense fills each slot, in output order.
func (s *Stream) placeDense() {
	for _, run := range sequences(s.frames) {
		for _, f := range slices.SortedStableFunc(slices.Values(run), byOrder) {
			f.slot, s.highest = s.next, f.Picture.Order
			s.next++
		}
	}
}

// placeSparse is for an atlas with fewer frames than the video, whose order counts
// then say when they apply. Its sequences begin with the video's, if they are as many.
func (s *Stream) placeSparse(keys []int, end int) {
	runs, left := sequences(s.frames), len(s.frames)
	for i, run := range runs {
		if len(keys) == len(runs) {
			s.next = max(s.next, keys[i])
		}
		run = slices.SortedStableFunc(slices.Values(run), byOrder)
		origin := s.next - int(run[0].Picture.Order)
		for _, f := range run {
			f.slot = max(s.next, min(origin+int(f.Picture.Order), end-left))
			s.next, left = f.slot+1, left-1
		}
	}
	s.next = max(s.next, end)
}

// stamp gives the frames their times, and adds gaps for the empty slots of a sparse stream.
func (s *Stream) stamp(rate nalu.Ratio) []*Frame {
	frames := s.frames
	at := func(slot int) time.Duration {
		high, low := bits.Mul64(uint64(max(slot, 0)), uint64(rate.Den)*uint64(time.Second))
		divisor := uint64(rate.Num) * uint64(s.component.Maps)
		t, _ := bits.Div64(high%divisor, low, divisor)
		return time.Duration(t &^ (1 << 63))
	}
	for i, f := range frames {
		f.PTS, f.Duration = at(f.slot), at(f.slot+1)-at(f.slot)
		s.delay = max(s.delay, s.first+i-f.slot)
	}
	if s.sparse && s.Format != nil {
		frames = s.withGaps(at)
	}
	// A DTS is never after the PTS of a frame that is yet to come, and never negative.
	for i, f := range slices.Backward(frames) {
		if f.DTS = f.PTS; i+1 < len(frames) {
			f.DTS = min(f.PTS, frames[i+1].DTS)
		}
	}
	if s.sparse {
		return frames
	}
	for i, f := range frames {
		f.DTS = min(f.DTS, max(at(s.first+i-s.delay), s.nextDTS))
		s.nextDTS = f.DTS + f.Duration/lookAhead
	}
	return frames
}

func (s *Stream) withGaps(at func(slot int) time.Duration) (frames []*Frame) {
	slot := s.first
	fill := func(end int) {
		if slot < end {
			frames, slot = append(frames, &Frame{Frame: &volume.Frame{}, PTS: at(slot), Duration: at(end) - at(slot)}), end
		}
	}
	filled := slices.SortedFunc(slices.Values(s.frames), func(a, b *Frame) int { return cmp.Compare(a.slot, b.slot) })
	for i, f := range s.frames {
		fill(filled[i].slot)
		frames, slot = append(frames, f), slot+1
	}
	fill(s.next)
	return frames
}
