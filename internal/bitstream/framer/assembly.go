package framer

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// assembly is the state of grouping units into access units. A seek or a new
// segment resets all of it.
type assembly struct {
	origin int64 // where the input started or resumed
	// accessUnits is how many have begun since then.
	accessUnits int64
	current     partialFrame
	// previous is current before its last unit, in case that one is cut off.
	previous partialFrame
	lastUnit int64 // its offset
	torn     bool  // its head does not end as a whole unit must

	discont   bool
	needSets  bool // the next frame must bring the parameter sets
	needKey   bool // frames are dropped until a key frame
	oversized bool // the rest of a dropped access unit is still arriving

	format                    *nalu.Format
	lowestLayer, highestLayer uint8
	frameShape                frameShape
}

// run is a series of units.
type run struct {
	open    bool
	offset  int64
	stamp   Timing
	swapped bool
	hasSets bool
}

// partialFrame is an access unit that may not be complete.
type partialFrame struct {
	run
	boundary nalu.Boundary
	// next is the units that the boundary leaves undecided.
	next run

	pictures, slices int
	picture          nalu.Picture // the first
	key, intra       bool
	endsInSuffix     bool
	sets             []nalu.Unit // at its last picture
	setsVersion      uint64
	entrySets        []nalu.Unit // at its first slice
}

// end is where the access unit stops if no more of its slices come.
func (d *partialFrame) end(offset int64) int64 {
	if d.next.open {
		return d.next.offset
	}
	return offset
}

func (r *run) begin(u *unit) {
	if !r.open {
		*r = run{open: true, offset: u.offset, stamp: u.stamp, swapped: u.swapped}
	}
}

func (f *Framer) addUnit(u *unit) {
	head := f.codec.Unit(u.head)
	position := f.analyzer.Analyze(u.head)
	kind := f.codec.kindOf(&head, position)
	if f.oversized && !kind.IsPrefix() && position != nalu.NextAccessUnit {
		return
	}
	d := &f.current
	if d.boundary.EndsBefore(position) {
		f.closeFrame(d.end(u.offset))
	}
	f.oversized = false
	if f.input != nalu.AnnexB {
		f.previous = *d
	}
	f.lastUnit = u.offset
	f.torn = f.codec.isTorn(u.head)
	d.begin(u)
	d.boundary.Add(kind)

	switch {
	case kind.IsSlice():
		f.addSlice(head.Header, kind, position)
	case kind.IsPrefix():
		owner := &d.run
		if d.boundary.Undecided() > 0 {
			owner = &d.next
			owner.begin(u)
		}
		owner.hasSets = owner.hasSets || head.Kind.IsParameterSet() || head.Kind == nalu.OperatingPoint
	default:
		d.endsInSuffix = true
	}
	if paramsets.IsSet(f.codec.Codec, head.Header) {
		f.sets.store.Put(&head)
	}
}

func (f *Framer) addSlice(h nalu.Header, kind nalu.Kind, position nalu.Position) {
	d := &f.current
	d.hasSets = d.hasSets || d.next.hasSets
	d.next = run{}
	d.endsInSuffix = false
	d.slices++
	if position == nalu.SamePicture && d.pictures > 0 {
		return
	}
	picture := f.analyzer.Picture()
	layer := f.codec.Layer.Get(h)
	d.pictures++
	if d.pictures == 1 {
		f.accessUnits++
		d.picture = picture
		d.key = kind.IsKey() && !picture.Mixed && position != nalu.SamePicture && layer <= f.lowestLayer
		d.intra = d.key && kind == nalu.IntraSlice
		if picture.Restart && d.key {
			f.highestLayer = layer
		}
		if f.needSets || d.key && f.maySeekTo(d.offset) {
			d.entrySets = f.sets.store.Snapshot()
		}
	}
	d.sets = f.sets.list()
	d.setsVersion = f.sets.listedVersion
	f.sets.store.NextAccessUnit()
	if picture.Format == nil {
		return
	}
	f.begun = true
	f.lowestLayer = min(f.lowestLayer, layer)
	if layer >= f.highestLayer {
		f.format = picture.Format
		f.highestLayer = layer
	}
}

// closeFrame ends the current access unit, and starts the next with the prefix
// units that have come since its last slice.
func (f *Framer) closeFrame(end int64) {
	d := &f.current
	switch {
	case f.format == nil:
		if d.pictures > 0 && (f.begun || f.timed) {
			f.hooks.Warn("Dropped a picture whose parameter sets have not arrived")
		}
		f.drop()
	case f.needKey && !d.key:
		f.drop()
	default:
		f.frameShape.learn(d)
		f.deliver(d, end)
	}
	*d = partialFrame{run: d.next}
	f.previous = *d
}

func (f *Framer) deliver(d *partialFrame, end int64) {
	e := f.timeline.prepare()
	e.Frame = Frame{
		Offset: d.offset, Size: int(end - d.offset), Timing: f.stamps.take(d.stamp),
		Key: d.key, Discont: f.discont, Format: f.format, Rate: f.rate(),
		Sets: d.sets, SetsVersion: d.setsVersion, framing: f.input, swapped: d.swapped, entrySets: d.entrySets,
	}
	switch {
	case f.needSets:
		e.needs = slices.Concat(d.entrySets, f.sets.announced)
	case f.outOfBand && d.key:
		e.needs = d.sets
	}
	e.HasSets = d.hasSets || len(e.needs) > 0
	if e.Rate.Num == 0 && !f.stamps.hasPTS {
		e.Rate = defaultRate
	}
	f.discont = false
	f.needSets = false
	f.needKey = false
	f.timeline.add(e, d.picture, d.intra)
}

// rate ignores a stream's own rate when that is a clock's and not a picture's.
func (f *Framer) rate() nalu.Ratio {
	if f.settings.Rate.Num > 0 {
		return f.settings.Rate
	}
	if f.format.Rate.IsPictureRate() {
		return f.format.Rate
	}
	return nalu.Ratio{}
}

// drop notes that an access unit is not delivered, with whatever sets it held.
func (f *Framer) drop() {
	f.discont = true
	f.needSets = true
}

// closeAll delivers everything before end, where the input stops or breaks.
// Prefix units that no picture follows become a frame of their own.
func (f *Framer) closeAll(end int64) {
	if end <= f.lastUnit && f.current.open {
		f.current = f.previous // the last unit is incomplete
	}
	for f.current.open && f.current.offset < end {
		f.closeFrame(f.current.end(end))
	}
	f.current = partialFrame{}
	f.previous = partialFrame{}
}

// damaged notes that no unit starts at an offset where one should.
func (f *Framer) damaged(offset int64) {
	if f.begun {
		f.hooks.Warn("The stream is damaged at byte %d, which is not the start of a NAL unit: looking for the next", offset)
	}
	f.closeAll(offset)
	f.discont = true
}

// enforceSize drops an access unit that has outgrown its limit.
func (f *Framer) enforceSize() {
	d := &f.current
	if !d.open || f.offset-d.offset <= MaxFrameSize {
		return
	}
	if d.next.open && d.next.offset-d.offset <= MaxFrameSize {
		f.closeFrame(d.next.offset)
		f.enforceSize()
		return
	}
	f.hooks.Warn("Dropped an access unit at byte %d that is over the limit of %d MiB", d.offset, MaxFrameSize>>20)
	f.drop()
	f.current = partialFrame{}
	f.previous = partialFrame{}
	f.oversized = true
	f.timeline.drain() // or the frames before it would keep all that follows
}
