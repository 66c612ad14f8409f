// Package nalparse is the element that vvcparse and evcparse both are: a
// framer.Framer on GstBaseParse.
package nalparse

import (
	"errors"
	"time"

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

// Format is what differs between the parsers.
type Format struct {
	Codec *framer.Codec
	// MediaType names the caps, and Extensions lists those of its files.
	MediaType, Extensions string
}

// Class completes a class that has its names and description.
func (f Format) Class(class gst.Class) *gst.Class {
	class.Klass = "Codec/Parser/Converter/Video"
	class.Rank = gst.RankMarginal // below h266parse, where there is one
	class.Pads = gst.SinkAndSrc(f.rawCaps(), f.MediaType+byteStream+", alignment=(string)au, parsed=(boolean)true")
	class.Properties = []gst.Property{framerate}
	class.Base = gst.OnParser(func(p *gst.Parser) *parser { return &parser{Parser: p, format: f} })
	return &class
}

// Typefinder recognises the format's files.
func (f Format) Typefinder(name string) *gst.Typefinder {
	return &gst.Typefinder{
		Name: name, Extensions: f.Extensions, Caps: f.rawCaps(), Rank: gst.RankMarginal, Size: 32 << 10,
		Detect: func(start []byte) gst.Probability {
			if framer.Detect(f.Codec, start) {
				return gst.NearlyCertain
			}
			return gst.NoMatch
		},
	}
}

const byteStream = ", stream-format=(string)byte-stream"

// rawCaps say parsed=false because parsebin gives up on a stream that has no
// decoder if its parser would take its own output.
func (f Format) rawCaps() string { return f.MediaType + byteStream + ", parsed=(boolean)false" }

type parser struct {
	*gst.Parser
	format Format
	state
}

// state is all that a restart clears.
type state struct {
	framer  *framer.Framer
	segment gst.Segment
	held    int64 // the offset of the first byte that the Parser holds
	end     int64 // and of the byte after the last

	input     gst.Structure // its caps
	alignment string        // of the input, if it can be trusted
	stale     bool          // the output caps may have to change
	output    description
	lost      bool // a frame was not delivered
}

func (p *parser) Start() error {
	p.state = state{segment: gst.Segment{Stop: gst.NoTime}}
	p.NewStream()
	return nil
}

func (p *parser) Stop() { p.state = state{} }

func (p *parser) NewStream() {
	p.discardTo(p.end)
	p.framer = framer.New(p.format.Codec, framer.Hooks{Warn: p.Warn, Index: p.Index})
	p.Resume(gst.Segment{Timed: p.segment.Timed, Stop: gst.NoTime})
}

func (p *parser) SetCaps(caps gst.Structure) {
	p.input, p.stale = caps, true
	p.configure()
}

func (p *parser) Resume(segment gst.Segment) {
	p.Debug("resuming at %+v", segment)
	if p.segment = segment; segment.Timed {
		p.framer.Restart(segment.Start)
	} else {
		p.framer.Jump(segment.Offset, segment.Start)
	}
	p.held = p.framer.Needed()
	p.end = p.held
	p.configure()
}

func (p *parser) configure() {
	// A file comes in blocks, whatever caps were put on it.
	if p.alignment = ""; p.segment.Timed {
		p.alignment, _ = p.input.Text("alignment")
	}
	rate := framerate.Get(p.Element)
	if upstream, ok := p.input.Fields["framerate"].(gst.Fraction); ok && rate.Num == 0 && upstream.Num > 0 && upstream.Num/upstream.Den < maxRate {
		rate = upstream
	}
	p.framer.Configure(framer.Settings{
		Rate:   nalu.NewRatio(uint64(rate.Num), uint64(rate.Den)),
		Framed: p.alignment == "au" || p.alignment == "nal",
	})
}

func (p *parser) Scan(in gst.Input) error {
	if p.SettingsChanged() {
		p.configure()
	}
	at := in.Timing()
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
	// Upstream stops anywhere once a frame is refused, which is no cut in the stream.
	if end && !p.lost {
		return streamError(p.framer.End())
	}
	p.framer.Drain()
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
	return err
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
	p.discardTo(frame.Offset)
	buffer := p.Take(frame.Size)
	p.held += int64(frame.Size)
	if !frame.Verbatim() {
		data := buffer.Bytes()
		buffer.Unref()
		buffer = gst.NewBuffer(p.framer.Rewrite(frame, data))
	}
	flags := gst.Marker
	if !frame.Key {
		flags |= gst.DeltaUnit
	}
	if frame.HasSets {
		flags |= gst.Header
	}
	if frame.Discont || p.lost {
		flags |= gst.Discont
	}
	buffer.SetFlags(flags)
	buffer.SetTiming(gst.Timing{PTS: frame.PTS, DTS: frame.DTS})
	buffer.SetDuration(frame.Duration)
	return p.Push(buffer, frame.Offset)
}

// description is what the output caps are made from, beside the input caps.
type description struct {
	format nalu.Format
	rate   nalu.Ratio
}

// describe sets the caps and the latency for a frame.
func (p *parser) describe(frame *framer.Frame) error {
	now := description{*frame.Format, frame.Rate}
	if now == p.output && !p.stale {
		return nil
	}
	if err := p.Src.SetCaps(outputCaps(p.format.MediaType, now, p.input)); err != nil {
		return err
	}
	p.output, p.stale = now, false
	// Unless its end is marked, an access unit waits for the start of the next.
	var latency time.Duration
	if p.alignment != "au" {
		latency = max(frame.Duration, 0)
	}
	p.SetLatency(latency)
	return nil
}
