// Package framer splits a VVC or EVC elementary stream into access units and
// gives them timestamps. A Framer holds none of the stream: it names ranges of
// it, and the caller keeps the bytes from Needed onwards.
package framer

import (
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// Limits on what a Framer makes its caller hold.
const (
	// MaxFrameSize bounds one access unit. A larger one is dropped.
	MaxFrameSize = 128 << 20
	// MaxLookAhead and MaxHeldBytes bound the access units that wait for their
	// place in output order. Past either, the oldest takes the next free place.
	MaxLookAhead = 256
	MaxHeldBytes = 128 << 20
	// MaxSearch is how much of a file may pass before its first readable picture.
	MaxSearch = 256 << 20
)

// Frame is one access unit.
type Frame struct {
	Offset int64
	Size   int
	Timing
	// Key marks an IRAP or GDR picture in the lowest layer.
	Key bool
	// HasSets says that it holds parameter sets.
	HasSets bool
	// Discont says that it does not follow the frame before.
	Discont bool
	// Format describes the highest layer, and is never nil.
	Format *nalu.Format
	// Rate is the picture rate. It is zero when that is unknown and the input
	// has its own timestamps.
	Rate nalu.Ratio

	// Sets are the parameter sets in force, without APS. They never change, and
	// SetsVersion differs between frames whose Sets do.
	Sets        []nalu.Unit
	SetsVersion uint64

	framing nalu.Framing // of its bytes
	swapped bool
	// needs are the sets that it must bring, if it does not hold them itself.
	needs []nalu.Unit
	// entrySets is all that a decoder needs to start here. It is kept only where
	// one may: at the key frames of a file, and after a gap.
	entrySets []nalu.Unit
}

// Settings may change at any time.
type Settings struct {
	// Rate overrides the stream's picture rate, unless it is zero.
	Rate nalu.Ratio
	// Framed says that the input is not a raw file, so lengths are big-endian.
	Framed bool
}

// Hooks connect a Framer to its caller. Either may be nil.
type Hooks struct {
	// Warn reports data that was dropped or looks damaged.
	Warn func(format string, args ...any)
	// Index offers a key frame as a place to seek to. If it is taken, a later
	// Jump to that offset gives the same timestamps as reading from the start.
	Index func(offset int64, pts time.Duration) (taken bool)
}

// Framer follows one stream.
type Framer struct {
	codec    *Codec
	hooks    Hooks
	settings Settings
	analyzer nalu.Analyzer
	heads    heads
	scanner  scanner
	sets     sets
	index    index
	extent   extent
	timeline timeline

	input     nalu.Framing
	outOfBand bool // a container's header has given parameter sets

	offset int64 // of the next input
	stamps stamps
	timed  bool   // the input is a stream with a clock, not a file
	begun  bool   // a picture has been understood
	opener []byte // the first bytes of the stream, to name it if it is something else
	assembly
}

// New makes a Framer at the start of a file.
func New(codec *Codec, hooks Hooks) *Framer {
	if hooks.Warn == nil {
		hooks.Warn = func(string, ...any) {}
	}
	f := &Framer{codec: codec, hooks: hooks, analyzer: codec.NewTracker(), input: codec.Framing}
	f.sets.store = paramsets.NewStore(codec.Codec)
	f.heads.framer = f
	f.scanner = f.newScanner()
	f.restart(0, 0)
	return f
}

// Configure changes the settings, for the access units that are not yet complete.
func (f *Framer) Configure(settings Settings) {
	if settings.Rate != f.settings.Rate {
		f.extent.exact = 0
	}
	f.settings = settings
}

// Write takes the next input. Its timestamps go to the first access unit that
// begins in it or after it. An error says that the stream is of another kind.
func (f *Framer) Write(data []byte, stamp Timing) error {
	if !f.begun && len(f.opener) < openerSize && int64(len(f.opener)) == f.offset {
		f.opener = append(f.opener, data[:min(len(data), openerSize-len(f.opener))]...)
		if len(f.opener) == openerSize && !f.timed {
			if err := f.recognise(); err != nil {
				return err
			}
		}
	}
	f.stamps.offer(stamp, f.offset == f.origin)
	f.scanner.scan(f.offset, data)
	f.offset += int64(len(data))
	f.enforceSize()
	if !f.begun && !f.timed && f.offset-f.origin > MaxSearch {
		return f.noPicture()
	}
	return nil
}

// EndFrame says that the input so far ends with a whole access unit, which then
// need not wait for the next.
func (f *Framer) EndFrame() {
	if s, ok := f.scanner.(*lengths); ok && (s.remaining > 0 || s.filled > 0) {
		return // the lengths know better
	}
	f.stamps.doubtful = false
	end := f.scanner.finish(f.offset)
	if f.current.pictures > 0 {
		f.closeFrame(f.current.end(end))
	}
}

// Drain makes all that was written ready, as at a gap in the input.
func (f *Framer) Drain() {
	if f.offset == f.origin {
		return // the gap is the seek itself
	}
	f.closeAll(f.scanner.finish(f.offset))
	f.timeline.drain()
	f.discont = true
}

// End is Drain for the end of the stream. It fails if that held no picture.
func (f *Framer) End() error {
	end := f.scanner.finish(f.offset)
	if f.begun {
		f.warnIfCut(end)
	}
	f.closeAll(end)
	f.timeline.drain()
	f.noteEnd()
	if f.begun || f.timed && f.offset == f.origin {
		return nil
	}
	return f.noPicture()
}

// Next gives the next access unit that is ready, or nil. It is valid until the
// next call of any method but Rewrite.
func (f *Framer) Next() *Frame { return f.timeline.next() }

// Needed is the offset of the first byte that a later Frame may hold.
func (f *Framer) Needed() int64 {
	if frame := f.timeline.oldest(); frame != nil {
		return frame.Offset
	}
	if f.current.open {
		return f.current.offset
	}
	if f.heads.wanted {
		return f.heads.current.offset
	}
	return max(f.origin, f.offset-preambleSize)
}

// Restart discards all that is held, and goes on with a stream that has its own
// clock. Access units without timestamps are counted from start.
func (f *Framer) Restart(start time.Duration) {
	f.restart(f.offset, start)
	f.timed = true
	f.stamps.start = start
	f.needSets = f.outOfBand
}

func (f *Framer) restart(offset int64, start time.Duration) {
	f.heads.wanted = false
	f.scanner.finish(f.offset)
	f.analyzer.Interrupt()
	f.offset = offset
	f.stamps = stamps{latest: Untimed, spent: Untimed, start: time.Duration(offset)}
	f.assembly = assembly{origin: offset, discont: true, lowestLayer: 63}
	f.timeline.reset(start, f.remember)
}
