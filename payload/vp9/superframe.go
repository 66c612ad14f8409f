package vp9

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/times"
)

// maxCodedFrameSize stops a frame that never ends well below the default limit
// for a superframe.
const maxCodedFrameSize = 32 << 20

var errIndex = fmt.Errorf("%w: its superframe index does not fit its data", ErrFrame)

// Frame is what a decoder takes in one call: a shown picture and the hidden
// ones before it, with a superframe index if that makes several frames.
type Frame struct {
	Data []byte
	// Timing and Timestamp are those of the last frame's first packet, but see Retime.
	payload.Timing
	Timestamp uint32
	// Duration is how long the picture is likely to be shown, going by the ones
	// before it. It is 0 if Hidden.
	Duration time.Duration
	// Latency is how long after their PTS frames have lately come. It is 0 without Retime, and behind a jitter buffer.
	Latency time.Duration
	// Key says that it starts with a key frame.
	Key bool
	// Discontinuous says that something was lost or dropped before it or within it.
	Discontinuous bool
	// Corrupted says that one of its frames may refer to what was lost, and so decode wrongly.
	Corrupted bool
	// Hidden says that it has only hidden frames, because the stream ended, a key
	// frame followed, or the superframe was full.
	Hidden bool
	// Format is the latest that the stream has shown.
	Format Format
	// Color is that of the latest key frame.
	Color Color
	// PictureID is the last picture's, if HasPictureID.
	PictureID    PictureID
	HasPictureID bool
	// Layers is the last picture's, if HasLayers. Its Group is valid only until
	// OnFrame returns.
	Layers    Layers
	HasLayers bool
}

// Format describes the pictures of a stream. Size, BitDepth and Chroma are zero
// until they are known.
type Format struct {
	Size
	Profile  uint8
	BitDepth uint8
	// Chroma is the subsampling, as in "4:2:0".
	Chroma string
}

// Color is what the samples of a stream mean.
type Color struct {
	// Space is the bitstream's color_space: 0 is unknown, 1 BT.601, 2 BT.709,
	// 3 SMPTE 170, 4 SMPTE 240, 5 BT.2020 and 7 sRGB.
	Space uint8
	// FullRange says that the samples use every value, and not the studio range.
	FullRange bool
}

// superframe is the output being built.
type superframe struct {
	// These are reset when it is passed on. The data holds the whole frames up to
	// end, and after them the frame being collected or an index that was received.
	data         []byte
	end          int
	sizes        [bitstream.MaxFrames]int
	count, shown int // frames in all, and those that are shown

	// gap says that the next whole frame follows a loss. That frame clears it.
	gap bool
	// These are set by the first packet of each frame.
	at        payload.Timing
	timestamp uint32

	// These last as long as the stream.
	slots bitstream.Sizes
	frame Frame
}

// dropFrame removes what follows the whole frames.
func (s *superframe) dropFrame() { s.data = s.data[:s.end] }

// dropAll removes the whole frames too.
func (s *superframe) dropAll() {
	s.end = 0
	s.count = 0
	s.shown = 0
	s.dropFrame()
}

// dropEarlier removes the whole frames, and keeps the one being collected.
func (s *superframe) dropEarlier() {
	if s.count > 0 {
		size := copy(s.data, s.data[s.end:])
		s.dropAll()
		s.data = s.data[:size]
	}
}

func (d *Depacketizer) grow(n int) {
	if n > cap(d.out.data)-len(d.out.data) {
		d.reallocate(n)
	}
}

// reallocate is apart from grow so that grow, which every packet calls, is inlined.
func (d *Depacketizer) reallocate(n int) {
	if d.Memory != nil {
		d.out.data = d.Memory.Grow(d.out.data, n)
	} else {
		d.out.data = d.scratch.Grow(d.out.data, n)
	}
}

func (d *Depacketizer) maxFrameSize() int {
	return cmp.Or(max(d.MaxFrameSize, 0), payload.DefaultMaxFrameSize)
}

// collect adds a packet's data to the current frame.
func (d *Depacketizer) collect(data []byte) {
	limit := d.maxFrameSize()
	if len(d.out.data)+len(data) > limit && d.out.shown == 0 {
		d.makeRoom() // hidden frames need not take the room of the next picture
	}
	switch size := len(d.out.data) + len(data); {
	case size > limit:
		d.refuse(payload.TooLarge, fmt.Errorf("a picture is larger than the %d bytes of max-frame-size", limit))
	case size-d.out.end > maxCodedFrameSize && limit <= payload.DefaultMaxFrameSize:
		d.refuse(payload.TooLarge, fmt.Errorf("a frame is larger than %d bytes, which only a max-frame-size above %d allows",
			maxCodedFrameSize, payload.DefaultMaxFrameSize))
	default:
		d.grow(len(data))
		d.out.data = append(d.out.data, data...)
	}
}

// offerMiddle lets the Memory's owner take the frame's next packets, short of the
// last. They have this descriptor without B and V.
func (d *Depacketizer) offerMiddle(descriptor []byte) {
	if memory, ok := d.Memory.(splice.Memory); ok {
		size := copy(d.offer.Prefix[:], descriptor)
		d.offer.Prefix[0] &^= byte(FlagB | FlagV)
		limit := min(d.maxFrameSize(), d.out.end+maxCodedFrameSize)
		d.offer.Open(memory, size, d.out.data, limit-len(d.out.data))
	}
}

// catchUp accounts for the packets that it took.
func (d *Depacketizer) catchUp() {
	if !d.offer.IsOpen() {
		return
	}
	packets, bytes := d.offer.Close()
	d.sequence.Skip(packets)
	d.stats.Packets += uint64(packets)
	d.stats.Fragment += uint64(packets)
	d.out.data = d.out.data[:len(d.out.data)+bytes]
}

// refuse drops the frame being collected, for a fault of the sender's.
func (d *Depacketizer) refuse(reason payload.Reason, err error) {
	d.abandon(reason)
	d.warn(reason, err)
}

// makeRoom passes on the whole frames and keeps the one being collected. It is
// too rare to be worth avoiding the copy.
func (d *Depacketizer) makeRoom() {
	current := slices.Clone(d.out.data[d.out.end:])
	d.out.dropFrame()
	d.emit()
	d.grow(len(current))
	d.out.data = append(d.out.data, current...)
}

// commit adds the collected frame to the superframe, unless it is to be held
// back, and reports whether it can be decoded. What was sent as one frame may be
// a superframe itself.
func (d *Depacketizer) commit() (decodable bool) {
	out := &d.out
	var room [bitstream.MaxFrames][]byte
	parts, err := bitstream.Split(room[:0], out.data[out.end:])
	if err != nil || len(parts) == 0 {
		d.refuse(payload.Malformed, errIndex)
		return false
	}

	var header bitstream.Header
	d.readHeader(&header, parts[0])
	if header.Key {
		d.switchTo(&d.frame)
		parts, _ = bitstream.Split(room[:0], out.data[out.end:]) // it may have moved
	}
	decodable = d.references.receive(&d.frame, &header, d.structure.Group)
	switch {
	case decodable:
		d.entry = atKeyFrame
	case header.IntraOnly && d.entry == notEntered && !out.gap:
		d.entry = atIntraOnly
	}
	if !decodable && (d.WaitForKeyframe || d.entry == notEntered && !d.KeepBeforeKeyframe) {
		d.stats.Dropped[payload.Undecodable]++
		out.dropFrame()
		out.gap = true
		return false
	}

	if out.count+len(parts) > len(out.sizes) {
		d.makeRoom()
		parts, _ = bitstream.Split(room[:0], out.data)
	}
	first := out.count == 0
	if first {
		out.frame.Key = header.Key
	}
	out.frame.Corrupted = !decodable && d.entry != atIntraOnly || !first && out.frame.Corrupted
	d.label()
	for i, part := range parts {
		if i > 0 {
			d.readHeader(&header, part)
		}
		d.add(&header, len(part))
	}
	if !first {
		out.dropFrame() // an index that it came with lacks the frames before it
	}
	return decodable
}

// readHeader falls back on the descriptor for a frame that cannot be read, such
// as one that is encrypted from end to end.
func (d *Depacketizer) readHeader(h *bitstream.Header, frame []byte) {
	if h.Parse(frame) != nil {
		*h = bitstream.Header{
			Profile: d.out.frame.Format.Profile, Shown: true, ErrorResilient: true,
			Key: !d.frame.Has(FlagP) && d.frame.Spatial == 0,
		}
	}
}

// label copies the current frame's descriptor to the output.
func (d *Depacketizer) label() {
	f := &d.out.frame
	desc := &d.frame
	f.Timing = d.out.at
	f.Timestamp = d.out.timestamp
	f.Discontinuous = f.Discontinuous || d.out.gap
	d.out.gap = false
	f.PictureID = desc.PictureID
	f.HasPictureID = desc.Has(FlagI)
	f.HasLayers = desc.Has(FlagL)
	if d.out.shown == 0 {
		l := &f.Layers
		l.Temporal, l.SwitchingUp, l.Group = desc.Temporal, desc.SwitchingUp, d.picture.group
		l.Spatial, l.InterLayer = 0, 0
	}
	f.Layers.Spatial.set(desc.Spatial, true)
	f.Layers.InterLayer.set(desc.Spatial, desc.InterLayer)
}

func (d *Depacketizer) add(h *bitstream.Header, length int) {
	out := &d.out
	out.sizes[out.count] = length
	out.count++
	out.end += length
	out.shown += int(bit(h.Shown))

	if h.Key {
		out.frame.Color = Color(h.Color)
	}
	format := &out.frame.Format
	format.Profile = h.Profile
	if h.Format.BitDepth != 0 {
		format.BitDepth = h.Format.BitDepth
		format.Chroma = h.Format.Chroma()
	}
	size := Size(out.slots.Update(h))
	if size.Width == 0 {
		size = d.structure.Sizes[d.frame.Spatial]
	}
	if min(size.Width, size.Height) > 0 {
		format.Size = size
	}
}

// emitShown passes on a picture that has ended. Hidden frames wait for the next shown one.
func (d *Depacketizer) emitShown() {
	if d.out.shown > 0 {
		d.emit()
	}
}

// time gives a frame its duration, and with Retime its other times.
func (d *Depacketizer) time(f *Frame) {
	var at times.Times
	var picture times.Picture // filled in place: copying a literal just after it was written stalls the processor
	picture.Picture, picture.Timestamp, picture.Timing = times.InOrder, f.Timestamp, f.Timing
	if !d.Retime {
		picture.PTS = payload.NoTime // so the duration goes by the timestamps alone
	}
	if f.Hidden {
		aside := d.times // since it takes no time from the pictures that are shown
		aside.Next(&picture, &at)
		at.Duration = 0
	} else {
		d.times.Next(&picture, &at)
	}
	f.Duration = at.Duration
	if d.Retime {
		f.Timing, f.Latency = at.Timing, at.Latency
	}
}

// emit passes on the whole frames, if there are any. No frame is being collected.
func (d *Depacketizer) emit() {
	out := &d.out
	if out.count == 0 {
		return
	}
	cameWithIndex := len(out.data) > out.end
	if out.count > 1 && !cameWithIndex {
		var room [bitstream.MaxIndexSize]byte
		index := bitstream.AppendIndex(room[:0], out.sizes[:out.count])
		d.grow(len(index))
		out.data = append(out.data, index...)
	}
	d.stats.Frames++
	d.stats.Units += uint64(out.count)
	out.frame.Data = out.data
	out.frame.Hidden = out.shown == 0
	d.time(&out.frame)
	out.dropAll()
	out.data = nil
	d.simulcast.before.layer = 0
	if d.OnFrame != nil {
		d.OnFrame(&out.frame)
	}
	out.frame.Data = nil
	out.frame.Discontinuous = false
}
