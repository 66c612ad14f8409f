// Package v3cdemux is the element that splits a V3C sample stream into its components.
//
// Programs use it through elements.Register: its Go names may change.
package v3cdemux

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"time"

	"gortp/elements/internal/v3ccaps"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/internal/volume/demux"
)

// Class is the element's class.
var Class = &gst.Class{
	Name: "v3cdemux", TypeName: "V3CDemux", Rank: gst.RankSecondary,
	LongName: "V3C demuxer", Klass: "Codec/Demuxer",
	Description: "Splits a V3C sample stream (ISO/IEC 23090-5) into timestamped atlas and video components",
	Pads: append(v3ccaps.Components(gst.Src, gst.Sometimes),
		gst.PadTemplate{Name: "sink", Direction: gst.Sink, Presence: gst.Always, Caps: v3ccaps.Stream}),
	Properties: []gst.Property{v3ccaps.Framerate, v3ccaps.MaxSizeBytes},
	Base:       gst.OnElement(construct),
}

// Typefinder recognises sample streams.
var Typefinder = &gst.Typefinder{
	Name: "gortp-v3c", Extensions: "v3c,bin,bit", Caps: v3ccaps.Stream, Rank: gst.RankSecondary, Size: 4096,
	Detect: func(start []byte) gst.Probability {
		if v3c.Detect(start) {
			return gst.NearlyCertain
		}
		return gst.NoMatch
	},
}

type element struct {
	*gst.Element
	sink gst.Pad
	// reception is nil from a stop to the next start. Only the streaming thread
	// uses it, and a seek while that is paused.
	*reception
	seeker
}

// reception is the state from one start to its stop.
type reception struct {
	demuxer *demux.Demuxer
	outputs []*output
	group   gst.StreamGroup
	// padsEnded says that no-more-pads has been signalled.
	padsEnded bool

	// These are set again by a seek or a flush.
	segment  gst.Segment   // of the output; zero until the first data
	position time.Duration // the end of the frames so far
	seqnum   gst.Seqnum

	// These are for a sink pad that pulls.
	offset int64
	block  []byte

	// These are for a sink pad that is pushed to.
	upstream gst.Segment
	timed    bool // the segment has its base, from the first buffer
	groups   groupTimes
	failed   bool // an error has been posted, and upstream's EOS must not repeat it
}

func construct(e *gst.Element) *element {
	d := &element{Element: e}
	d.sink = e.NewPad("sink", "sink", gst.PadHandlers{Chain: d.chain, Event: d.event, Loop: d.pull})
	e.AddPad(d.sink)
	return d
}

func (d *element) Start() error {
	d.reception = &reception{group: gst.NewStreamGroup()}
	d.restart()
	d.setIndex(demux.NewIndex(file{d.sink}, d.demuxer.Rate, d.demuxer.MaxBytes))
	return nil
}

func (d *element) Stop() {
	d.setIndex(nil)
	if d.reception != nil {
		for _, out := range d.outputs {
			d.RemovePad(out.Pad)
		}
	}
	d.reception = nil
}

// restart expects a sample stream from its start.
func (d *element) restart() {
	rate := v3ccaps.Framerate.Get(d.Element)
	d.play(&demux.Demuxer{
		Rate:     nalu.NewRatio(uint64(rate.Num), uint64(rate.Den)),
		MaxBytes: int(v3ccaps.MaxSizeBytes.Get(d.Element)),
	}, gst.NewTimeSegment(0))
	d.timed = false
	d.groups.shift = 0
	d.failed = false
}

// play goes on with a new demuxer, in a new segment.
func (d *element) play(demuxer *demux.Demuxer, segment gst.Segment) {
	demuxer.Warn = func(err error) { d.Warn("%v", err) }
	d.demuxer = demuxer
	d.offset = demuxer.Offset()
	d.segment = segment
	d.position = segment.Start()
	for _, out := range d.outputs {
		out.segmentState = segmentState{}
	}
}

func (d *element) event(e gst.Event) bool {
	switch e.Type() {
	case gst.EventStreamStart, gst.EventGap:
		return true
	case gst.EventCaps:
		d.groups.rate, d.groups.used = e.Caps().Fields["framerate"].(gst.Fraction)
		d.groups.used = d.groups.used && v3ccaps.Framerate.Get(d.Element).Num == 0
		return true
	case gst.EventSegment:
		d.upstream = e.Segment()
		return true
	case gst.EventFlushStop:
		if !d.sink.Pulls() {
			d.restart()
		}
	case gst.EventEOS:
		// A flush that EOS follows at once does not make the input empty.
		if !d.failed && (d.timed || len(d.outputs) == 0) {
			d.demuxer.End()
			d.report(d.drain())
		}
		d.endPads()
	}
	return d.sink.DefaultEvent(e)
}

func (d *element) chain(in gst.Input) error {
	if !d.timed {
		d.groups.base = max(d.upstream.RunningTime(in.Timing().PTS), 0)
		d.segment = gst.NewTimeSegment(d.groups.base)
		d.timed = true
	}
	if d.groups.used {
		d.beginGroup(in)
	}
	var err error
	for block := range slices.Chunk(in.Data, blockSize) { // so that a large buffer is not copied whole
		d.demuxer.Write(block)
		if err == nil {
			err = d.drain()
		}
	}
	if d.groups.used && err == nil {
		d.demuxer.EndGroup()
		err = d.drain()
	}
	d.failed = err != nil && !errors.Is(err, gst.EndOfStream) && !errors.Is(err, gst.Flushing)
	return err
}

// blockSize is how much the element reads at once.
const blockSize = 64 << 10

// file is the source behind a sink pad that pulls.
type file struct{ pad gst.Pad }

// ReadAt tells the file's end from an EOS that the application has sent to the source,
// which says nothing about the stream and lasts until the next flush.
func (f file) ReadAt(data []byte, offset int64) (int, error) {
	n, err := f.pad.ReadAt(data, offset)
	if errors.Is(err, io.EOF) && offset+int64(n) < f.pad.PeerSize() {
		err = gst.EndOfStream
	}
	return n, err
}

// pull reads and demuxes a block, where the element drives the stream.
func (d *element) pull() {
	if d.block == nil {
		d.block = make([]byte, blockSize)
	}
	n, err := file{d.sink}.ReadAt(d.block, d.offset)
	d.offset += int64(n)
	d.demuxer.Write(d.block[:n])
	switch {
	case err == nil:
		err = d.drain()
	case errors.Is(err, io.EOF):
		d.demuxer.End()
		err = cmp.Or(d.drain(), error(gst.EndOfStream))
	}
	if err != nil {
		d.sink.PauseLoop()
		d.finish(err)
	}
}

// finish ends the segment of a sink pad that pulls.
func (d *element) finish(err error) {
	if errors.Is(err, gst.Flushing) {
		return
	}
	d.report(err)
	d.sendSegments()
	d.endPads()
	if !errors.Is(err, gst.EndOfStream) || !d.segment.Loops() {
		d.broadcast(gst.NewEOS())
		return
	}
	d.broadcast(gst.NewSegmentDone(d.position))
	// This comes last, since the application may seek again from inside it.
	d.PostSegmentDone(d.position, d.seqnum)
}

// report posts an error where no source is left to turn a flow into a message.
func (d *element) report(err error) {
	if errors.Is(err, gst.NotLinked) || errors.Is(err, gst.NotNegotiated) {
		err = gst.Negotiation.Errorf("no pad of v3cdemux is linked to an element that takes its data (%s)", err.Error())
	}
	if err != nil {
		d.Fail(err)
	}
}

// drain pushes what the demuxer has ready, up to the stop of the segment.
func (d *element) drain() error {
	stop := d.segment.Stop()
	for {
		items, err := d.demuxer.Next()
		switch {
		case errors.Is(err, v3c.ErrNotV3C):
			return gst.WrongType.Errorf("%w", err)
		case len(items) == 0:
			if err == nil && len(d.demuxer.Absent()) > 0 {
				err = d.announce()
			}
			return err
		case stop != gst.NoTime && items[0].DTS >= stop:
			return gst.EndOfStream
		}
		if err := d.announce(); err != nil {
			return err
		}
		d.groups.place(items)
		for i, item := range items {
			items[i] = demux.Item{} // for the collector
			if stop != gst.NoTime && item.DTS >= stop {
				break
			}
			if err := d.push(item); err != nil {
				return err
			}
		}
	}
}
