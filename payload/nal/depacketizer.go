package nal

import (
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/internal/depack"
	"gortp/payload/internal/wire"
)

// Depacketizer turns packets into access units. Its settings may change between calls.
type Depacketizer struct {
	// OnFrame, if set, takes each access unit, which is valid until it returns.
	OnFrame func(*Frame)
	// OnKeyframeNeeded, if set, is called at a loss, and for each access unit
	// until a key one has come that is whole and has its parameter sets.
	OnKeyframeNeeded func()
	// OnSource, if set, is called before the first packet of each source is used,
	// and again after Reset. A stray packet of another source does not count.
	OnSource func(ssrc uint32)
	// OnWarning, if set, is told of malformed packets, of limits that are
	// passed, and of a Selection that cannot be met.
	OnWarning func(payload.Reason, error)
	// Memory is where frames are built. Nil stands for a payload.Scratch.
	Memory payload.Memory

	// StartCodes picks them over big-endian lengths. It starts as the codec's usual framing.
	StartCodes bool
	// OmitParameterSets leaves them out of frames.
	OmitParameterSets bool
	// Selection starts as SelectAll.
	Selection
	// WaitForKeyframe holds back all that may depend on lost data. Otherwise it is given as Corrupted.
	WaitForKeyframe bool
	// KeepBeforeKeyframe also gives the frames before a source's first key frame,
	// which no decoder can use. It is for programs that analyse a stream.
	KeepBeforeKeyframe bool
	// ForwardIncomplete delivers a unit whose last fragments were lost, with its F bit set.
	ForwardIncomplete bool

	// Retime gives frames times for players and muxers, in place of those of their
	// first packets: a PTS that is spaced as the RTP timestamps are for as long as the
	// times given to Push agree, a DTS that rises and never passes it, and a duration.
	Retime bool
	// MayShift lets Retime add to all times, where a reordered stream starts so near
	// zero that its first DTS would be negative. Otherwise those DTS are close together.
	MayShift bool
	// ExactPTS makes Retime keep the PTS given to Push, for a caller that makes each from the sender's clock.
	ExactPTS bool

	// MaxDONDiff is the session's sprop-max-don-diff.
	MaxDONDiff int
	// TileIDPresence is V3C's sprop-v3c-tile-id-pres.
	TileIDPresence uint8

	// MaxUnitSize bounds a fragmented unit, MaxFrameSize an access unit, and DepackBufCap
	// the buffer that restores decoding order, in bytes. Zero stands for the default.
	MaxUnitSize, MaxFrameSize, DepackBufCap int
	// MaxReorder is how far behind a packet may be and count as late, not as a restart.
	// It starts as payload.DefaultMaxReorder. With zero or less, no packet is late.
	MaxReorder int

	// format and stages are nil in a Depacketizer that no constructor made.
	format  *wire.Format
	stages  *depack.Stages
	scratch payload.Scratch
}

// NewDepacketizer is for the packages of the formats. Others call the function of
// this name in the package vvc, evc or v3c.
func NewDepacketizer(format *wire.Format) *Depacketizer {
	d := &Depacketizer{
		Selection:   SelectAll(),
		MaxUnitSize: DefaultMaxUnitSize, MaxFrameSize: payload.DefaultMaxFrameSize,
		DepackBufCap: DefaultDepackBufCap, MaxReorder: payload.DefaultMaxReorder,
	}
	d.Memory = &d.scratch
	if format == nil {
		return d
	}
	d.StartCodes = format.Framing == nalu.AnnexB
	d.format = format
	d.stages = depack.New(format)
	d.stages.Frames.OnFrame = func(frame *depack.Frame) {
		if d.OnFrame != nil {
			d.OnFrame((*Frame)(frame))
		}
	}
	d.stages.Report.OnKeyframeNeeded = func() {
		if d.OnKeyframeNeeded != nil {
			d.OnKeyframeNeeded()
		}
	}
	d.stages.Report.OnSource = func(ssrc uint32) {
		if d.OnSource != nil {
			d.OnSource(ssrc)
		}
	}
	d.stages.Report.OnWarning = d.warn
	return d
}

// Push takes the next packet, and keeps no reference to it. A bad one is counted and dropped.
func (d *Depacketizer) Push(p *rtp.Packet, at payload.Timing) {
	switch {
	case d.stages == nil:
		d.warn(payload.Malformed, ErrNoFormat)
	case p != nil:
		d.configure()
		d.stages.Push(p, at)
	}
}

// Flush delivers all that is held back, as at the end of the stream.
func (d *Depacketizer) Flush() {
	if d.stages != nil {
		d.configure()
		d.stages.Flush()
	}
}

// Reset discards all that is held back, as for a seek. The parameter sets stay,
// and those from SetOutOfBand are delivered again.
func (d *Depacketizer) Reset() {
	if d.stages != nil {
		d.stages.Reset()
	}
}

// SetOutOfBand takes the units of the session's sprop parameters. They go into
// the next access unit that does not bring them itself, and into the first of each
// new source. The error names each that was skipped. Once it has been called, even
// with no units, the output does not begin at a key frame that lacks its parameter sets.
func (d *Depacketizer) SetOutOfBand(units [][]byte) error {
	if d.stages == nil {
		return ErrNoFormat
	}
	good, err := classify(d.format, units)
	d.stages.Announce(good)
	d.stages.Recovery.KnowsSets = true
	return err
}

// ParameterSets gives the latest of each type and id, from the stream or out of
// band, in the order of their kinds. Their bytes must not be changed.
func (d *Depacketizer) ParameterSets() [][]byte {
	if d.stages == nil {
		return nil
	}
	return d.stages.ParameterSets()
}

// Synchronize is for a caller of Retime that knows the sender's clock, as from RTCP. It says at which
// PTS a timestamp is due, on the scale of the times given to Push. Call it whenever that is news, and after Reset.
func (d *Depacketizer) Synchronize(timestamp uint32, pts time.Duration) {
	if d.stages != nil {
		d.stages.Times.Synchronize(timestamp, pts)
	}
}

// SetReferenceTime is for a caller of Retime that knows when a timestamp was sampled by the sender's wall clock,
// from any epoch. Where the timestamps part from that clock, the PTS keep to it. Call it before each Push.
func (d *Depacketizer) SetReferenceTime(timestamp uint32, sampled time.Duration) {
	if d.stages != nil {
		d.stages.Times.SetReferenceTime(timestamp, sampled)
	}
}

// Delay is how long units have lately waited for their turn in decoding order.
func (d *Depacketizer) Delay() time.Duration {
	if d.stages == nil {
		return 0
	}
	return d.stages.Order.Delay()
}

// Stats gives the counts so far.
func (d *Depacketizer) Stats() payload.Stats {
	if d.stages == nil {
		return payload.Stats{}
	}
	return d.stages.Report.Stats
}

// configure gives each stage its settings.
func (d *Depacketizer) configure() {
	s := d.stages
	s.MaxReorder = max(d.MaxReorder, 0)
	s.Fragments.MaxUnitSize = orDefault(d.MaxUnitSize, DefaultMaxUnitSize)
	s.Fragments.ForwardIncomplete = d.ForwardIncomplete
	s.Fragments.TileField = wire.TileField(d.TileIDPresence)
	s.Order.MaxDONDiff = d.MaxDONDiff
	s.Order.Capacity = orDefault(d.DepackBufCap, DefaultDepackBufCap)
	s.Order.Cautious = d.WaitForKeyframe
	s.AccessUnits.Memory = d.Memory
	if d.Memory == nil {
		s.AccessUnits.Memory = &d.scratch
	}
	s.AccessUnits.MaxFrameSize = orDefault(d.MaxFrameSize, payload.DefaultMaxFrameSize)
	s.AccessUnits.ReadTiles = len(d.Tiles) > 0
	s.Recovery.WaitForKeyframe = d.WaitForKeyframe
	s.Recovery.KeepBeforeKeyframe = d.KeepBeforeKeyframe
	s.Selection.Choice = d.choice()
	s.Times.Retime = d.Retime
	s.Times.MayShift, s.Times.ExactPTS = d.MayShift, d.ExactPTS
	s.Frames.StartCodes = d.StartCodes
	s.Frames.OmitParameterSets = d.OmitParameterSets
	s.Units.StartCodes = d.StartCodes
}

func (d *Depacketizer) warn(reason payload.Reason, err error) {
	if d.OnWarning != nil {
		d.OnWarning(reason, err)
	}
}
