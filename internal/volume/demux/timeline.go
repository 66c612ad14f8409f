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

// maxVideoRate is the highest rate in a video's VUI that is taken for a frame rate, and not for a time base.
const maxVideoRate = 300

// alignment says when an atlas sequence begins, if the video's key picture has leading pictures.
// A stream shows that with its first key picture, and a join resets it.
type alignment uint8

const (
	unknown      alignment = iota
	atKeyPicture           // as MPEG's encoder for MIV has it
	atFirstShown           // each group of frames was coded on its own
)

// timeline is where a stream stands in time. Its slots are volumetric frames,
// each divided among the stream's maps.
type timeline struct {
	first, next int   // the slots of the current batch are from first to before next
	highest     int32 // the order count of the last slot
	origin      int   // the slot of order count 0 in the current sequence
	delay       int   // the most slots by which a frame has been decoded late
	nextDTS     time.Duration
	sparse      bool // it has no frame in some slots
	alignment   alignment
}

// sequences cuts frames where order counting restarts.
func sequences(frames []*Frame) (runs [][]*Frame) {
	for len(frames) > 0 {
		n := 1
		for n < len(frames) && !frames[n].Picture.Restart && frames[n].Picture.Format != nil {
			n++
		}
		runs = append(runs, frames[:n])
		frames = frames[n:]
	}
	return runs
}

func byOrder(a, b *Frame) int { return cmp.Compare(a.Picture.Order, b.Picture.Order) }

// inOutputOrder may give the run itself.
func inOutputOrder(run []*Frame) []*Frame {
	if !slices.IsSortedFunc(run, byOrder) {
		run = slices.Clone(run)
		slices.SortStableFunc(run, byOrder)
	}
	return run
}

// settled reports whether no frame that is yet to come can be shown before one
// that has been read. A V3C unit may end anywhere, so it looks for holes in the
// last frames' order counts.
func (s *Stream) settled() bool {
	runs := sequences(s.frames[max(len(s.frames)-lookAhead, 0):])
	if len(runs) == 0 {
		return true
	}
	run := runs[len(runs)-1]
	if format := run[0].Picture.Format; format == nil || format.Reorder == 0 {
		return true
	}
	step := int32(1)
	if s.codec == volume.H264 {
		step = 2
	}
	orders := make([]int32, 0, lookAhead+1)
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

// chooseRate takes the rate of an atlas or the common atlas, else that of a video. Encoders do not
// agree on what a video with several maps should state, so only one with a single map is asked.
func (d *Demuxer) chooseRate() {
	var atlas, video nalu.Ratio
	for _, s := range d.Streams {
		if len(s.frames) == 0 || s.frames[0].Picture.Format == nil {
			continue
		}
		switch rate := s.frames[0].Picture.Format.Rate; {
		case s.codec == volume.AtlasCodec:
			atlas = cmp.Or(atlas, rate)
		case s.component.Maps == 1 && rate.Num >= rate.Den && rate.Num <= maxVideoRate*rate.Den:
			video = cmp.Or(video, rate)
		}
	}
	d.Rate = cmp.Or(d.Rate, atlas, video, defaultRate)
}

// place gives each frame its slot. A parameter set lines the streams up again,
// should one have lost frames.
func (d *Demuxer) place() {
	start := 0
	for _, s := range d.Streams {
		if d.opened && !s.sparse || s.codec != volume.AtlasCodec && len(s.frames) > 0 {
			start = max(start, (s.next+s.component.Maps-1)/s.component.Maps)
		}
	}
	for _, s := range d.Streams {
		if d.opened || s.codec == volume.AtlasCodec || s.Format == nil {
			s.next = max(s.next, start*s.component.Maps-s.leadIn())
		}
		s.first = s.next
	}
	end := 0
	var keys []int // the volumetric frames where the video begins sequences
	for _, s := range d.Streams {
		if s.codec == volume.AtlasCodec {
			continue
		}
		s.placeDense()
		if frames := s.next / s.component.Maps; frames > end {
			end = frames
			keys = s.keys()
		}
	}
	for _, s := range d.Streams {
		if s.codec == volume.AtlasCodec {
			s.placeAtlas(keys, end, d.set.IsPointCloud())
		}
	}
}

// leadingCount gives how many frames follow the first and are shown before it.
func leadingCount(frames []*Frame) (n int) {
	for n+1 < len(frames) && !frames[n+1].Key && byOrder(frames[n+1], frames[0]) < 0 {
		n++
	}
	return n
}

// leadIn gives how many pictures of the batch may be shown before the atlas's first frame in it.
func (s *Stream) leadIn() int {
	if s.alignment != atKeyPicture {
		return 0
	}
	return leadingCount(s.frames)
}

func (s *Stream) keys() (frames []int) {
	for i, f := range s.frames {
		if !f.Key {
			continue
		}
		slot := f.slot
		if s.alignment == atFirstShown {
			slot -= leadingCount(s.frames[i:])
		}
		frames = append(frames, slot/s.component.Maps)
	}
	return frames
}

// placeDense fills each slot, in output order.
func (s *Stream) placeDense() {
	if s.alignment == unknown && len(s.frames) > 0 {
		s.alignment = atKeyPicture
		if leadingCount(s.frames) > 0 {
			s.alignment = atFirstShown
		}
	}
	for _, run := range sequences(s.frames) {
		for _, f := range inOutputOrder(run) {
			f.slot = s.next
			s.highest = f.Picture.Order
			s.origin = f.slot - int(f.Picture.Order)
			s.next++
		}
	}
}

// placeAtlas is given the video's key frames, and the volumetric frame where the video of the batch ends.
func (s *Stream) placeAtlas(keys []int, end int, pointCloud bool) {
	surplus := s.first + len(s.frames) - end
	switch {
	case surplus == 0, surplus > 0 && (pointCloud || end == 0):
		s.placeDense()
	case pointCloud:
		s.placeSparse(keys, end)
	default:
		// With an open GOP, the last atlas frames are for leading pictures of the next batch.
		s.placeSparse(keys, end+max(lookAhead, surplus))
	}
	s.next = max(s.next, end)
	hasHoles := s.next-s.first > len(s.frames)
	if s.Name.Type == v3c.CommonAtlas || hasHoles && (len(s.frames) > 0 || !pointCloud) {
		s.sparse = true
	}
}

// placeSparse is for an atlas without a frame for each of the video's, whose order counts then say
// when they apply, up to a limit. Its sequences begin with the video's, if they are as many.
func (s *Stream) placeSparse(keys []int, limit int) {
	restarts := 0
	for _, f := range s.frames {
		if f.Picture.Restart {
			restarts++
		}
	}
	if restarts != len(keys) {
		keys = nil
	}
	left := len(s.frames)
	for _, run := range sequences(s.frames) {
		restart := run[0].Picture.Restart
		run = inOutputOrder(run)
		if restart && len(keys) > 0 {
			s.next = max(s.next, keys[0])
			keys = keys[1:]
		}
		if restart {
			s.origin = s.next - int(run[0].Picture.Order)
		}
		for _, f := range run {
			f.slot = max(s.next, min(s.origin+int(f.Picture.Order), limit-left))
			s.next = f.slot + 1
			left--
		}
	}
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
		f.PTS = at(f.slot)
		f.Duration = at(f.slot+1) - f.PTS
		s.delay = max(s.delay, s.first+i-f.slot)
	}
	if s.sparse && s.Format != nil {
		frames = s.withGaps(at)
	}
	// A DTS is never after the PTS of a frame that is yet to come, and never negative.
	for i, f := range slices.Backward(frames) {
		f.DTS = f.PTS
		if i+1 < len(frames) {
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
			frames = append(frames, newGap(at(slot), at(end)))
			slot = end
		}
	}
	filled := slices.SortedFunc(slices.Values(s.frames), func(a, b *Frame) int { return cmp.Compare(a.slot, b.slot) })
	for i, f := range s.frames {
		fill(filled[i].slot)
		frames = append(frames, f)
		slot++
	}
	fill(s.next)
	return frames
}
