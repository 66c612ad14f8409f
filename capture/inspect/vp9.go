package inspect

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gortp/capture"
	"gortp/internal/bitstream/bits"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
	"gortp/payload/vp9"
)

// vp9Checker checks the packets of RFC 9628.
type vp9Checker struct {
	*examiner
	depacketizer *vp9.Depacketizer
	// format is that of the largest picture.
	format vp9.Format

	// last is the packet before this one. A loss clears it.
	last vp9Packet
	// shown is the last frame that is displayed.
	shown place
	// structure is the latest that came with a key frame. If its sizes are not
	// that frame's, doubted is its packet until the whole picture has come, and coded is the frame's size.
	structure vp9.Structure
	doubted   place
	coded     vp9.Size
	// top is the highest spatial layer of the last whole picture, and lost the stream's loss at the last frame.
	top, lost int
	// pending is the picture that has just come. Its packet is 0 if there is none.
	pending vp9Picture
	// needsKey says that the depacketizer has asked for a key frame since the last picture that was not corrupted.
	needsKey bool
	mode     vp9Mode

	at place // of the current packet
}

// vp9Packet is what the next packet is compared with. Its packet number is 0 if there is none.
type vp9Packet struct {
	place
	vp9.Descriptor
	marker bool
}

func newVP9Checker(e *examiner) *vp9Checker {
	c := &vp9Checker{examiner: e, depacketizer: capture.NewVP9Depacketizer()}
	c.depacketizer.Memory = &e.memory
	c.depacketizer.OnFrame = func(f *vp9.Frame) {
		c.checkSuperframe(f)
		e.memory.release()
	}
	c.depacketizer.OnKeyframeNeeded = func() { c.needsKey = true }
	c.depacketizer.OnWarning = func(reason payload.Reason, _ error) { e.warn(reason, c.at) }
	return c
}

func (c *vp9Checker) interrupt() { c.last = vp9Packet{} }

func (c *vp9Checker) flush() {
	c.depacketizer.Flush()
	c.playPending()
	c.depacketizer.Reset()
}

func (c *vp9Checker) check(p *capture.Packet, at place) {
	c.at = at
	if len(p.Payload) == 0 {
		if p.Whole() {
			c.depacketizer.Push(&p.Packet, p.Timing())
		}
		return
	}
	this := vp9Packet{place: at, marker: p.Marker}
	structure, data, err := this.Parse(p.Payload)
	switch {
	case err != nil && p.Missing > 0:
		c.interrupt()
		return
	case err != nil:
		c.add(malformedDescriptor, at)
		c.interrupt()
	default:
		opensPicture := this.ticks != c.last.ticks || c.last.packet == 0
		c.checkPacket(&this, data, p.Missing > 0)
		c.checkStructure(&this, structure, data)
		c.countPacket(&this, data, len(data)+p.Missing, opensPicture)
	}
	c.restore(p)
	c.depacketizer.Push(&p.Packet, p.Timing())
	c.playPending()
}

func (c *vp9Checker) checkPacket(this *vp9Packet, data []byte, truncated bool) {
	last := &c.last
	known := last.packet != 0
	sameID := !this.Has(vp9.FlagI) || this.PictureID == last.PictureID
	// Without picture IDs and layers, only the marker tells a hidden picture from the next.
	samePicture := known && this.ticks == last.ticks && sameID && (!last.marker || !this.Has(vp9.FlagB) || this.Spatial > last.Spatial)
	if known {
		c.checkSuccession(this, samePicture)
	}
	if this.Has(vp9.FlagB) {
		c.checkFrameStart(this, data, known && !samePicture, truncated)
	}
	c.last = *this
}

// checkSuccession compares a packet with the one right before it.
func (c *vp9Checker) checkSuccession(this *vp9Packet, samePicture bool) {
	last := &c.last
	switch ended, begins := last.Has(vp9.FlagE), this.Has(vp9.FlagB); {
	case begins && !ended:
		c.add(unendedFrame, last.place)
	case !begins && ended:
		c.add(unbegunFrame, this.place)
	case !begins && this.ticks != last.ticks:
		c.add(splitTimestamps, this.place)
		return
	case begins && samePicture && this.Has(vp9.FlagL) && this.Spatial <= last.Spatial && this.Has(vp9.FlagI):
		c.add(wrongLayers, this.place)
	}
	switch {
	case samePicture && last.marker:
		c.add(earlyMarker, last.place)
	case !samePicture && !last.marker && this.Has(vp9.FlagB):
		c.add(missingMarker, last.place)
	}
	if !samePicture && this.Has(vp9.FlagI) && last.Has(vp9.FlagI) && this.PictureID == last.PictureID {
		if this.Spatial > last.Spatial {
			c.add(splitTimestamps, this.place)
		} else {
			c.add(stuckPictureID, this.place)
		}
	}
}

// checkFrameStart compares a descriptor with its frame's header.
func (c *vp9Checker) checkFrameStart(this *vp9Packet, data []byte, opensPicture, truncated bool) {
	var header bitstream.Header
	if err := header.Parse(data); err != nil {
		// With a small MTU the header goes on in the next packet.
		if !errors.Is(err, bits.ErrTruncated) || this.Has(vp9.FlagE) && !truncated {
			c.add(unreadableFrame, this.place)
		}
		return
	}
	predicted := !header.Key && !header.IntraOnly && !header.ShowExisting
	switch {
	case header.Key && this.Has(vp9.FlagP):
		c.add(predictedKeyFrame, this.place)
	case predicted && !this.Has(vp9.FlagP) && !this.InterLayer && (opensPicture || this.Has(vp9.FlagL)):
		c.add(unpredictedFrame, this.place)
	}
	if this.InterLayer && (this.Spatial == 0 || header.Key) || header.Key && this.Temporal > 0 {
		c.add(wrongLayers, this.place)
	}
	if header.Key && this.Spatial == 0 && this.Flags&(vp9.FlagL|vp9.FlagF|vp9.FlagV) == vp9.FlagL {
		c.add(missingStructure, this.place)
	}
}

// checkStructure compares the sizes in a scalability structure with a key frame's.
func (c *vp9Checker) checkStructure(this *vp9Packet, structure, data []byte) {
	var header bitstream.Header
	if len(structure) == 0 || !this.Has(vp9.FlagB) || header.Parse(data) != nil || !header.Key || c.structure.Parse(structure) != nil {
		return
	}
	sizes := c.structure.Sizes[:c.structure.SpatialLayers]
	size := vp9.Size(header.Size)
	// libvpx codes a lower layer at the next even size, as 240x136 for 240x135.
	fits := func(stated vp9.Size) bool {
		return stated == size || size == vp9.Size{Width: stated.Width + stated.Width%2, Height: stated.Height + stated.Height%2}
	}
	switch {
	case sizes[0] == vp9.Size{}:
	case this.Has(vp9.FlagL) && int(this.Spatial) < len(sizes) && fits(sizes[this.Spatial]):
	case !this.Has(vp9.FlagL) && slices.ContainsFunc(sizes, fits):
	default:
		c.doubted, c.coded = this.place, size
	}
}

func (c *vp9Checker) checkSuperframe(f *vp9.Frame) {
	frame := mark{place: c.placeOfFrame(f.Timing, f.Timestamp), key: f.Key, temporal: f.Layers.Temporal}
	var room [bitstream.MaxFrames][]byte
	parts, _ := bitstream.Split(room[:0], f.Data)
	var header bitstream.Header
	layer := uint8(0)
	for i, part := range parts {
		for f.HasLayers && layer < 7 && f.Layers.Spatial>>layer != 0 && !f.Layers.Spatial.Has(layer) {
			layer++
		}
		frame.sizes[c.frames.rank(layer)] += int32(len(part))
		// The layers of a picture are all shown, and a hidden frame goes with the next.
		shown := header.Parse(part) == nil && header.Shown
		if !c.mode.layered {
			c.countFrame(f, layer, part, &header, i == len(parts)-1)
		}
		if shown && (!f.HasLayers || f.Layers.Spatial>>(layer+1) != 0) {
			layer++
		}
	}
	if f.Format.Width*f.Format.Height >= c.format.Width*c.format.Height {
		c.format = f.Format
	}
	if c.doubted.packet != 0 && c.doubted.ticks == frame.ticks {
		// A superframe that is sent as one frame has the size of its highest layer.
		if (c.structure.SpatialLayers > 1 || c.structure.Sizes[0] != f.Format.Size) && !c.has(truncated) {
			c.addWith(wrongStructure, c.doubted, func() string {
				stated := c.structure.Sizes[0]
				return fmt.Sprintf(": it begins with %dx%d, and the frame is %dx%d",
					stated.Width, stated.Height, c.coded.Width, c.coded.Height)
			})
		}
		c.doubted = place{}
	}
	if f.Hidden && !f.Key {
		return
	}
	c.frames.add(frame, f.Discontinuous)
	if f.Hidden {
		return
	}
	c.playPending()
	c.needsKey = c.needsKey && f.Corrupted
	c.pending = vp9Picture{frame, f.Corrupted, c.isTorn(f)}
	if c.shown.packet != 0 && c.shown.ticks == frame.ticks && !f.Discontinuous && !c.has(earlyMarker) {
		c.add(sharedTimestamps, frame.place)
	}
	c.shown = frame.place
}

func (c *vp9Checker) describe(s *Stream) {
	if c.frames.count == 0 {
		return
	}
	s.Profile = strconv.Itoa(int(c.format.Profile))
	s.ScalabilityMode = c.modeName(s.Layers)
	s.Width = c.format.Width
	s.Height = c.format.Height
	if c.format.BitDepth > 0 {
		s.Samples = fmt.Sprintf("%s %d-bit", c.format.Chroma, c.format.BitDepth)
	}
	if c.format.Profile > 0 {
		s.parameters["profile-id"] = s.Profile
	}
}
