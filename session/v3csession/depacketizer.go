package v3csession

import (
	"slices"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/volume"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/session"
)

// Frame is a frame of a component, or some of its NAL units.
type Frame struct {
	// Data has 4-byte lengths for an atlas, and start codes for video.
	Data []byte
	PTS  time.Duration
	// AfterLoss says that data is missing before it.
	AfterLoss bool
	// Damaged says that a unit has its F bit set.
	Damaged bool
	// Corrupted says that it lacks a unit or may refer to a loss, where that is known.
	Corrupted bool
}

// Depacketizer turns the packets that a Receiver gives for one component into the
// input of a V3C muxer. Frames keep the times of the session's timeline. A depayloader
// element would space them anew after damage, and so part them from the other components.
type Depacketizer struct {
	// OnFrame takes data that is valid until it returns.
	OnFrame   func(Frame)
	OnWarning func(format string, args ...any)

	component *Component
	maxBytes  int
	tiles     *Tiles   // nil unless the component has several lines
	streams   []stream // for each line; nil before its first source
}

// stream is the depacketizer of one source.
type stream interface {
	Push(*rtp.Packet, payload.Timing)
	Flush()
}

// NewDepacketizer makes a depacketizer that holds at most maxBytes of a frame, or of an atlas's tiles.
func NewDepacketizer(c *Component, maxBytes int) *Depacketizer {
	d := &Depacketizer{component: c, maxBytes: maxBytes, streams: make([]stream, len(c.Streams))}
	if len(c.Streams) > 1 {
		d.tiles = NewTiles(c, maxBytes)
	}
	return d
}

// Begin prepares for a new source of a line. What is left of the last one comes out first.
func (d *Depacketizer) Begin(in *session.Incoming, f *session.Format) {
	index := slices.Index(d.component.Streams, in)
	replaces := d.streams[index] != nil
	if replaces {
		d.streams[index].Flush()
	}
	d.streams[index] = d.newStream(f, func(part Frame) {
		part.AfterLoss, replaces = part.AfterLoss || replaces, false
		if d.tiles == nil {
			d.OnFrame(part)
			return
		}
		for _, frame := range d.tiles.Push(index, part) {
			d.OnFrame(frame)
		}
	})
}

// Push takes a packet of a line that has begun.
func (d *Depacketizer) Push(in *session.Incoming, p *session.Packet) {
	d.streams[slices.Index(d.component.Streams, in)].Push(&p.Packet, payload.Timing{PTS: p.PTS, DTS: payload.NoTime})
}

// Flush gives out what a line's source has left.
func (d *Depacketizer) Flush(in *session.Incoming) {
	if s := d.streams[slices.Index(d.component.Streams, in)]; s != nil {
		s.Flush()
	}
}

// End gives out all that is held.
func (d *Depacketizer) End() {
	for index, s := range d.streams {
		if s != nil {
			s.Flush()
		}
		if d.tiles != nil {
			frames, _ := d.tiles.End(index)
			for _, frame := range frames {
				d.OnFrame(frame)
			}
		}
	}
}

func (d *Depacketizer) newStream(f *session.Format, deliver func(Frame)) stream {
	if codec := CodecOf(f); codec == volume.H264 || codec == volume.H265 {
		return newVideoDepacketizer(f, deliver)
	}
	format := f.Ours.NAL()
	units := format.NewNALDepacketizer(format.ReadSession(f.Parameters))
	units.MaxFrameSize = min(d.maxBytes, payload.DefaultMaxFrameSize)
	units.MaxReorder = 0            // Packets come in order, so one that goes back is a restart.
	units.KeepBeforeKeyframe = true // The muxer finds where all components can start.
	units.OnWarning = func(_ payload.Reason, err error) { d.OnWarning("%v: %v", d.component.Name, err) }
	units.OnFrame = func(frame *nal.Frame) {
		deliver(Frame{Data: frame.Data, PTS: frame.PTS, AfterLoss: frame.Discontinuous, Damaged: frame.Damaged, Corrupted: frame.Corrupted})
	}
	return units
}
