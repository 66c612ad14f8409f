package vp9

import (
	"math"

	"gortp/payload"
	"gortp/payload/fmtp"
)

// Params are the media-type parameters of section 6.
type Params struct {
	// ProfileID is the coding profile, from 0 to 3.
	ProfileID uint8
	// MaxFrameRate (max-fr) is the most frames a second that a receiver
	// decodes, or 0 if it does not say.
	MaxFrameRate uint32
	// MaxFrameSize (max-fs) is the largest frame that a receiver decodes, in
	// macroblocks of 16x16, or 0 if it does not say.
	MaxFrameSize uint32
}

// ParseParams reads the parameters and ignores those it does not know. With an
// error it still gives the good ones.
func ParseParams(p payload.Parameters) (Params, error) {
	r := fmtp.Reader{Parameters: p}
	params := Params{
		ProfileID:    fmtp.Int[uint8](&r, "profile-id", 0, 3, 0),
		MaxFrameRate: fmtp.Int[uint32](&r, "max-fr", 1, math.MaxUint32, 0),
		MaxFrameSize: fmtp.Int[uint32](&r, "max-fs", 1, math.MaxUint32, 0),
	}
	return params, r.Err()
}

// Parameters gives the form that ParseParams reads.
func (p Params) Parameters() payload.Parameters {
	out := payload.Parameters{}
	fmtp.SetInt(out, "profile-id", p.ProfileID)
	if p.MaxFrameRate > 0 {
		fmtp.SetInt(out, "max-fr", p.MaxFrameRate)
	}
	if p.MaxFrameSize > 0 {
		fmtp.SetInt(out, "max-fs", p.MaxFrameSize)
	}
	return out
}

// Fits reports whether a frame of this size is within max-fs, which limits
// both its area and the length of each side.
func (p Params) Fits(size Size) bool {
	if p.MaxFrameSize == 0 {
		return true
	}
	width := (uint64(size.Width) + 15) / 16
	height := (uint64(size.Height) + 15) / 16
	side := max(width, height)
	limit := uint64(p.MaxFrameSize)
	return width*height <= limit && side*side <= 8*limit
}

// Size is a frame's size in pixels.
type Size struct{ Width, Height int }
