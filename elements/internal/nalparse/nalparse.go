// Package nalparse is the element that vvcparse and evcparse both are: a
// framer.Framer on GstBaseParse.
package nalparse

import (
	"cmp"
	"errors"

	"gortp/elements/internal/editlist"
	"gortp/internal/bitstream/framer"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
)

// maxRate keeps timestamps far enough apart to stay in order.
const maxRate = 100000

var framerate = gst.FractionProperty(gst.About{
	Name: "framerate", Nick: "Frame rate",
	Blurb: "Pictures a second, for input without timestamps (0/1: the stream's own, else 25/1)",
}, gst.Fraction{Den: 1}, gst.Fraction{Num: maxRate, Den: 1}, gst.Fraction{Den: 1})

type parser struct {
	*gst.Parser
	format Format
	state
}

// state is all that a restart clears.
type state struct {
	framer  *framer.Framer
	segment gst.Range
	held    int64 // the offset of the first byte that the Parser holds
	end     int64 // and of the byte after the last
	lost    bool  // the last frame was not delivered
	drained bool  // no frame follows those that are ready

	input     gst.Structure // its caps
	record    record        // what they say of its framing
	alignment string        // of the input, if it can be trusted
	rateGiven bool          // by the property or the input caps
	output    output
	start     editlist.Start
	length    length
	track     trackTimes
}

func (p *parser) Start() error {
	p.state = state{segment: gst.Range{Stop: gst.NoTime}, record: record{framing: p.format.Codec.Framing}}
	p.NewStream()
	return nil
}

func (p *parser) Stop() {
	p.start.Discard()
	p.state = state{}
}

func (p *parser) NewStream() {
	p.discardTo(p.end)
	p.framer = framer.New(p.format.Codec, framer.Hooks{Warn: p.Warn, Index: p.Index})
	p.output.stale = true
	p.length = length{}
	_ = p.framer.SetInput(p.record.framing, p.record.units) // SetCaps has told of its faults
	p.Resume(gst.Range{Timed: p.segment.Timed, Stop: gst.NoTime})
}

func (p *parser) SetCaps(caps gst.Structure) error {
	record, err := p.format.readRecord(caps)
	if err != nil {
		return err
	}
	if p.format.isTrack(caps) {
		caps.Fields["alignment"] = gst.String("au")
	}
	p.input = caps
	p.record = record
	p.output.stale = true
	p.configure()
	if err := p.framer.SetInput(record.framing, record.units); err != nil {
		p.Warn("Skipped a part of codec_data: %v", err)
	}
	return nil
}

func (p *parser) Resume(segment gst.Range) {
	p.Debug("resuming at %+v", segment)
	p.start.Discard()
	p.segment = segment
	p.length.due = 0
	p.track = trackTimes{}
	if segment.Timed {
		p.framer.Restart(segment.Start)
	} else {
		p.framer.Jump(segment.Offset, segment.Start)
	}
	p.held = p.framer.Needed()
	p.end = p.held
	p.configure()
}

func (p *parser) configure() {
	switch {
	case p.record.framing != p.format.Codec.Framing:
		p.alignment = "au"
	case p.segment.Timed:
		p.alignment, _ = p.input.Text("alignment")
	default:
		p.alignment = "" // A file comes in blocks, whatever caps were put on it.
	}
	rate := framerate.Get(p.Element)
	upstream, _ := p.input.Fields["framerate"].(gst.Fraction)
	if rate.Num == 0 && upstream.Num > 0 && upstream.Num/upstream.Den < maxRate {
		rate = upstream
	}
	p.rateGiven = rate.Num > 0
	p.framer.Configure(framer.Settings{
		Rate:   nalu.NewRatio(uint64(rate.Num), uint64(rate.Den)),
		Framed: p.alignment == "au" || p.alignment == "nal",
	})
}

func (p *parser) Scan(in gst.Input) error {
	if p.SettingsChanged() {
		p.configure()
	}
	if p.held == p.end && p.record.framing != p.format.Codec.Framing && editlist.IsPlaceholder(in.Data) {
		p.held -= int64(len(in.Data)) // so it is discarded, or the key frame would get its times
		return nil
	}
	at := in.Timing()
	if p.format.isTrack(p.input) {
		p.track.sample(at.PTS)
	}
	stamp := framer.Timing{PTS: at.PTS, DTS: at.DTS, Duration: framer.NoTime}
	if p.alignment == "au" {
		stamp.Duration = in.Duration()
	}
	p.end += int64(len(in.Data))
	if err := p.framer.Write(in.Data, stamp); err != nil {
		return streamError(err)
	}
	if p.alignment == "au" || p.alignment == "nal" && in.Has(gst.Marker) {
		p.framer.EndFrame()
	}
	return nil
}

func (p *parser) Drain(end bool) error {
	p.drained = true
	// Upstream stops anywhere once a frame is refused, which is no cut in the stream.
	if !end || p.lost {
		p.framer.Drain()
		return nil
	}
	if err := p.framer.End(); err != nil {
		return streamError(err)
	}
	p.publishDuration(p.Size(), 0)
	return nil
}

func streamError(err error) error {
	if errors.Is(err, framer.ErrWrongType) {
		return gst.WrongType.Errorf("%w", err)
	}
	return err
}

// Deliver drops the frames after one that fails, so that nothing piles up.
func (p *parser) Deliver() (err error) {
	for frame := p.framer.Next(); frame != nil; frame = p.framer.Next() {
		if err == nil || errors.Is(err, gst.NotLinked) {
			err = p.push(frame)
		}
		p.lost = err != nil
	}
	p.discardTo(p.framer.Needed())
	if p.drained || err != nil {
		p.drained = false
		return cmp.Or(p.start.Release(), err)
	}
	return nil
}

func (p *parser) discardTo(offset int64) {
	if offset > p.held {
		p.Discard(int(offset - p.held))
		p.held = offset
	}
}

func (p *parser) push(frame *framer.Frame) error {
	// No frame after one that is decoded too late can be shown in time.
	if stop := p.segment.Stop; !p.segment.Timed && stop != gst.NoTime && frame.DTS >= stop {
		return gst.EndOfStream
	}
	if err := p.describe(frame); err != nil {
		return err
	}
	if p.output.outdatesRecord(frame) {
		frame.BringSets()
	}
	p.track.restore(&frame.Timing)
	p.followFile(frame)
	p.discardTo(frame.Offset)
	buffer := p.Take(frame.Size)
	p.held += int64(frame.Size)
	if form := p.output.form; !frame.Verbatim(form) {
		p.Rewrite(buffer, func(data []byte, allocate func(int) []byte) { p.framer.Rewrite(frame, data, form, allocate) })
	}
	flags := gst.Marker
	if !frame.Key {
		flags |= gst.DeltaUnit
	}
	if frame.HasSets && !p.output.form.OmitSets {
		flags |= gst.Header
	}
	if frame.Discont || p.lost {
		flags |= gst.Discont
	}
	buffer.SetFlags(flags)
	buffer.SetTiming(gst.Timing{PTS: frame.PTS, DTS: frame.DTS})
	buffer.SetDuration(frame.Duration)
	offset := frame.Offset
	if p.start.Waiting() {
		return p.start.Hold(buffer, func(b gst.Buffer) error { return p.Push(b, offset) })
	}
	return p.Push(buffer, offset)
}
