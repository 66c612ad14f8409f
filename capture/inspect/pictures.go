package inspect

import (
	"cmp"
	"fmt"

	"gortp/capture"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/v3c"
)

// pictureChecker checks the access units that a NAL depacketizer gives.
type pictureChecker struct {
	*examiner
	analyzer nalu.Analyzer
	// format is that of the largest picture.
	format *nalu.Format

	// sparse is set while an interleaved stream's last units come, between which
	// the capture's end has left gaps.
	sparse bool

	// ordered says that order counts can be trusted: there has been a key frame
	// since the last loss. order and ticks are then the last access unit's.
	ordered bool
	order   int32
	ticks   int64
}

func (c *pictureChecker) interrupt() {
	c.ordered = false
	c.analyzer.Interrupt()
}

func (c *pictureChecker) check(f *nal.Frame) {
	if f.Discontinuous || c.sparse {
		c.interrupt()
	}
	frame := mark{place: c.placeOfFrame(f.Timing, f.Timestamp), key: f.Key}
	syntax := c.codec.Syntax
	var first nalu.Picture
	slices := 0
	otherBytes := 0
	var layer uint8
	for _, framed := range f.Units {
		unit := capture.UnitOf(framed)
		h := nalu.HeaderOf(unit)
		c.analyzer.Analyze(unit)
		if !syntax.Kind(h).IsSlice() {
			otherBytes += len(unit)
			continue
		}
		picture := c.analyzer.Picture()
		if slices == 0 {
			first = picture
			frame.temporal = syntax.TemporalID(h)
		}
		slices++
		frame.sizes[c.frames.rank(syntax.Layer.Get(h))] += int32(len(unit))
		c.countSlice(h, len(unit), picture, frame.place, slices == 1 || syntax.Layer.Get(h) != layer)
		layer = syntax.Layer.Get(h)
		if picture.Format != nil && (c.format == nil || area(picture.Format) > area(c.format)) {
			c.format = picture.Format
		}
	}
	if slices == 0 {
		return
	}
	frame.sizes[0] += int32(otherBytes)
	c.frames.add(frame, f.Discontinuous)
	c.play(frame, f.Corrupted)

	switch {
	case first.Format != nil:
		c.checkOrder(first, frame)
	// Before its first key frame a stream needs no sets, and a loss may have taken a picture header.
	case c.frames.keys > 0 && !f.Discontinuous && !c.sparse && !c.has(truncated):
		c.add(missingSets, frame.place)
	}
}

// countSlice adds a slice to its layer.
func (c *pictureChecker) countSlice(h nalu.Header, size int, picture nalu.Picture, at place, opensPicture bool) {
	spatial, temporal := c.codec.Syntax.Layer.Get(h), c.codec.Syntax.TemporalID(h)&7
	c.layer(spatial).bytes[temporal] += int64(size)
	if opensPicture {
		format := cmp.Or(picture.Format, &nalu.Format{})
		c.addPicture(spatial, temporal, at, format.Width, format.Height)
	}
}

func area(f *nalu.Format) int { return f.Width * f.Height }

// checkOrder compares the order of the timestamps with that of the order counts.
func (c *pictureChecker) checkOrder(picture nalu.Picture, frame mark) {
	switch {
	case !c.ordered || picture.Restart:
	case picture.Order < c.order && frame.ticks > c.ticks:
		c.add(decodingOrderTimestamps, frame.place)
	case picture.Order > c.order && frame.ticks < c.ticks:
		c.add(backwardTimestamps, frame.place)
	}
	c.ordered = c.ordered || frame.key
	c.order = picture.Order
	c.ticks = frame.ticks
}

// describeVolume takes the profile of an atlas from the SDP, as no packet has it.
func describeVolume(s *Stream, parameters payload.Parameters) {
	p, _ := v3c.ParseParams(parameters)
	p.FillProfile()
	if p.CodecGroup != nil && p.Toolset != nil {
		s.Profile = fmt.Sprintf("codec group %d, toolset %d", *p.CodecGroup, *p.Toolset)
	}
	if p.Level != nil {
		s.Level = fmt.Sprintf("%.1f", float64(*p.Level)/30)
	}
	if p.ParameterSet == nil {
		s.Notes = append(s.Notes, "a receiver also needs sprop-v3c-parameter-set, which only the SDP has")
	}
}
