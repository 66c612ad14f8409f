package vp9

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

// ErrFrame reports data that is not a VP9 frame. It is dropped, and the
// Packetizer can go on.
var ErrFrame = errors.New("invalid VP9 frame")

// PictureIDMode is the width of the picture IDs that are sent.
type PictureIDMode uint8

// The widths. Without picture IDs there is no flexible mode and no scalability
// structure (section 4.2).
const (
	PictureID15Bit PictureIDMode = iota
	PictureID7Bit
	PictureIDNone
)

// Packetizer writes superframes as RTP packets. The zero value is ready for
// use, and settings may change between calls.
type Packetizer struct {
	// MaxPayload is the MTU without the RTP header; 0 is payload.DefaultMaxPayload.
	MaxPayload int
	// PictureIDMode is the width of picture IDs.
	PictureIDMode PictureIDMode
	// Flexible lists each frame's references in its packets. Otherwise they are
	// declared once, as a pattern. A change holds from the next key picture.
	Flexible bool
	// Mode gives the temporal pattern, and the frame headers each picture's place in it.
	// A change holds from the next key picture.
	Mode Mode
	// Limit thins the stream. Picture IDs count the pictures left out too.
	Limit Limit
	// KeepSuperframes sends a superframe as if it were one frame, against the
	// RFC, for receivers that cannot put one together again.
	KeepSuperframes bool
	// SplitHiddenFrames sends each hidden frame as a picture of its own, as section 4.2
	// asks. Browsers cannot decode that, so by default hidden frames wait for the next
	// shown one and go as one superframe with it, unless its picture has spatial layers.
	SplitHiddenFrames bool
	// FrameAligned says that each call brings one frame and not a superframe.
	// Frames are then held until their picture is known to be whole; see Flush.
	FrameAligned bool
	// OnWarning is told, once for each kind, how the stream contradicts Mode. It
	// also gets the errors of Payload.
	OnWarning func(error)
	// OnPicture, if set, is called before each shown picture is thinned, and may
	// change Limit. The sizes are those of the spatial layers, and are valid only
	// during the call.
	OnPicture func(temporalLayer int, sizes []Size, at payload.Timing)

	stats payload.Stats

	// These go on counting after a Reset.
	numbered  bool   // the two below have had their random start
	pictureID uint16 // of the next picture
	tl0PicIdx uint8

	// These start again at each key picture.
	layered    bool // layer indices are being sent
	sentLayers int  // spatial layers in the last structure sent

	// Reset starts these again.
	describer describer
	selector  selector
	held      gatherer

	// These are room to work in, for one call.
	frames     [bitstream.MaxFrames]frame
	ss, header []byte
	pieces     [bitstream.MaxFrames][]byte
	index      [bitstream.MaxIndexSize]byte
	pion       pionSink
}

// NewPacketizer starts a stream to send. It is the same as the zero value.
func NewPacketizer() *Packetizer { return &Packetizer{} }

// Stats counts what has been sent and dropped.
func (p *Packetizer) Stats() payload.Stats { return p.stats }

// PictureID is the ID of the next picture. It starts at a random value.
func (p *Packetizer) PictureID() uint16 {
	if !p.numbered {
		p.SetPictureID(uint16(rand.Uint32()))
	}
	return p.pictureID & PictureID{Short: p.PictureIDMode == PictureID7Bit}.mask()
}

// SetPictureID sets the ID of the next picture.
func (p *Packetizer) SetPictureID(id uint16) {
	if !p.numbered {
		p.tl0PicIdx = uint8(rand.Uint32())
	}
	p.pictureID = id
	p.numbered = true
}

// Size is that of the highest spatial layer being sent, or zero if it is unknown.
func (p *Packetizer) Size() Size {
	s := &p.describer.structure
	return s.Sizes[max(min(s.SpatialLayers, int(p.selector.Spatial))-1, 0)]
}

// Reset forgets the stream, as after a seek. Picture IDs go on counting.
func (p *Packetizer) Reset() {
	p.describer = describer{mode: p.describer.mode, reported: p.describer.reported}
	p.selector = selector{}
	p.held.reset()
}

// Packetize writes the packets of a superframe or frame. An error wraps
// ErrFrame, ErrSettings, payload.ErrMTU or payload.ErrNoSink. With ErrFrame, the
// good frames beside the bad one have been sent.
func (p *Packetizer) Packetize(sink payload.Sink, data []byte, at payload.Timing) error {
	return p.PacketizeLayers(sink, data, at, nil)
}

// PacketizeLayers is Packetize for a caller that knows the picture's layers.
// They may be nil.
func (p *Packetizer) PacketizeLayers(sink payload.Sink, data []byte, at payload.Timing, layers *Layers) error {
	if sink == nil {
		return payload.ErrNoSink
	}
	if err := p.check(layers); err != nil {
		return err
	}
	if p.FrameAligned {
		return p.gather(sink, data, at, layers)
	}
	var parts [bitstream.MaxFrames][]byte
	frames, bad := p.parse(p.frames[:0], parts[:0], data)
	if err := p.sendOrHold(sink, frames, at, layers); err != nil {
		return err
	}
	return bad
}

func (p *Packetizer) check(layers *Layers) error {
	switch {
	case p.Flexible && p.PictureIDMode == PictureIDNone:
		return fmt.Errorf("%w: flexible mode needs picture IDs", ErrSettings)
	case !p.Mode.valid():
		return fmt.Errorf("%w: there is no scalability mode %v", ErrSettings, p.Mode)
	case layers != nil:
		return layers.check()
	}
	return nil
}

// parse appends the readable frames of data to frames. It uses parts as scratch.
func (p *Packetizer) parse(frames []frame, parts [][]byte, data []byte) ([]frame, error) {
	parts, bad := bitstream.Split(parts, data)
	p.stats.Dropped[payload.Malformed] += uint64(bit(bad != nil))
	for _, part := range parts {
		frames = frames[:len(frames)+1]
		f := &frames[len(frames)-1]
		f.data = part
		if err := f.header.Parse(part); err != nil {
			p.stats.Dropped[payload.Malformed]++
			frames = frames[:len(frames)-1]
			bad = err
		}
	}
	if bad != nil {
		return frames, fmt.Errorf("%w of %d bytes: %w", ErrFrame, len(data), bad)
	}
	return frames, nil
}

// sendSuperframe divides frames into pictures.
func (p *Packetizer) sendSuperframe(sink payload.Sink, frames []frame, at payload.Timing, layers *Layers) error {
	for len(frames) > 0 {
		n := p.pictureLength(frames)
		if err := p.sendPicture(sink, frames[:n], at, layers); err != nil {
			return err
		}
		frames = frames[n:]
	}
	return nil
}

// pictureLength counts the frames of the first picture: a run of shown frames, or a hidden one
// (section 4.2). Hidden frames can also go with a shown one, but not with several: libwebrtc
// joins a picture's layers end to end, and no decoder reads past an index in the middle.
func (p *Packetizer) pictureLength(frames []frame) int {
	if p.KeepSuperframes {
		return len(frames)
	}
	// A key frame starts its picture, since that is where receivers look for one.
	run := func(from int, shown bool) int {
		for from < len(frames) && frames[from].header.Shown == shown && (from == 0 || !frames[from].header.Key) {
			from++
		}
		return from
	}
	hidden := run(0, false)
	if all := run(hidden, true); hidden == 0 || all == hidden+1 && !p.SplitHiddenFrames {
		return all
	}
	return 1
}

func hasShown(frames []frame) bool {
	return slices.ContainsFunc(frames, func(f frame) bool { return f.header.Shown })
}

func (p *Packetizer) sendPicture(sink payload.Sink, frames []frame, at payload.Timing, layers *Layers) error {
	s := &p.describer
	s.onMismatch = p.OnWarning
	key := frames[0].header.Key
	if key || s.picture == 0 {
		s.restart(p.Mode, p.Flexible, layers)
		p.layered = p.Mode != Mode{}
	}
	layer, skipped, startsGroup := s.step(frames, layers)
	s.describe(frames, layer, layers)
	joined := p.KeepSuperframes || !frames[0].header.Shown
	if !p.KeepSuperframes && joined { // hidden frames are thinned with their shown one
		for i := range frames {
			frames[i].Spatial = frames[len(frames)-1].Spatial
		}
	}
	p.layered = p.layered || layers != nil || s.structure.SpatialLayers > 1 && !p.KeepSuperframes

	id := PictureID{Value: p.PictureID() + uint16(skipped), Short: p.PictureIDMode == PictureID7Bit}
	p.pictureID = (id.Value + 1) & id.mask()
	p.tl0PicIdx += bit(layer.Temporal == 0)

	if p.OnPicture != nil && hasShown(frames) {
		p.OnPicture(int(layer.Temporal), s.structure.Sizes[:s.structure.SpatialLayers], at)
	}
	frames = p.thin(frames, key)
	if len(frames) == 0 {
		return nil
	}
	p.stats.Frames++
	p.stats.Units += uint64(len(frames))
	var rest [][]byte
	if joined {
		frames, rest = frames[:1], p.join(frames)
	}
	var ss []byte
	if startsGroup && p.PictureIDMode != PictureIDNone {
		ss = p.newStructure()
	}
	for i := range frames {
		f := &frames[i]
		f.PictureID = id
		f.TL0PicIdx = p.tl0PicIdx
		f.set(FlagI, p.PictureIDMode != PictureIDNone)
		f.set(FlagF, s.flexible && f.Has(FlagI))
		f.set(FlagL, p.layered)
		if err := p.sendFrame(sink, f, rest, ss, i == len(frames)-1, at); err != nil {
			return err
		}
		ss = nil
	}
	return nil
}

// thin cuts a picture's frames off at the first that is above the limit.
func (p *Packetizer) thin(frames []frame, key bool) []frame {
	p.selector.startPicture(p.Limit, &frames[0].Descriptor, key)
	for i := range frames {
		if !p.selector.keeps(&frames[i].Descriptor) {
			p.stats.Dropped[payload.Layer] += uint64(len(frames) - i)
			return frames[:i]
		}
	}
	return frames
}

// join makes the first frame stand for a superframe, which depends on all that its frames do.
// It gives the data that follows that frame's.
func (p *Packetizer) join(frames []frame) (rest [][]byte) {
	first := &frames[0]
	if p.KeepSuperframes {
		first.Spatial = 0
	}
	first.InterLayer = false
	first.Flags |= FlagZ
	if len(frames) == 1 {
		return nil
	}
	sizes := [bitstream.MaxFrames]int{len(first.data)}
	rest = p.pieces[:0]
	for i := 1; i < len(frames); i++ {
		f := &frames[i]
		rest = append(rest, f.data)
		sizes[i] = len(f.data)
		if !first.header.Key {
			first.Flags |= f.Flags & FlagP
			for _, diff := range f.Diffs.list() {
				first.Diffs.add(diff)
			}
		}
	}
	return append(rest, bitstream.AppendIndex(p.index[:0], sizes[:len(frames)]))
}

// newStructure gives the scalability structure of the layers being sent, or nil
// if the receiver has it already. Each key picture counts as a change.
func (p *Packetizer) newStructure() []byte {
	s := p.describer.structure
	s.SpatialLayers = min(s.SpatialLayers, int(p.selector.Spatial))
	if !p.describer.changed && s.SpatialLayers == p.sentLayers {
		return nil
	}
	p.describer.changed = false
	p.sentLayers = s.SpatialLayers
	if p.KeepSuperframes {
		s.Sizes[0] = s.Sizes[s.SpatialLayers-1]
		s.SpatialLayers = 1
	}
	if p.describer.flexible {
		s.Group = nil
	}
	p.ss = s.Append(p.ss[:0])
	return p.ss
}

// sendFrame fragments a frame, and the rest of its superframe (section 4.3). The first packet carries ss.
func (p *Packetizer) sendFrame(sink payload.Sink, f *frame, rest [][]byte, ss []byte, endsPicture bool, at payload.Timing) error {
	p.header = append(f.Append(p.header[:0]), ss...)
	header, descriptorSize := p.header, len(p.header)-len(ss)
	maxPayload := cmp.Or(p.MaxPayload, payload.DefaultMaxPayload)
	if need := len(header) + 1; need > maxPayload {
		return fmt.Errorf("%w: a VP9 packet needs %d bytes of payload here, and there is room for %d",
			payload.ErrMTU, need, max(maxPayload, 0))
	}
	extra := FlagB
	extra.set(FlagV, len(ss) > 0)
	data := frameReader{f.data, rest}
	for left := data.size(); left > 0; {
		n := min(left, maxPayload-len(header))
		if left -= n; left == 0 {
			extra |= FlagE
		}
		packet := sink.Packet(len(header)+n, endsPicture && left == 0, at)
		copy(packet, header)
		packet[0] |= byte(extra)
		data.read(packet[len(header):])
		countPacket(&p.stats, extra)
		p.stats.Packets++
		header, extra = header[:descriptorSize], 0
	}
	return nil
}

// frameReader reads a frame and the rest of its superframe from where they lie, which saves joining them.
type frameReader struct {
	next []byte
	rest [][]byte
}

func (r *frameReader) size() int {
	size := len(r.next)
	for _, piece := range r.rest {
		size += len(piece)
	}
	return size
}

// read fills to, for which there must be enough left.
func (r *frameReader) read(to []byte) {
	for len(r.next) < len(to) {
		to = to[copy(to, r.next):]
		r.next, r.rest = r.rest[0], r.rest[1:]
	}
	copy(to, r.next[:len(to)])
	r.next = r.next[len(to):]
}

func countPacket(stats *payload.Stats, f Flags) {
	if f.Has(FlagB | FlagE) {
		stats.Single++
	} else {
		stats.Fragment++
	}
}
