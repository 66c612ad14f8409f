package nal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/sequence"
	"gortp/payload/internal/wire"
)

// Frame is an access unit, or what arrived of it.
type Frame struct {
	// Data is the units, each after four bytes of start code or length. It lies in the Depacketizer's Memory.
	Data []byte
	// Units are the parts of Data: each unit with its four bytes.
	Units [][]byte
	// Timing is that of its first packet.
	payload.Timing
	Timestamp uint32
	// Key says that decoding can start here.
	Key bool
	// Discontinuous says that data is missing before the frame or inside it.
	Discontinuous bool
	// Damaged says that a unit has its F bit set.
	Damaged bool
	// NewParameterSets says that ParameterSets has changed since the last frame.
	NewParameterSets bool
}

// Depacketizer turns packets into access units. Its settings may change between calls.
type Depacketizer struct {
	// OnFrame takes each access unit, which is valid until it returns.
	OnFrame func(*Frame)
	// OnKeyframeNeeded, if set, is called at a loss, and for each access unit
	// until a key one has come.
	OnKeyframeNeeded func()
	// OnWarning, if set, is told of malformed packets, of limits that are
	// passed, and of a Selection that cannot be met.
	OnWarning func(payload.Reason, error)
	// Memory is where frames are built. It starts as a payload.Scratch.
	Memory payload.Memory

	// StartCodes picks them over big-endian lengths. It starts as the codec's usual framing.
	StartCodes bool
	// OmitParameterSets leaves them out of frames.
	OmitParameterSets bool
	Selection
	// WaitForKeyframe holds back all that may depend on missing data.
	WaitForKeyframe bool
	// ForwardIncomplete delivers a unit whose last fragments were lost, with its F bit set.
	ForwardIncomplete bool

	// MaxDONDiff is the session's sprop-max-don-diff.
	MaxDONDiff int
	// TileIDPresence is V3C's sprop-v3c-tile-id-pres.
	TileIDPresence uint8

	// MaxUnitSize bounds a fragmented unit, MaxFrameSize an access unit, and
	// DepackBufCap the buffer that restores decoding order, in bytes.
	MaxUnitSize, MaxFrameSize, DepackBufCap int
	// MaxReorder is how far behind a packet may be and count as late, not as a restart.
	MaxReorder int

	syntax    wire.Syntax
	sequence  sequence.Tracker
	fragments fragments
	offer     splice.Offer
	// first is where units go: the reorderer or, without interleaving, last.
	first     unitSink
	reorderer reorderer
	assembler assembler
	output    output
	flat      flat
	stats     payload.Stats
}

// stamp is the time of a unit.
type stamp struct {
	payload.Timing
	timestamp uint32
}

// unitSink takes units in pieces, so that they are copied straight to their place.
type unitSink interface {
	// begin starts a unit, whose header follows as data.
	begin(at stamp, don uint16)
	write(data []byte)
	// end completes the unit, with these bits added to its header.
	end(flags nalu.Header)
	abort()
	// lose says that units are missing here.
	lose()
}

var errPacketType = errors.New("a NAL unit is of a type that decoders do not take")

// NewDepacketizer is for the packages of the formats.
func NewDepacketizer(format *wire.Format) *Depacketizer {
	d := &Depacketizer{
		Memory: &payload.Scratch{}, StartCodes: format.Framing == nalu.AnnexB,
		Selection:   Selection{MaxTemporalLayer: All, OutputLayerSet: All},
		MaxUnitSize: DefaultMaxUnitSize, MaxFrameSize: payload.DefaultMaxFrameSize,
		DepackBufCap: DefaultDepackBufCap, MaxReorder: payload.DefaultMaxReorder,
		syntax: wire.Syntax{Format: format},
	}
	d.output = output{d: d, sets: paramsets.NewFeed(format.Codec)}
	d.assembler = assembler{d: d, tracker: format.NewTracker()}
	d.flat.d = d
	d.Reset()
	return d
}

// SetOutOfBand takes the units of the session's sprop parameters. They go into
// the next access unit that does not bring them itself. The error names each
// that was skipped.
func (d *Depacketizer) SetOutOfBand(units [][]byte) error {
	good, err := paramsets.Classify(d.syntax.Codec, units)
	if !d.reorderer.postpone(good) {
		d.assembler.announce(good)
	}
	return err
}

// ParameterSets gives the latest of each type and id, from the stream or out of
// band, in the order of their kinds. Their bytes must not be changed.
func (d *Depacketizer) ParameterSets() [][]byte { return d.output.sets.List(&d.output.selector) }

// Delay is the longest that a unit has waited for its turn in decoding order.
func (d *Depacketizer) Delay() time.Duration {
	return time.Duration(d.reorderer.longestWait) * time.Second / payload.ClockRate
}

// Stats gives the counts so far.
func (d *Depacketizer) Stats() payload.Stats { return d.stats }

// Push takes the next packet, and keeps no reference to it. A bad one is counted and dropped.
func (d *Depacketizer) Push(p *rtp.Packet, at payload.Timing) {
	d.catchUp()
	d.stats.Packets++
	d.configure(&d.assembler)
	switch step, lost := d.sequence.Next(&p.Header, d.MaxReorder); step {
	case sequence.Late:
		d.stats.Dropped[payload.Late]++
		return
	case sequence.Gap:
		d.stats.Lost += uint64(lost)
		d.lose()
	case sequence.Restart:
		d.drain()
		d.restart()
		d.output.discontinuous = true
	}
	if len(p.Payload) == 0 { // only padding
		return
	}
	now := stamp{at, p.Timestamp}
	err := d.unpack(p.Payload, now)
	if err != nil {
		d.drop(payload.Malformed, err)
	}
	// A packet that makes no sense says nothing about where an access unit ends.
	if p.Marker && !d.syntax.HasDON && !d.fragments.open && !errors.Is(err, wire.ErrShort) {
		d.assembler.mark(now)
	}
	if d.fragments.open && err == nil {
		d.offerMiddle(p.Payload)
	}
}

// Flush delivers all that is held back, as at the end of the stream.
func (d *Depacketizer) Flush() {
	d.catchUp()
	d.drain()
	d.assembler.applyAnnounced()
	d.output.deliverOutOfBand(nil, d.assembler.at)
}

func (d *Depacketizer) drain() {
	if d.fragments.open {
		d.lose()
	}
	d.reorderer.drain()
	d.assembler.finish()
}

// Reset discards all that is held back, as for a seek. The parameter sets stay,
// and those from SetOutOfBand are delivered again.
func (d *Depacketizer) Reset() {
	d.catchUp()
	d.sequence = sequence.Tracker{}
	d.restart()
}

func (d *Depacketizer) restart() {
	d.fragments = fragments{}
	d.assembler.reset()
	d.reorderer.reset(d)
	d.output.reset()
}

// configure sends units through the stages that the settings call for.
func (d *Depacketizer) configure(last unitSink) {
	interleaved := d.MaxDONDiff > 0
	if interleaved != d.syntax.HasDON {
		d.drain()
	}
	d.syntax.HasDON, d.syntax.Tiles = interleaved, wire.NoTileField
	if d.syntax.TileTypes != 0 {
		d.syntax.Tiles = wire.TileField(d.TileIDPresence)
	}
	if d.first = last; interleaved {
		d.first, d.reorderer.next = &d.reorderer, last
	}
}

func (d *Depacketizer) unpack(data []byte, at stamp) (err error) {
	if len(data) < nalu.HeaderSize {
		d.lose()
		return wire.ErrShort
	}
	var piece wire.Piece
	switch d.syntax.StructureOf(data) {
	case wire.Fragment:
		d.stats.Fragment++
		if err = d.syntax.ReadFragment(&piece, data); err == nil {
			d.fragment(&piece, at)
		}
	case wire.Aggregation:
		d.stats.Aggregation++
		for units := d.syntax.ReadAggregate(data); units.More(); {
			if err = units.Next(&piece); err == nil {
				d.whole(&piece, at)
			}
		}
	case wire.Single:
		d.stats.Single++
		if err = d.syntax.ReadSingle(&piece, data); err == nil {
			d.whole(&piece, at)
		}
	}
	if err != nil {
		d.lose()
	}
	return err
}

func (d *Depacketizer) whole(piece *wire.Piece, at stamp) {
	if d.begin(piece, at) {
		d.first.end(0)
	}
}

// begin starts a unit, if it is one for decoders (section 6).
func (d *Depacketizer) begin(piece *wire.Piece, at stamp) bool {
	if d.fragments.open {
		d.lose()
	}
	d.fragments.skipping = false
	if d.syntax.Kind(piece.Header) == nalu.Unspecified {
		d.drop(payload.Malformed, errPacketType)
		return false
	}
	d.first.begin(at, piece.DON)
	binary.BigEndian.PutUint16(d.fragments.bytes[:], uint16(piece.Header))
	d.first.write(d.fragments.bytes[:])
	d.first.write(piece.Body)
	return true
}

func (d *Depacketizer) drop(reason payload.Reason, err error) {
	d.stats.Dropped[reason]++
	d.warn(reason, err)
}

func (d *Depacketizer) warn(reason payload.Reason, err error) {
	if d.OnWarning != nil {
		d.OnWarning(reason, err)
	}
}

func tooLarge(what, setting string, limit int) error {
	return fmt.Errorf("%s is larger than the %d bytes of %s", what, limit, setting)
}
