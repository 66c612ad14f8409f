package inspect

import (
	"bytes"
	"fmt"
	"strconv"

	"gortp/capture"
	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/nal"
	"gortp/payload/recognise"
)

const (
	// sliceHeadSize is more than the fields that tell a slice's picture take.
	sliceHeadSize = 256
	// setHeadSize bounds what is read of any other unit.
	setHeadSize = 64 << 10
)

// fragmentState says where a stream is in a fragmented unit.
type fragmentState uint8

const (
	unsure    fragmentState = iota // at the start or after a loss, where a unit may have begun unseen
	between                        // the last unit is complete
	joining                        // a unit has begun
	discarded                      // a unit goes on whose start is missing
)

// nalChecker checks the packets of VVC, EVC and V3C. Section numbers are those of RFC 9328.
type nalChecker struct {
	*examiner
	syntax       *nalu.Codec
	inspector    *nal.Inspector
	contents     nal.Contents
	depacketizer *nal.Depacketizer
	pictures     pictureChecker
	// boundaries is nil in an interleaved stream, whose packets are not in
	// decoding order. That has markers instead.
	boundaries *boundaryChecker
	markers    interleavedMarkers
	spread     recognise.DONSpread
	// orderUnknown says that truncation may have hidden decoding order numbers. It is never reset.
	orderUnknown bool

	// These describe the fragmented unit. Its first fragment resets them.
	state fragmentState
	unit  unit
	// markedFragment is the latest fragment if it has the marker and not the E bit.
	markedFragment place

	at place // of the current packet
}

// unit is the start of a NAL unit, with the packet that ends it.
type unit struct {
	place
	head   []byte
	header nalu.Header
	// fragmented says that it came in fragments, the last with or without the P bit.
	fragmented, endsPicture bool
	// hasStartCode says that it may be several units.
	hasStartCode bool
}

func newNALChecker(e *examiner) *nalChecker {
	c := &nalChecker{examiner: e, syntax: e.stream.Codec.Syntax, inspector: e.stream.NewInspector()}
	c.pictures = pictureChecker{examiner: e, analyzer: e.stream.Codec.Syntax.NewTracker()}
	c.renewDepacketizer()
	if e.stream.MaxDONDiff == 0 {
		c.boundaries = newBoundaryChecker(e)
	}
	return c
}

func (c *nalChecker) renewDepacketizer() {
	c.depacketizer = c.stream.NewNALDepacketizer()
	c.depacketizer.Memory = &c.memory
	c.depacketizer.OnFrame = func(f *nal.Frame) {
		c.pictures.check(f)
		c.memory.release()
	}
	c.depacketizer.OnWarning = func(reason payload.Reason, _ error) { c.warn(reason, c.at) }
}

func (c *nalChecker) interrupt() {
	c.state = unsure
	c.markedFragment = place{}
	if c.boundaries != nil {
		c.boundaries.interrupt()
	}
}

func (c *nalChecker) flush() {
	c.pictures.sparse = c.stream.MaxDONDiff > 0
	c.depacketizer.Flush()
	c.depacketizer.Reset()
	c.pictures.sparse = false
	c.pictures.interrupt()
	c.spread.Interrupt()
	c.markers = interleavedMarkers{}
}

func (c *nalChecker) check(p *capture.Packet, at place) {
	c.at = at
	if len(p.Payload) == 0 {
		if p.Whole() {
			c.depacketizer.Push(&p.Packet, p.Timing())
		}
		return
	}
	err := c.inspector.Dissect(&c.contents, p.Payload)
	if p.Missing > 0 && (err != nil || c.contents.Aggregated || c.syntax.Kind(c.contents.Pieces[0].Header).IsParameterSet()) {
		c.interrupt() // what is missing would have been read
		c.orderUnknown = c.orderUnknown || c.contents.Aggregated && !c.stream.Declared
		return
	}
	c.checkHeaders(p, err)
	switch {
	case err != nil:
		c.interrupt()
	case c.contents.Fragmented:
		c.checkFragment(p, &c.contents.Pieces[0])
	default:
		c.checkWholeUnits(p)
	}
	c.restore(p)
	c.depacketizer.Push(&p.Packet, p.Timing())
}

// checkHeaders judges what a packet shows by itself.
func (c *nalChecker) checkHeaders(p *capture.Packet, err error) {
	switch {
	case err != nil && c.contents.Aggregated:
		c.add(malformedAggregation, c.at)
	case err != nil:
		c.add(malformedPayload, c.at)
	case c.contents.Aggregated:
		c.checkAggregation(nalu.HeaderOf(p.Payload))
	}
	for i := range c.contents.Pieces {
		piece := &c.contents.Pieces[i]
		if !piece.Start {
			continue
		}
		if c.syntax.Kind(piece.Header) == nalu.Unspecified {
			c.add(reservedType, c.at)
		}
		if c.syntax.Temporal.Get(piece.Header) < c.syntax.TemporalBias && !c.hasStartCode(piece) {
			c.add(zeroTemporalID, c.at)
		}
		if piece.Header&nalu.Forbidden != 0 {
			c.add(damagedUnit, c.at)
		}
		if c.stream.MaxDONDiff > 0 && c.spread.Add(piece.DON) > c.stream.MaxDONDiff && c.stream.Declared {
			c.add(donSpread, c.at)
		}
	}
}

// checkAggregation holds the payload header to section 4.3.2.
func (c *nalChecker) checkAggregation(h nalu.Header) {
	pieces := c.contents.Pieces
	if len(pieces) == 1 {
		c.add(loneAggregationUnit, c.at)
	}
	layer := c.syntax.Layer.Get(pieces[0].Header)
	temporal := c.syntax.Temporal.Get(pieces[0].Header)
	var forbidden nalu.Header
	for _, piece := range pieces {
		layer = min(layer, c.syntax.Layer.Get(piece.Header))
		temporal = min(temporal, c.syntax.Temporal.Get(piece.Header))
		forbidden |= piece.Header & nalu.Forbidden
	}
	if c.syntax.Layer.Get(h) != layer || c.syntax.Temporal.Get(h) != temporal || h&nalu.Forbidden != forbidden {
		c.add(aggregationHeader, c.at)
	}
}

func (c *nalChecker) checkWholeUnits(p *capture.Packet) {
	c.abandonUnit()
	for i := range c.contents.Pieces {
		c.beginUnit(&c.contents.Pieces[i])
		c.endUnit()
	}
	c.endPacket(p.Marker)
}

// checkFragment holds a run of fragments to section 4.3.3.
func (c *nalChecker) checkFragment(p *capture.Packet, piece *nal.Piece) {
	if piece.Start && piece.End {
		c.add(startAndEnd, c.at)
	}
	if len(piece.Body)+p.Missing == 0 {
		c.add(emptyFragment, c.at)
	}
	if c.contents.EndsPicture && (!piece.End || !c.syntax.Kind(piece.Header).IsSlice()) {
		c.add(earlyPictureEnd, c.at)
	}
	switch {
	case piece.Start:
		c.abandonUnit()
		c.beginUnit(piece)
	case c.state == joining && (piece.Header^c.unit.header)&^nalu.Forbidden == 0 && c.at.ticks == c.unit.ticks:
		c.continueUnit(piece)
	default:
		c.discardUnit()
	}
	switch {
	case piece.End && c.state == joining:
		c.unit.fragmented = true
		c.unit.endsPicture = c.contents.EndsPicture
		c.endUnit()
		c.endPacket(p.Marker)
	case piece.End:
		c.state = between
	case p.Marker:
		c.markedFragment = c.at
	}
}

func (c *nalChecker) beginUnit(piece *nal.Piece) {
	c.state = joining
	c.unit = unit{header: piece.Header, head: append(c.unit.head[:0], byte(piece.Header>>8), byte(piece.Header))}
	c.continueUnit(piece)
}

func (c *nalChecker) continueUnit(piece *nal.Piece) {
	if c.markedFragment.packet != 0 {
		c.add(earlyMarker, c.markedFragment)
		c.markedFragment = place{}
	}
	room := sliceHeadSize
	if c.syntax.Kind(piece.Header).IsParameterSet() {
		room = setHeadSize
	}
	if !c.unit.hasStartCode && c.hasStartCode(piece) {
		c.unit.hasStartCode = true
		c.add(startCode, c.at)
	}
	c.unit.place = c.at
	c.unit.head = append(c.unit.head, piece.Body[:min(len(piece.Body), room-len(c.unit.head))]...)
}

func (c *nalChecker) endUnit() {
	c.state = between
	switch {
	case c.boundaries == nil:
	case c.unit.hasStartCode:
		c.boundaries.interrupt()
	default:
		c.boundaries.check(&c.unit)
	}
}

// hasStartCode is for VVC, where emulation prevention keeps them out of units. One
// before a unit reads as a header of zeros.
func (c *nalChecker) hasStartCode(piece *nal.Piece) bool {
	if c.codec != formats.VVC {
		return false
	}
	leading := piece.Start && piece.Header == 0 && bytes.HasPrefix(bytes.TrimPrefix(piece.Body, []byte{0}), []byte{1})
	return leading || nalu.IndexStartCode(piece.Body) >= 0
}

// endPacket follows the last unit of a packet.
func (c *nalChecker) endPacket(marker bool) {
	if c.boundaries == nil {
		c.markers.check(&c.findings, c.at, marker)
	} else if marker {
		c.boundaries.mark(c.at)
	}
}

// abandonUnit comes before a new unit, which must not find one unfinished.
func (c *nalChecker) abandonUnit() {
	if c.state == joining {
		c.add(unfinishedFragments, c.unit.place)
		c.interrupt()
	}
}

// discardUnit takes a later fragment that does not continue a unit.
func (c *nalChecker) discardUnit() {
	switch c.state {
	case between:
		c.add(unstartedFragments, c.at)
	case joining:
		c.add(changedFragments, c.at)
	}
	c.interrupt()
	c.state = discarded
}

func (c *nalChecker) describe(s *Stream) {
	if c.orderUnknown {
		c.retract(decodingOrderTimestamps, backwardTimestamps, splitTimestamps, sharedTimestamps,
			earlyMarker, missingMarker, earlyPictureEnd, missingPictureEnd)
	}
	if f := c.pictures.format; f != nil && f.Width > 0 {
		s.Width = f.Width
		s.Height = f.Height
		s.Profile = f.Profile
		s.Tier = f.Tier
		s.Level = f.Level
		s.Samples = fmt.Sprintf("%v %d-bit", f.Chroma, f.LumaDepth)
	}
	if c.stream.Codec == formats.V3C {
		describeVolume(s, c.stream.Parameters)
	}
	if c.stream.MaxDONDiff > 0 && !c.stream.Declared {
		s.parameters["sprop-max-don-diff"] = strconv.Itoa(max(c.spread.Max, 1))
	}
	if c.stream.TileIDs != 0 {
		s.parameters["sprop-v3c-tile-id-pres"] = strconv.Itoa(int(c.stream.TileIDs))
	}
}
