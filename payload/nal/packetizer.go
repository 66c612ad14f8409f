package nal

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload"
	"gortp/payload/internal/layers"
	"gortp/payload/internal/wire"
)

// Aggregation says which units may share a packet.
type Aggregation uint8

// The aggregation modes. The last two differ only for PacketizePart.
const (
	AggregateNone        Aggregation = iota
	AggregateZeroLatency             // those that are at hand
	AggregateMax                     // all of an access unit, even if that means waiting
)

// ErrFraming reports input that is not a series of NAL units. The units that
// were whole have been sent.
var ErrFraming = nalu.ErrFraming

var (
	errUnitType = errors.New("a NAL unit is shorter than its header, or has a header that is reserved or kept for RTP")
	errTile     = errors.New("an atlas tile comes before the parameter sets that explain its id")
)

// Packetizer turns access units into packets. Its settings may change between calls.
type Packetizer struct {
	// MaxPayload is the largest RTP payload, in bytes. Zero stands for payload.DefaultMaxPayload.
	MaxPayload int
	// LengthSize is the size of the length before each unit of the input, or 0
	// for start codes. It starts as the codec's usual framing.
	LengthSize  int
	Aggregation Aggregation
	Selection
	// TileIDs adds V3C's tile id field to packets.
	TileIDs bool

	// MaxDONDiff, if above 0, interleaves units by at most so many places.
	MaxDONDiff int
	// DepackBufCap is the receiver's depack-buf-cap, or 0 for no limit.
	DepackBufCap uint32

	// RepeatInterval is how often parameter sets are sent again: 0 for never, or
	// EveryKeyframe. Sets that an access unit has itself are not added.
	RepeatInterval time.Duration
	// Clock, if set, converts a PTS to the time that RepeatInterval is measured in.
	Clock func(pts time.Duration) time.Duration

	// OnChange, if set, is called before the first packet, and before the first
	// that the last Stream did not describe. Its error ends the call.
	OnChange func(Stream) error
	// OnPicture, if set, is called before each access unit is thinned, and may change
	// the Selection. If a parameter set has changed since the last call, or Redescribe
	// was called, newSets lists them all, thinned or not. Otherwise it is nil.
	OnPicture func(temporalLayer int, newSets [][]byte, at payload.Timing)
	// OnWarning, if set, is told of faults in the input that do not stop it, and of ErrSublayerKept.
	OnWarning func(error)

	writer      wire.Writer
	tracker     nalu.Tracker
	sets        paramsets.Feed
	selector    layers.Selector
	interleaver interleaver
	parts       parts
	stats       payload.Stats

	split     [][]byte
	units     []unit
	repeated  time.Duration // when the sets were last sent
	described description
	// listed is the version of the sets that OnPicture was last given, or 0.
	listed uint64
	// keyRequested lasts until a key picture has been sent with the parameter sets.
	keyRequested bool
}

// NewPacketizer is for the packages of the formats. Others call the function of
// this name in the package vvc, evc or v3c.
func NewPacketizer(format *wire.Format) *Packetizer {
	p := &Packetizer{MaxPayload: payload.DefaultMaxPayload, Selection: SelectAll(), repeated: payload.NoTime}
	if format == nil {
		return p
	}
	p.LengthSize = int(format.Framing)
	p.tracker = format.NewTracker()
	p.sets = paramsets.NewFeed(format.Inspectable)
	p.selector = layers.NewSelector(format)
	p.writer = wire.Writer{Syntax: wire.Syntax{Format: format}, Stats: &p.stats}
	p.interleaver.writer = &p.writer
	return p
}

// SetOutOfBand takes units that the input does not hold, such as those of a
// container's header. They go with the next access unit. The error names each
// that was skipped.
func (p *Packetizer) SetOutOfBand(units [][]byte) error {
	if p.writer.Format == nil {
		return ErrNoFormat
	}
	good, err := classify(p.writer.Format, units)
	for _, u := range good {
		p.tracker.Observe(u.Data)
	}
	p.sets.Announce(good)
	return err
}

// Stats gives the counts so far.
func (p *Packetizer) Stats() payload.Stats { return p.stats }

// Packetize sends one access unit. It keeps no reference to data. One of more than
// 65,536 NAL units goes out as several, with a warning.
func (p *Packetizer) Packetize(sink payload.Sink, data []byte, at payload.Timing) error {
	if err := p.writeTo(sink); err != nil {
		return err
	}
	if err := p.endParts(); err != nil {
		return err
	}
	var framingErr error
	for {
		rest, err := p.read(data)
		framingErr = cmp.Or(framingErr, err)
		if p.writer.TileTypes != 0 {
			for i := range p.units {
				p.observe(&p.units[i])
			}
		}
		if err := p.send(p.units, at, nil); err != nil {
			return err
		}
		if len(rest) == 0 {
			return framingErr
		}
		p.warn(errEndless)
		data = rest
	}
}

// Flush sends all that is held back, as at the end of the stream.
func (p *Packetizer) Flush(sink payload.Sink) error {
	if err := p.writeTo(sink); err != nil {
		return err
	}
	if err := p.endParts(); err != nil {
		return err
	}
	return p.interleaver.flush()
}

// Reset discards all that is held back, as for a seek. The parameter sets stay,
// and those from SetOutOfBand are sent again.
func (p *Packetizer) Reset() {
	p.parts = parts{}
	p.interleaver.discard()
	p.sets.RepeatAnnounced()
	p.selector = layers.NewSelector(p.writer.Format)
	p.repeated = payload.NoTime
}

func (p *Packetizer) writeTo(sink payload.Sink) error {
	switch {
	case p.writer.Format == nil:
		return ErrNoFormat
	case sink == nil:
		return payload.ErrNoSink
	}
	p.writer.Sink = sink
	return nil
}

// read splits data into p.units, up to wire.MaxUnits of them, and gives the rest.
func (p *Packetizer) read(data []byte) (rest []byte, err error) {
	p.units = p.units[:0]
	if p.LengthSize < 0 || p.LengthSize > 8 {
		return nil, fmt.Errorf("%w: a length of %d bytes", ErrFraming, p.LengthSize)
	}
	p.split, rest, err = nalu.Framing(p.LengthSize).SplitN(p.split[:0], data, wire.MaxUnits)
	if err != nil {
		p.stats.Dropped[payload.Malformed]++
	}
	p.units = slices.Grow(p.units, len(p.split))
	for _, data := range p.split {
		if len(data) >= nalu.HeaderSize && p.writer.Kind(nalu.HeaderOf(data)) != nalu.Unspecified && p.writer.StructureOf(data) == wire.Single {
			p.units = append(p.units, p.writer.Unit(data))
		} else {
			p.stats.Dropped[payload.Malformed]++
			p.warn(errUnitType)
		}
	}
	return rest, err
}

func (p *Packetizer) warn(err error) {
	if p.OnWarning != nil {
		p.OnWarning(err)
	}
}

// observe shows a unit to the tracker, and reads its tile id.
func (p *Packetizer) observe(u *unit) nalu.Position {
	if p.writer.HasTile(u.Header) && (p.TileIDs || len(p.Tiles) > 0) {
		var known bool
		u.Tile, known = p.tracker.(wire.TileReader).TileID(u.Data)
		if !known {
			p.warn(errTile)
		}
	}
	return p.tracker.Observe(u.Data)
}

// send sends an access unit or, if next is the slice that follows, a part of one.
func (p *Packetizer) send(units []unit, at payload.Timing, next *unit) error {
	kinds := nalu.KindsOf(units)
	p.sets.Observe(units)
	if p.OnPicture != nil && !p.parts.begun && kinds.HasSlice() {
		p.announcePicture(units, at)
	}
	count := len(units)
	units, err := p.selector.Apply(units, kinds, p.choice(), &p.sets.Store)
	p.stats.Dropped[payload.Layer] += uint64(count - len(units))
	if errors.Is(err, ErrSublayerKept) {
		p.warn(err)
		err = nil
	}
	if err != nil || len(units) == 0 {
		return err
	}
	units = p.addSets(units, at, next)
	p.markPictureEnds(units, next)
	if err := p.prepare(units); err != nil {
		return err
	}
	if next == nil {
		p.stats.Frames++
	}
	if p.writer.HasDON {
		return p.interleaver.add(units, at, next == nil)
	}
	for len(units) > 0 {
		n := p.writer.Run(units)
		p.writer.Write(units[:n], 0, n == len(units) && next == nil, at)
		units = units[n:]
	}
	return nil
}

// markPictureEnds finds the last slice of each layer, for the P bit (section 4.3.3).
func (p *Packetizer) markPictureEnds(units []unit, next *unit) {
	for i := len(units) - 1; i >= 0; i-- {
		if u := &units[i]; u.Kind.IsSlice() {
			u.EndsPicture = next == nil || p.writer.Layer.Get(next.Header) != p.writer.Layer.Get(u.Header)
			next = u
		}
	}
}

// prepare applies the settings, and reports a change of the Stream.
func (p *Packetizer) prepare(units []unit) error {
	now := description{
		true, p.sets.Version(), p.selector.Effect(),
		p.interleaver.plan(units, p.MaxDONDiff, p.DepackBufCap),
	}
	changed := now != p.described
	if changed {
		// What is held back goes out under the description that it was made for.
		if err := p.interleaver.restart(now.Params); err != nil {
			return err
		}
	}
	w := &p.writer
	w.MaxPayload = p.maxPayload()
	w.Aggregate = p.Aggregation != AggregateNone
	w.HasDON = now.MaxDONDiff > 0
	w.Tiles = wire.NoTileField
	if p.TileIDs && w.TileTypes != 0 {
		w.Tiles = wire.TilePerPacket
	}
	if changed && p.OnChange != nil {
		if err := p.OnChange(p.Stream()); err != nil {
			return err
		}
		w.MaxPayload = p.maxPayload()
	}
	p.described = now
	if least := w.LeastPayload(); w.MaxPayload < least {
		w.MaxPayload = least // for what is held back
		return fmt.Errorf("%w: it leaves %d bytes for the payload, and the least is %d", payload.ErrMTU, max(p.MaxPayload, 0), least)
	}
	return nil
}

func (p *Packetizer) maxPayload() int {
	return min(cmp.Or(p.MaxPayload, payload.DefaultMaxPayload), math.MaxUint16)
}
