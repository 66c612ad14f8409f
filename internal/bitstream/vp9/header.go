// Package vp9 reads the parts of the VP9 bitstream that transport needs: the
// start of a frame's header, and the superframe index. Section numbers are
// those of the VP9 Bitstream and Decoding Process Specification.
package vp9

import (
	"errors"
	mathbits "math/bits"

	"gortp/internal/bitstream/bits"
)

// Errors that Header.Parse reports, beside bits.ErrTruncated.
var (
	ErrFrameMarker = errors.New("it does not start with the VP9 frame marker")
	ErrSyncCode    = errors.New("its header lacks the VP9 sync code")
)

// Slots is the number of reference slots.
const Slots = 8

// Size is a frame's size in pixels.
type Size struct{ Width, Height int }

// Format is how the samples of a stream are stored.
type Format struct {
	BitDepth                 uint8
	SubsampledX, SubsampledY bool
}

// Chroma names the subsampling, as in "4:2:0".
func (f Format) Chroma() string {
	switch {
	case f.SubsampledX && f.SubsampledY:
		return "4:2:0"
	case f.SubsampledX:
		return "4:2:2"
	case f.SubsampledY:
		return "4:4:0"
	}
	return "4:4:4"
}

// Color is what the samples of a stream mean (section 7.2.2).
type Color struct {
	Space     uint8 // color_space
	FullRange bool  // color_range
}

// Header is the uncompressed header (section 6.2) as far as the frame size.
type Header struct {
	Profile uint8
	// ShowExisting frames hold no picture: they show the one slot in Refs.
	ShowExisting bool
	Key          bool
	IntraOnly    bool
	Shown        bool
	// ErrorResilient frames take no probabilities or motion vectors from the
	// frame decoded before them.
	ErrorResilient bool
	// Refresh has a bit for each slot that the frame is stored in.
	Refresh uint8
	// Format is set in key and intra-only frames.
	Format Format
	// Color is set in key frames.
	Color Color
	// Size is zero where it is that of the slot SizeSlot.
	Size     Size
	SizeSlot uint8

	refs  [3]uint8
	nRefs uint8
}

// Refs lists the slots that the frame names. It need not use them all.
func (h *Header) Refs() []uint8 { return h.refs[:h.nRefs] }

// Parse reads the header at the start of a frame.
func (h *Header) Parse(frame []byte) error {
	*h = Header{}
	r := bits.NewReader(frame)
	start := r.Bits(4) // frame_marker, then the profile with its low bit first
	if start>>2 != 2 {
		r.Fail(ErrFrameMarker)
		return r.Err()
	}
	h.Profile = uint8(start>>1&1 | start&1<<1)
	if h.Profile == 3 {
		r.Bits(1)
	}
	if r.Flag() {
		h.ShowExisting = true
		h.Shown = true
		h.SizeSlot = uint8(r.Bits(3))
		h.refs[0] = h.SizeSlot
		h.nRefs = 1
		return r.Err()
	}
	flags := r.Bits(3)
	h.Key = flags&4 == 0
	h.Shown = flags&2 != 0
	h.ErrorResilient = flags&1 != 0
	if h.Key {
		h.parseIntra(&r)
		return r.Err()
	}
	h.IntraOnly = !h.Shown && r.Flag()
	if !h.ErrorResilient {
		r.Bits(2) // reset_frame_context
	}
	if h.IntraOnly {
		h.parseIntra(&r)
	} else {
		h.parseInter(&r)
	}
	return r.Err()
}

func (h *Header) parseIntra(r *bits.Reader) {
	const syncCode = 0x498342
	if r.Bits(24) != syncCode {
		r.Fail(ErrSyncCode)
	}
	h.Format = Format{BitDepth: 8, SubsampledX: true, SubsampledY: true}
	if h.Key || h.Profile > 0 {
		h.parseColorConfig(r)
	}
	h.Refresh = 0xff
	if !h.Key {
		h.Refresh = uint8(r.Bits(8))
	}
	h.parseSize(r)
}

func (h *Header) parseInter(r *bits.Reader) {
	v := r.Bits(20) // refresh_frame_flags, then three slots, each with a sign bias
	h.Refresh = uint8(v >> 12)
	h.refs = [3]uint8{uint8(v >> 9 & 7), uint8(v >> 5 & 7), uint8(v >> 1 & 7)}
	h.nRefs = 3
	for _, slot := range h.Refs() {
		if r.Flag() {
			h.SizeSlot = slot
			return
		}
	}
	h.parseSize(r)
}

// parseColorConfig reads section 6.2.2.
func (h *Header) parseColorConfig(r *bits.Reader) {
	const sRGB = 7
	if h.Profile >= 2 {
		h.Format.BitDepth = 10 + 2*uint8(r.Bits(1))
	}
	h.Color.Space = uint8(r.Bits(3))
	rgb := h.Color.Space == sRGB
	h.Color.FullRange = rgb || r.Flag()
	if h.Profile&1 == 1 {
		h.Format.SubsampledX = !rgb && r.Flag()
		h.Format.SubsampledY = !rgb && r.Flag()
		r.Bits(1)
	}
}

func (h *Header) parseSize(r *bits.Reader) {
	h.Size = Size{Width: int(r.Bits(16)) + 1, Height: int(r.Bits(16)) + 1}
}

// Sizes holds the size of the frame in each slot.
type Sizes [Slots]Size

// Update stores a frame as a decoder would and gives its size, which is zero
// if it comes from a slot that was never filled.
func (s *Sizes) Update(h *Header) Size {
	size := h.Size
	if size.Width == 0 {
		size = s[h.SizeSlot]
	}
	for refresh := h.Refresh; refresh != 0; refresh &= refresh - 1 {
		s[mathbits.TrailingZeros8(refresh)] = size
	}
	return size
}

// IsKey reports from its first byte whether a frame is a key frame.
func IsKey(frame []byte) bool {
	if len(frame) == 0 || frame[0]>>6 != 2 {
		return false
	}
	// show_existing_frame and frame_type, which profile 3 has a bit later.
	if frame[0]&0x30 == 0x30 {
		return frame[0]&0x06 == 0
	}
	return frame[0]&0x0c == 0
}
