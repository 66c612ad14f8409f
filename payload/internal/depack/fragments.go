package depack

import (
	"errors"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/rtpstream"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/wire"
)

var errPacketType = errors.New("a NAL unit is of a type that decoders do not take")

// fragments is the stage that reads payloads, and joins fragmented units (section 4.3).
type fragments struct {
	// MaxUnitSize bounds a fragmented unit.
	MaxUnitSize int
	// ForwardIncomplete passes on a unit whose last fragments were lost, with its F bit set.
	ForwardIncomplete bool
	// TileField is V3C's sprop-v3c-tile-id-pres.
	TileField wire.TileField

	syntax wire.Syntax
	report *Report
	next   unitSink

	// unit is replaced by each first fragment.
	unit  fragmentedUnit
	head  head
	offer splice.Offer
}

type fragmentedUnit struct {
	state     fragmentState
	header    nalu.Header // without the F bit, which any fragment may set
	forbidden nalu.Header
	timestamp uint32
	size      int
	// frame is where its fragments go, if that is the frame itself, and splicer that frame's memory, if it can splice.
	frame   *frameBuffer
	splicer splice.Memory
}

type fragmentState uint8

const (
	noUnit       fragmentState = iota
	skipping                   // the unit was given up and counted, and more of it may come
	started                    // only its first fragment has come
	startedFinal               // only its first fragment has come, and that had the marker
	joining                    // more than one fragment has come
)

func (u *fragmentedUnit) isOpen() bool { return u.state >= started }

func (u *fragmentedUnit) covers(piece *wire.Piece, at stamp) bool {
	return piece.Header&^nalu.Forbidden == u.header && at.timestamp == u.timestamp
}

func (f *fragments) reset() { f.unit = fragmentedUnit{} }

// push takes a payload that is not empty. It reports and returns what is wrong with it.
func (f *fragments) push(data []byte, at stamp, marker bool) error {
	err := f.unpack(data, at)
	if err != nil {
		f.lose()
		f.report.drop(payload.Malformed, err)
		// A packet that makes no sense says nothing about where an access unit ends.
		marker = marker && !errors.Is(err, wire.ErrShort)
	}
	switch {
	case !marker:
	case f.unit.state == started:
		f.unit.state = startedFinal
	case !f.unit.isOpen():
		f.next.mark(at.timestamp)
	}
	return err
}

func (f *fragments) unpack(data []byte, at stamp) error {
	if len(data) < nalu.HeaderSize {
		return wire.ErrShort
	}
	if f.syntax.TileTypes != 0 {
		f.syntax.Tiles = f.TileField
	}
	var piece wire.Piece
	switch f.syntax.StructureOf(data) {
	case wire.Fragment:
		f.report.Fragment++
		if err := f.syntax.ReadFragment(&piece, data); err != nil {
			return err
		}
		f.take(&piece, at)
	case wire.Aggregation:
		f.report.Aggregation++
		for units := f.syntax.ReadAggregate(data); units.More(); {
			if err := units.Next(&piece); err != nil {
				return err
			}
			f.take(&piece, at)
		}
	case wire.Single:
		f.report.Single++
		if err := f.syntax.ReadSingle(&piece, data); err != nil {
			return err
		}
		f.take(&piece, at)
	}
	return nil
}

// take also accepts what some senders write against the rules and a unit
// survives: a fragment with both S and E, and an empty later one.
func (f *fragments) take(piece *wire.Piece, at stamp) {
	u := &f.unit
	switch {
	case piece.Start:
		f.start(piece, at)
	case u.isOpen() && u.covers(piece, at):
		f.extend(piece)
	default:
		f.dropOrphan(piece, at)
	}
	if piece.End {
		if u.isOpen() {
			f.next.end(u.forbidden)
		}
		u.state = noUnit
	}
}

func (f *fragments) start(piece *wire.Piece, at stamp) {
	switch f.unit.state {
	case started, startedFinal:
		f.endLoneFragment()
	case joining:
		f.lose()
	}
	f.unit = fragmentedUnit{state: skipping, header: piece.Header &^ nalu.Forbidden, timestamp: at.timestamp}
	f.describe(piece, at)
	if f.head.kind == nalu.Unspecified && piece.Header != startCodeHeader { // section 6
		f.report.drop(payload.Malformed, errPacketType)
		return
	}
	f.next.begin(&f.head)
	f.unit.state = started
	f.unit.size = nalu.HeaderSize + len(piece.Body)
	if piece.End {
		return
	}
	f.unit.frame = f.next.frame()
	if f.unit.frame != nil {
		f.unit.splicer, _ = f.unit.frame.memory.(splice.Memory)
	}
}

func (f *fragments) describe(piece *wire.Piece, at stamp) {
	h := &f.head
	h.at = at
	h.don = piece.DON
	h.header = piece.Header
	h.kind = f.syntax.KindOf(piece.Header, piece.Body)
	h.body = piece.Body
	h.whole = piece.End
}

// endLoneFragment takes a first fragment for its whole unit. GPAC sends one
// without the E bit when the unit just fits, and no packet is missing after it.
func (f *fragments) endLoneFragment() {
	f.next.end(0)
	if f.unit.state == startedFinal {
		f.next.mark(f.unit.timestamp)
	}
	f.unit.state = noUnit
}

func (f *fragments) extend(piece *wire.Piece) {
	u := &f.unit
	u.size += len(piece.Body)
	if u.size > f.MaxUnitSize {
		f.next.abort()
		f.next.lose()
		f.report.drop(payload.TooLarge, tooLarge("a fragmented NAL unit", "max-fragmentation-unit-size", f.MaxUnitSize))
		u.state = skipping
		return
	}
	if u.frame != nil && u.frame.fits(len(piece.Body)) { // for speed: most bytes come this way
		copy(u.frame.extend(len(piece.Body)), piece.Body)
	} else {
		f.next.write(piece.Body)
	}
	u.forbidden |= piece.Header & nalu.Forbidden
	u.state = joining
}

// dropOrphan drops a fragment whose start is missing, and counts its unit once.
func (f *fragments) dropOrphan(piece *wire.Piece, at stamp) {
	if f.unit.isOpen() {
		f.lose()
	}
	if f.unit.state != skipping || !f.unit.covers(piece, at) {
		f.report.Dropped[payload.Incomplete]++
	}
	f.unit = fragmentedUnit{state: skipping, header: piece.Header &^ nalu.Forbidden, timestamp: at.timestamp}
	f.describe(piece, at)
	f.next.expect(&f.head) // so that the loss is put down to the right access unit
	f.next.lose()
}

// lose follows missing or unreadable packets.
func (f *fragments) lose() {
	switch {
	case f.unit.state == startedFinal:
		f.endLoneFragment()
	case !f.unit.isOpen():
	case f.ForwardIncomplete:
		f.unit.state = skipping
		f.next.end(nalu.Forbidden)
	default:
		f.unit.state = skipping
		f.next.abort()
		f.report.Dropped[payload.Incomplete]++
	}
	f.next.lose()
}

// drain ends the stream.
func (f *fragments) drain() {
	switch {
	case f.unit.state == startedFinal:
		f.endLoneFragment()
	case f.unit.isOpen():
		f.lose()
	}
}

func (f *fragments) canSplice() bool { return f.unit.splicer != nil && f.unit.isOpen() }

// offerMiddle lets the owner of the frame's memory take the fragments that follow
// this payload and are not the last. See package splice.
func (f *fragments) offerMiddle(data []byte) {
	u := &f.unit
	size := wire.PutMiddlePrefix(f.offer.Prefix[:], data)
	f.offer.Open(u.splicer, size, u.frame.data, min(f.MaxUnitSize-u.size, u.frame.limit-len(u.frame.data)))
}

// collectSpliced accounts for the fragments that it took.
func (f *fragments) collectSpliced(numbers *rtpstream.Sequence) {
	packets, bytes := f.offer.Close()
	if packets > 0 {
		numbers.Skip(packets)
		f.report.Packets += uint64(packets)
		f.report.Fragment += uint64(packets)
		f.unit.size += bytes
		f.unit.state = joining
		f.unit.frame.extend(bytes)
	}
}
