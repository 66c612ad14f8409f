package inspect

import (
	"fmt"
	"math/bits"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/vp9"
)

// vp9Mode is what the descriptors show of how spatial layers depend on each other.
type vp9Mode struct {
	// layered says that the descriptors name several spatial layers. Layers are then counted
	// by packet, since a depacketizer gives only one of those that have their own key frames.
	layered bool
	// These say that a higher layer builds on a lower one in a key picture, that one does in another
	// picture, that one has a key frame, and that the frames of one picture differ in their temporal layer.
	onKey, onOthers, ownKeys, shifted bool
	// inKey and temporal describe the current picture's first frame.
	inKey    bool
	temporal uint8
}

// countPacket adds a packet with so many bytes of frame data to its layer.
func (c *vp9Checker) countPacket(this *vp9Packet, data []byte, size int, opensPicture bool) {
	m := &c.mode
	m.layered = m.layered || this.Spatial > 0 || this.Has(vp9.FlagL) && c.structure.SpatialLayers > 1
	if !m.layered {
		return
	}
	c.layer(this.Spatial).bytes[this.Temporal] += int64(size)
	if !this.Has(vp9.FlagB) {
		return
	}
	var header bitstream.Header
	if header.Parse(data) != nil {
		header = bitstream.Header{Shown: true}
	}
	if opensPicture {
		m.inKey, m.temporal = !this.Has(vp9.FlagP), this.Temporal
	}
	m.onKey = m.onKey || this.InterLayer
	m.onOthers = m.onOthers || this.InterLayer && this.Has(vp9.FlagP) && !m.inKey
	m.ownKeys = m.ownKeys || header.Key && this.Spatial > 0
	m.shifted = m.shifted || this.Temporal != m.temporal
	if header.Size.Width == 0 && c.layer(this.Spatial).width == 0 {
		header.Size = bitstream.Size(c.structure.Sizes[this.Spatial])
	}
	if header.Shown {
		c.addPicture(this.Spatial, this.Temporal, this.place, header.Size.Width, header.Size.Height)
	}
}

// countFrame adds a frame of a superframe to its layer, where the descriptors name none.
func (c *vp9Checker) countFrame(f *vp9.Frame, spatial uint8, data []byte, header *bitstream.Header, isLast bool) {
	c.layer(spatial).bytes[f.Layers.Temporal] += int64(len(data))
	size := vp9.Size(header.Size)
	if isLast {
		size = f.Format.Size
	}
	if header.Shown {
		c.addPicture(spatial, f.Layers.Temporal, c.placeOfFrame(f.Timing, f.Timestamp), size.Width, size.Height)
	}
}

// vp9Picture waits until the depacketizer has said whether it needs a key frame. If it does not,
// only a lower layer is corrupted, which in K-SVC the top layer does without.
type vp9Picture struct {
	mark
	corrupted, torn bool
}

func (c *vp9Checker) playPending() {
	if c.pending.packet != 0 {
		c.play(c.pending.mark, c.pending.torn || c.pending.corrupted && c.needsKey)
	}
	c.pending = vp9Picture{}
}

// isTorn reports whether a loss has taken a picture's highest layers. A receiver waits for those.
func (c *vp9Checker) isTorn(f *vp9.Frame) bool {
	top := bits.Len8(uint8(f.Layers.Spatial))
	torn := top < c.top && c.stream.Lost > c.lost
	if c.lost = c.stream.Lost; !torn {
		c.top = top
	}
	return torn
}

// modeName gives the scalability mode as the W3C's WebRTC-SVC names it, or "" if the capture does not tell.
func (c *vp9Checker) modeName(layers []Layer) string {
	m := c.mode
	if len(layers) == 0 || len(layers) > 1 && !m.onKey && !m.ownKeys {
		return ""
	}
	counts := fmt.Sprintf("%dT%d", len(layers), bits.Len64(c.frames.temporal))
	if len(layers) == 1 {
		return "L" + counts
	}
	if lower, higher := layers[0].Width, layers[1].Width; lower > 0 && (2*higher+lower/2)/lower == 3 {
		counts += "h" // each layer is 1.5 times as wide as the one below
	}
	switch {
	case !m.onKey:
		return "S" + counts
	case m.onOthers:
		return "L" + counts
	case m.shifted:
		return "L" + counts + "_KEY_SHIFT"
	}
	return "L" + counts + "_KEY"
}
