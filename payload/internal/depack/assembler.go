package depack

import (
	"fmt"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/reuse"
	"gortp/payload/internal/wire"
)

// assembler is the stage that finds where access units end: at the marker, at a
// new timestamp, and where a sender gets those wrong, by the slice headers.
type assembler struct {
	// Memory is where frames are built, and MaxFrameSize bounds them.
	Memory       payload.Memory
	MaxFrameSize int
	// ReadTiles has the id of each atlas tile read, which takes time.
	ReadTiles   bool
	interleaved bool

	format  *wire.Format
	tracker nalu.Inspector
	report  *Report
	next    interface {
		accessUnitSink
		announce([]nalu.Unit)
	}

	// gaps counts losses, and is never reset.
	gaps uint64
	// announced waits for the next access unit, also across a reset.
	announced []nalu.Unit
	tail      []byte
	assembly
}

// assembly is the state that a reset clears.
type assembly struct {
	state    assemblyState
	current  accessUnit
	boundary nalu.Boundary // of current
	buffer   frameBuffer
	// The unit being built has this offset, time, header and kind.
	start    int
	arriving stamp
	header   nalu.Header
	kind     nalu.Kind
	// hole counts the units of current that came before its last loss.
	hole int
	// layer is that of the last slice.
	layer   uint8
	markers markers
	// opening is the harm that the next access unit starts with. A unit clears it.
	opening harm
}

type assemblyState uint8

const (
	idle       assemblyState = iota // between access units
	collecting                      // current is being built
	discarding                      // current has passed a limit
)

func (a *assembler) reset() {
	a.assembly = assembly{opening: headless}
	a.current.at.Timing = payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime}
}

// restartTracker forgets all parameter sets but these.
func (a *assembler) restartTracker(sets []nalu.Unit) {
	a.tracker = a.format.NewInspector()
	a.track(sets)
}

func (a *assembler) track(units []nalu.Unit) {
	for i := range units {
		a.tracker.Observe(units[i].Data)
	}
}

func (a *assembler) announce(units []nalu.Unit) {
	a.passAnnounced()
	a.announced = units
}

func (a *assembler) passAnnounced() {
	if len(a.announced) > 0 {
		a.track(a.announced)
		a.next.announce(a.announced)
		a.announced = nil
	}
}

// flush follows finish at the end of the stream. It gives an empty access unit with the latest time.
func (a *assembler) flush() *accessUnit {
	a.passAnnounced()
	return &accessUnit{memory: a.Memory, at: a.current.at, gaps: a.current.gaps}
}

// expect makes the access unit that a unit belongs to the current one.
func (a *assembler) expect(h *head) {
	a.arriving = h.at
	switch {
	case h.at.timestamp == a.current.at.timestamp:
	case a.hasOnlyPrefixes():
		a.current.at = h.at // some senders stamp these like the picture before
	case !a.mayContinueWith(h):
		a.finish()
	}
	if a.state != idle {
		return
	}
	if h.at.timestamp != a.current.at.timestamp {
		a.tracker.EndAccessUnit() // after a loss, headers may fit the picture before
	}
	a.open()
}

func (a *assembler) open() {
	a.state = collecting
	a.hole = 0
	a.buffer.memory = a.Memory
	a.buffer.limit = a.MaxFrameSize
	a.buffer.data = nil
	au := &a.current
	au.units = au.units[:0]
	au.memory = a.Memory
	au.at = a.arriving
	au.picture = nalu.Picture{}
	au.harm = a.opening
}

func (a *assembler) hasOnlyPrefixes() bool {
	kinds := a.current.kinds
	return kinds != 0 && kinds&^nalu.PrefixKinds == 0 && a.current.harm&holed == 0
}

// mayContinueWith reports whether a unit can belong to the current access unit in
// spite of its timestamp, since some senders give each unit one of its own.
func (a *assembler) mayContinueWith(h *head) bool {
	if !a.current.kinds.HasSlice() || a.current.harm&holed != 0 {
		return false
	}
	return h.kind == nalu.Suffix || a.format.Layer.Get(h.header) > a.layer || a.tracker.SlicesDue()
}

func (a *assembler) begin(h *head) {
	a.expect(h)
	a.opening = 0
	a.start = len(a.buffer.data)
	a.header = h.header
	a.kind = h.kind
	switch len(a.current.units) {
	case 0:
		a.passAnnounced()
	case wire.MaxUnits:
		a.discard(fmt.Errorf("an access unit has more than %d NAL units", wire.MaxUnits))
	}
	if unit := a.extend(prefixSize + nalu.HeaderSize + len(h.body)); unit != nil {
		h.header.Put(unit[prefixSize:])
		copy(unit[prefixSize+nalu.HeaderSize:], h.body)
	}
}

func (a *assembler) write(data []byte) { copy(a.extend(len(data)), data) }

// extend gives room at the end of the frame, or nil past the limit.
func (a *assembler) extend(n int) []byte {
	if a.state == collecting && !a.buffer.fits(n) {
		a.discard(tooLarge("an access unit", "max-frame-size", a.buffer.limit))
	}
	if a.state == discarding {
		return nil
	}
	return a.buffer.extend(n)
}

func (a *assembler) frame() *frameBuffer { return &a.buffer }

// discard gives up the access unit.
func (a *assembler) discard(cause error) {
	a.report.Dropped[payload.TooLarge] += uint64(len(a.current.units))
	a.report.OnWarning(payload.TooLarge, cause)
	a.current.harm |= oversized
	a.finish()
	a.open()
	a.state = discarding
	a.buffer.limit = 0
	a.start = 0
	a.lose()
}

func (a *assembler) abort() { a.buffer.data = a.buffer.data[:a.start] }

func (a *assembler) end(flags nalu.Header) {
	if a.state == discarding {
		a.report.Dropped[payload.TooLarge]++
		return
	}
	data := a.buffer.data[a.start+prefixSize:]
	if flags != 0 {
		a.header |= flags
		a.header.Put(data)
	}
	var tile uint16
	if a.ReadTiles && a.format.HasTile(a.header) {
		tile, _ = a.tracker.(wire.TileReader).TileID(data)
	}
	position := a.tracker.Observe(data)
	if a.kind.IsSlice() && position != nalu.SamePicture {
		a.beginPicture(position)
	}
	if a.markers.unjudged && !a.kind.IsPrefix() {
		continues := a.current.kinds.HasSlice() || a.arriving.timestamp == a.markers.timestamp
		a.markers.judge(continues && position != nalu.NextAccessUnit)
	}
	u := a.add(a.header, a.kind)
	u.Data = data
	u.Tile = tile
}

// add gives a new unit of the access unit to fill in. Copying a unit just after its
// small fields were written would stall the processor.
func (a *assembler) add(header nalu.Header, kind nalu.Kind) *nalu.Unit {
	au := &a.current
	au.kinds |= 1 << kind
	a.boundary.Add(kind)
	au.gaps = a.gaps
	if header&nalu.Forbidden != 0 {
		au.harm |= damaged
	}
	au.units = append(au.units, nalu.Unit{})
	u := &au.units[len(au.units)-1]
	u.Header = header
	u.Kind = kind
	return u
}

func (a *assembler) beginPicture(position nalu.Position) {
	if a.boundary.EndsBefore(a.byTimestamps(position)) {
		a.split()
	}
	a.current.picture = a.tracker.Picture()
	a.layer = a.format.Layer.Get(a.header)
}

// byTimestamps corrects the position of a picture's first slice with what the sender's timestamps say.
func (a *assembler) byTimestamps(position nalu.Position) nalu.Position {
	sameTime := a.arriving.timestamp == a.current.at.timestamp
	// A right sender's timestamp counts for more than a guess at a damaged header.
	byHeaders := a.markers.unjudged || a.markers.trust == misplaced || a.interleaved || a.format.SharedTimestamps
	switch {
	case sameTime && !byHeaders:
		return nalu.NextPicture
	case !sameTime && position == nalu.Unknown:
		return nalu.NextAccessUnit
	}
	return position
}

// split ends the access unit before the slice being built and the prefixes that go with it.
func (a *assembler) split() {
	count := len(a.current.units) - a.boundary.Undecided()
	var few [8]nalu.Unit
	prefixes := append(few[:0], a.current.units[count:]...)
	a.current.units = a.current.units[:count]
	a.current.kinds = nalu.KindsOf(a.current.units)
	a.tail = append(a.tail, a.buffer.data[len(a.buffer.locate(a.current.units)):]...)
	switch {
	case a.hole > count:
		a.opening = holed
	case a.hole == count:
		a.opening = headless
	}

	a.finish()
	a.open()
	a.passAnnounced()
	a.opening = 0
	copy(a.buffer.extend(len(a.tail)), a.tail)
	a.tail = reuse.Emptied(a.tail)
	for _, u := range prefixes {
		*a.add(u.Header, u.Kind) = u
	}
}

// mark ends the access unit at once if the marker can be believed, and otherwise
// leaves that to the next unit.
func (a *assembler) mark(timestamp uint32) {
	if timestamp != a.arriving.timestamp || a.markers.trust == misplaced || a.hasOnlyPrefixes() {
		return
	}
	if a.current.kinds.HasSlice() && a.current.harm&holed == 0 {
		a.markers.note(timestamp)
		// A picture without its parameter sets cannot be spoilt, so it does not wait.
		if a.tracker.SlicesDue() || a.markers.trust == untried && a.current.picture.Format != nil && !a.isWholeAndSparse() {
			return
		}
	}
	a.opening = 0
	a.finish()
}

// isWholeAndSparse reports whether the access unit has all its slices, and must not wait for one that may never come.
func (a *assembler) isWholeAndSparse() bool {
	if !a.format.Sparse {
		return false
	}
	a.buffer.locate(a.current.units)
	for _, u := range slices.Backward(a.current.units) {
		if u.Kind.IsSlice() {
			return a.tracker.Needs(u.Data).Lacks&nalu.LacksStart == 0
		}
	}
	return false
}

func (a *assembler) lose() {
	if a.markers.unjudged && a.current.kinds.HasSlice() && !a.tracker.SlicesDue() {
		a.finish() // nothing will show any more whether the marker was right
	}
	a.markers.unjudged = false
	a.current.harm |= holed
	a.hole = len(a.current.units)
	a.opening = headless
	a.gaps++
	a.report.OnKeyframeNeeded()
}

func (a *assembler) finish() {
	au := &a.current
	if a.state == collecting && len(au.units) > 0 {
		au.frame = a.buffer.locate(au.units)
		a.next.push(au)
	}
	a.state = idle
	au.kinds = 0
	a.boundary = nalu.Boundary{}
}
