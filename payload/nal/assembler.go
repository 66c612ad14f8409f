package nal

import (
	"fmt"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/wire"
)

// prefixSize is the room for a start code or length before each unit of a frame.
const prefixSize = 4

// accessUnit is units in decoding order, with what is known of their history.
type accessUnit struct {
	// frame has the units after their prefixes, which are filled in on delivery.
	frame []byte
	// units keep their lengths, but point into frame only after locate.
	units []unit
	kinds nalu.KindSet
	at    stamp
	// holed says that data is missing inside it or at its end, and headless that
	// some may be missing at its start.
	holed, headless bool
	// afterLoss says that it has the first unit after missing data.
	afterLoss bool
	// opening is what the tracker made of its first unit.
	opening nalu.Position
}

// locate points the units at the frame, which may have moved as it grew.
func (au *accessUnit) locate() {
	rest := au.frame
	for i := range au.units {
		end := prefixSize + len(au.units[i].Data)
		au.units[i].Data, rest = rest[prefixSize:end], rest[end:]
	}
}

// assembler finds where access units end: at the marker (section 4.1), at a new
// timestamp, and where neither can be trusted, by the slice headers.
type assembler struct {
	d       *Depacketizer
	tracker nalu.Tracker

	accessUnit
	open       bool
	discarding bool // the access unit has passed a limit
	start      int  // of the unit being built
	tail       []byte

	// gap says that data is missing right here, and lossUntold that no unit has come since.
	gap, lossUntold bool
	// marked says that a marker ended the last access unit, and doubted that its
	// timestamp has come again.
	marked, markedSlice, doubted bool
	wrongMarkers                 bool

	announced []unit
}

func (a *assembler) reset() {
	*a = assembler{d: a.d, tracker: a.tracker, announced: a.announced, gap: true}
	a.at.Timing = payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime}
}

// announce takes out-of-band units, which apply from the next access unit.
func (a *assembler) announce(units []unit) {
	a.applyAnnounced()
	a.announced = units
}

func (a *assembler) applyAnnounced() {
	if a.announced == nil {
		return
	}
	for _, u := range a.announced {
		a.tracker.Observe(u.Data)
	}
	a.d.output.sets.Announce(a.announced)
	a.announced = nil
}

// reach makes the access unit with this timestamp the open one.
func (a *assembler) reach(at stamp) {
	switch {
	case !a.open || at.timestamp == a.at.timestamp:
	case a.kinds != 0 && a.kinds&^nalu.PrefixKinds == 0 && !a.holed:
		a.at = at // some senders stamp parameter sets like the picture before
	default:
		a.finish()
	}
	if !a.open {
		a.doubted = a.marked && at.timestamp == a.at.timestamp
		a.accessUnit = accessUnit{units: a.units[:0], at: at, headless: a.gap}
		a.open, a.marked = true, false
		a.applyAnnounced()
	}
}

func (a *assembler) begin(at stamp, _ uint16) {
	a.reach(at)
	a.start, a.gap = len(a.frame), false
	if len(a.units) == maxUnits {
		a.discard(fmt.Errorf("an access unit has more than %d NAL units", maxUnits))
	}
	a.extend(prefixSize)
}

func (a *assembler) write(data []byte) { copy(a.extend(len(data)), data) }

// extend lengthens the frame and gives the new bytes, or none past the limit.
func (a *assembler) extend(n int) []byte {
	size := len(a.frame)
	if size+n > a.d.MaxFrameSize && !a.discarding {
		a.discard(tooLarge("an access unit", "max-frame-size", a.d.MaxFrameSize))
	}
	if a.discarding {
		return nil
	}
	if size+n > cap(a.frame) {
		a.frame = a.d.Memory.Grow(a.frame, n)
	}
	a.frame = a.frame[:size+n]
	return a.frame[size:]
}

// discard gives up the access unit, but for its parameter sets.
func (a *assembler) discard(cause error) {
	a.locate()
	a.d.output.sets.Observe(a.units)
	a.d.stats.Dropped[payload.TooLarge] += uint64(len(a.units))
	a.d.warn(payload.TooLarge, cause)
	a.frame, a.units, a.kinds, a.start, a.discarding = nil, a.units[:0], 0, 0, true
	a.lose()
}

func (a *assembler) abort() { a.frame = a.frame[:a.start] }

func (a *assembler) end(flags nalu.Header) {
	if a.discarding {
		a.d.stats.Dropped[payload.TooLarge]++
		return
	}
	data := a.frame[a.start+prefixSize:]
	data[0] |= byte(flags >> 8)
	format := a.d.syntax.Format
	u := format.Unit(data)
	if format.HasTile(u.Header) && len(a.d.Tiles) > 0 {
		u.Tile, _ = a.tracker.(wire.TileReader).TileID(data)
	}
	position := a.tracker.Observe(data)

	if a.doubted && !u.Kind.IsPrefix() {
		// A sender with one timestamp for all may yet be right about its markers.
		a.doubted, a.wrongMarkers = false, a.wrongMarkers || position != nalu.NextAccessUnit || !a.markedSlice
	}
	if position == nalu.NextAccessUnit && a.kinds.HasSlice() && (a.wrongMarkers || a.d.syntax.HasDON || format.SharedTimestamps) {
		a.split()
	}
	if len(a.units) == 0 {
		a.opening = position
	}
	a.units, a.kinds = append(a.units, u), a.kinds|1<<u.Kind
	a.afterLoss, a.lossUntold = a.afterLoss || a.lossUntold, false
}

// split ends the access unit before the slice being built and the prefixes that go with it.
func (a *assembler) split() {
	count, size := nalu.AccessUnitStart(a.units), 0
	for _, u := range a.units[:count] {
		size += prefixSize + len(u.Data)
	}
	a.tail = append(a.tail, a.frame[size:]...)
	var few [8]unit
	later := append(few[:0], a.units[count:]...)
	holed := a.holed

	a.frame, a.units, a.kinds = a.frame[:size], a.units[:count], nalu.KindsOf(a.units[:count])
	a.finish()
	a.reach(a.at)
	a.write(a.tail)
	a.units, a.kinds, a.headless = append(a.units, later...), nalu.KindsOf(later), holed
	a.tail = reusable(a.tail)
}

func (a *assembler) lose() {
	a.holed, a.gap, a.lossUntold = true, true, true
	a.d.output.lose()
}

// mark follows the last unit of a packet with the marker.
func (a *assembler) mark(at stamp) {
	if a.open && at.timestamp == a.at.timestamp && !a.wrongMarkers {
		a.marked, a.markedSlice, a.gap = true, a.kinds.HasSlice() || a.holed, false
		a.finish()
	}
}

func (a *assembler) finish() {
	if a.open && len(a.units) > 0 {
		a.locate()
		a.d.output.deliver(&a.accessUnit)
	}
	a.open, a.discarding, a.frame, a.kinds = false, false, nil, 0
}
