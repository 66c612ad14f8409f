// Package demux takes a V3C sample stream apart into timestamped components.
package demux

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// Frame is an access unit of one component or, with no Units, a time without one.
type Frame struct {
	*volume.Frame
	// PTS is the time of the volumetric frame, plus a fraction of a frame for a
	// later map in the same stream.
	PTS, DTS, Duration time.Duration

	slot int // its place in output order
}

// IsGap reports whether the frame stands for a time without one.
func (f *Frame) IsGap() bool { return len(f.Units) == 0 }

func newGap(start, end time.Duration) *Frame {
	return &Frame{Frame: &volume.Frame{}, PTS: start, DTS: start, Duration: end - start}
}

// Item is a frame of a stream.
type Item struct {
	Stream *Stream
	*Frame
}

// Demuxer takes a sample stream apart. It works in batches, as a rule a group of
// frames each, since the components follow one another in the stream.
type Demuxer struct {
	// Rate is in volumetric frames a second. Zero means the atlas's own, else the video's, else 25.
	Rate nalu.Ratio
	// MaxBytes bounds a V3C unit, and what is held back to make a batch.
	MaxBytes int
	// Warn is told of damage that the stream survives.
	Warn func(error)
	// Streams are the components that have appeared, in that order.
	Streams []*Stream

	context
	splitter v3c.Splitter
	// from is the time before which frames are left out, after a seek.
	from time.Duration

	// headsOnly keeps just the start of each slice, for a caller that wants only the frames' times.
	headsOnly bool

	// bytes is the size of the batch being read, and lent that of the last batch's frames that await Release.
	bytes, lent int
	reclaimer   volume.Reclaimer
	arena       volume.Arena

	groupEnded bool // EndGroup has been called since the last Write
	finished   bool // what follows the last whole unit has been read
	damaged    bool // Warn has been called
	err        error
}

// context is what a batch needs from those before it, beside the streams.
type context struct {
	sets    [16]*v3c.ParameterSet
	set     *v3c.ParameterSet // the active one
	opened  bool              // a parameter set has come since the last batch
	batches int
	joins   int // of the splitter, at the last unit that was read
}

// Write adds bytes of the stream, cut anywhere.
func (d *Demuxer) Write(data []byte) {
	d.groupEnded = false
	if d.err == nil {
		d.splitter.Write(data)
	}
}

// EndGroup says that what has been written ends a group of frames, which need wait for nothing more.
func (d *Demuxer) EndGroup() { d.groupEnded = true }

// End says that no more will be written.
func (d *Demuxer) End() { d.splitter.Ended = true }

// Next gives the next batch of frames, in order of DTS across the streams, or
// none if it needs more data. An error is final, and follows all that came before it.
func (d *Demuxer) Next() ([]Item, error) {
	d.splitter.MaxUnitSize = d.MaxBytes
	if d.lent > 0 { // the caller keeps frames
		d.arena, d.lent = volume.Arena{}, 0
	} else if d.bytes == 0 {
		d.arena.Reset()
	}
	d.noteHeld(0)
	for d.err == nil {
		ready, waits := d.step()
		if waits {
			break
		}
		if !ready {
			continue
		}
		if items := d.batch(); len(items) > 0 {
			return items, nil
		}
	}
	if d.err == nil && d.splitter.Ended {
		d.readRest()
	}
	if d.err == nil && !d.splitter.Ended && !d.groupEnded {
		return nil, nil
	}
	if items := d.batch(); len(items) > 0 {
		return items, nil
	}
	if d.err == nil && d.batches == 0 && d.splitter.Ended {
		d.err = errors.New("the V3C sample stream has no frames")
	}
	return nil, d.err
}

// Declared names the components that the parameter set declares. There must have been a batch.
func (d *Demuxer) Declared() []volume.Name { return volume.Names(d.set.Components) }

// Absent names the components that the parameter set declares and a stream has ended without, if a cut or
// damage may be the cause. A longer, sound stream does without them on purpose (RFC 10034 section 9.4.1).
func (d *Demuxer) Absent() []volume.Name {
	if !d.finished || d.set == nil || d.batches > 1 && !d.damaged {
		return nil
	}
	return slices.DeleteFunc(d.Declared(), func(name volume.Name) bool {
		return slices.ContainsFunc(d.Streams, func(s *Stream) bool { return s.Name == name && s.Format != nil })
	})
}

func (d *Demuxer) warn(err error) {
	d.damaged = true
	d.Warn(err)
}

// step reads a unit, unless that begins the next batch. It reports whether
// the current batch is ready to go out, or waits for more data.
func (d *Demuxer) step() (ready, waits bool) {
	if h, size, _ := d.splitter.Peek(); size > 0 && d.bytes > 0 && d.beginsBatch(h, size) {
		return true, false
	}
	unit, ok, err := d.splitter.Next()
	if !ok {
		d.err = err
		return false, true
	}
	d.err = d.read(unit, false)
	d.noteHeld(0)
	return d.complete(), false
}

// Release takes away the units of an item that the caller has done with, so that their
// memory is used again, or goes frame by frame. A caller need not use it.
func (d *Demuxer) Release(item Item) {
	item.Units = nil
	d.lent -= item.Size
	d.noteHeld(0)
}

// noteHeld takes the bytes that the demuxer holds besides its frames.
func (d *Demuxer) noteHeld(other int) { d.reclaimer.Note(d.bytes+d.lent+other, d.MaxBytes) }

// readRest takes the whole frames of a unit that is cut off.
func (d *Demuxer) readRest() {
	if d.finished {
		return
	}
	d.finished = true
	unit, err := d.splitter.Rest()
	if err == nil {
		return
	}
	if unit.Header.Type != v3c.ParameterSetUnit {
		d.err = d.read(unit, true)
		d.noteHeld(0)
	}
	if d.batches == 0 && d.frameCount() == 0 {
		d.err = err
	} else {
		d.warn(err)
	}
}

func (d *Demuxer) beginsBatch(h v3c.Header, size int) bool {
	if h.Type == v3c.ParameterSetUnit || d.bytes+size > d.MaxBytes || d.frameCount() >= volume.MaxFrames(d.MaxBytes) {
		return true
	}
	if set := d.sets[h.ParameterSetID]; set != nil && !v3c.SameParameterSet(set.Bytes, d.set.Bytes) {
		return true
	}
	if s := d.find(h); s == nil || !s.present {
		return false
	}
	for _, c := range d.set.Components {
		if s := d.find(c.Header); c.Header.Type.IsVideo() && (s == nil && d.batches == 0 || s != nil && !s.ready()) {
			return false
		}
	}
	return true
}

// frameCount counts the frames of the batch being read.
func (d *Demuxer) frameCount() (n int) {
	for _, s := range d.Streams {
		n += len(s.frames)
	}
	return n
}

// complete reports whether a batch can go out before the next one begins. The first
// waits for every component that is declared, and later ones for those that it had.
// A sparse one may be left out, if its place is before another that has come.
func (d *Demuxer) complete() bool {
	isAbsent := func(c v3c.Component) bool { return d.find(c.Header) == nil }
	if len(d.Streams) == 0 || d.batches == 0 && slices.ContainsFunc(d.set.Components, isAbsent) {
		return false
	}
	last := d.Streams[len(d.Streams)-1]
	return !slices.ContainsFunc(d.Streams, func(s *Stream) bool { return !s.ready() && (s.present || !s.sparse || s == last) })
}

func (d *Demuxer) find(h v3c.Header) *Stream {
	for _, s := range d.Streams {
		if s.component.Header == h.WithID(0) {
			return s
		}
	}
	return nil
}

func (d *Demuxer) read(unit v3c.Unit, cut bool) error {
	switch t := unit.Header.Type; {
	case t == v3c.ParameterSetUnit:
		set, err := v3c.ParseParameterSet(unit.Payload)
		if err == nil {
			d.sets[set.ID] = set
			d.opened = true
		}
		d.followJoin()
		return err
	case !t.IsAtlas() && !t.IsVideo():
		return nil // decoders ignore reserved types
	}
	if err := d.activate(unit.Header.ParameterSetID); err != nil {
		return err
	}
	var room [256][]byte
	units, partial, err := unit.NALUnits(room[:])
	if err != nil && !errors.Is(err, nalu.ErrFraming) {
		return fmt.Errorf("the %v unit cannot be read: %w", unit.Header.Type, err)
	}
	if err != nil && !cut {
		cut = true
		d.warn(fmt.Errorf("skipped the end of a damaged %v unit: %w", unit.Header.Type, err))
	}
	if len(units) == 0 {
		return nil
	}
	s, err := d.stream(unit.Header, units[0])
	if err != nil {
		return err
	}
	d.bytes += len(unit.Payload) + len(units)*volume.UnitOverhead
	d.noteHeld(len(unit.Payload))
	err = s.read(units, volume.Source{Data: unit.Payload}, &d.arena, d.headsOnly)
	if cut && len(s.frames) > 0 && !s.lastIsWhole(partial) {
		s.frames = s.frames[:len(s.frames)-1]
		s.framer.Close()
	}
	return err
}

// followJoin begins new coded sequences where one sample stream is joined to another.
func (d *Demuxer) followJoin() {
	if d.joins == d.splitter.Joins {
		return
	}
	d.joins = d.splitter.Joins
	for _, s := range d.Streams {
		s.framer.Analyzer.Interrupt()
		s.resumed = false
		s.alignment = unknown
	}
}

// activate keeps the active set, and so its id, for one that differs in nothing else.
func (d *Demuxer) activate(id uint8) error {
	switch set := d.sets[id]; {
	case set == nil:
		return fmt.Errorf("a unit refers to parameter set %d, which has not come: %w", id, v3c.ErrPrestandard)
	case d.set == nil:
		d.set = set
	case v3c.SameParameterSet(set.Bytes, d.set.Bytes):
	case set.CodecGroup != d.set.CodecGroup || !slices.Equal(set.Components, d.set.Components):
		return errors.New("the V3C parameter set changes in mid-stream to other components or codecs; split the stream there")
	default:
		d.set = set
	}
	return nil
}

// stream finds a unit's component, or adds it. One that the parameter set does
// not declare is numbered after those that it does.
func (d *Demuxer) stream(h v3c.Header, first []byte) (_ *Stream, err error) {
	if s := d.find(h); s != nil {
		return s, nil
	}
	components := slices.Clone(d.set.Components)
	for _, s := range d.Streams {
		if !slices.Contains(components, s.component) {
			components = append(components, s.component)
		}
	}
	i := slices.IndexFunc(components, func(c v3c.Component) bool { return c.Header == h.WithID(0) })
	if i < 0 {
		i = len(components)
		components = append(components, v3c.Component{Header: h.WithID(0), Maps: 1})
	}
	if len(components) > v3c.MaxComponents {
		return nil, fmt.Errorf("%w: the stream has more than %d components", v3c.ErrTooLarge, v3c.MaxComponents)
	}
	s := &Stream{Name: volume.Names(components)[i], component: components[i]}
	if h.Type.IsVideo() {
		s.codec, err = videoCodec(d.set.CodecGroup, first)
		if err != nil {
			return nil, err
		}
	}
	s.framer = volume.NewFramer(s.codec)
	s.sets = volume.NewSets(s.codec)
	d.Streams = append(d.Streams, s)
	return s, nil
}

// batch times the frames that have been read, and hands them over.
func (d *Demuxer) batch() (items []Item) {
	if d.bytes == 0 || d.batches == 0 && errors.Is(d.err, v3c.ErrPrestandard) {
		return nil
	}
	d.bytes = 0
	for _, s := range d.Streams {
		s.framer.Finish()
		s.dropUndecodable()
	}
	d.chooseRate()
	d.place()
	items = make([]Item, 0, d.frameCount())
	if d.frameCount() > 0 {
		d.batches++
		d.opened = false
	}
	for _, s := range d.Streams {
		if len(s.frames) > 0 && (s.Format == nil || s.Format.Set != d.set) {
			s.Format = d.describe(s)
		}
		for _, f := range s.skipTo(d.from, s.stamp(d.Rate)) {
			items = append(items, Item{s, f})
			d.lent += f.Size
		}
		s.frames = nil
		s.present = false
		s.framer.Close()
		s.framer.Discard()
	}
	slices.SortStableFunc(items, func(a, b Item) int { return cmp.Compare(a.DTS, b.DTS) })
	return items
}
