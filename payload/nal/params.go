package nal

import (
	"math"

	"gortp/payload"
	"gortp/payload/fmtp"
)

// Params are the media-type parameters of interleaving, which the NAL formats
// share (RFC 9328 section 7.2).
type Params struct {
	// MaxDONDiff is sprop-max-don-diff. Above 0, packets carry decoding order numbers.
	MaxDONDiff int
	// DepackBufBytes is sprop-depack-buf-bytes: the buffer that the stream needs.
	DepackBufBytes uint32
	// DepackBufCap is depack-buf-cap: the buffer that a receiver has. Zero
	// stands for the default, which is the largest value.
	DepackBufCap uint32
}

// ParseParams reads the parameters. One that is absent or bad has its default,
// and the error joins a *payload.ParameterError for each bad one.
func ParseParams(parameters payload.Parameters) (Params, error) {
	r := &fmtp.Reader{Parameters: parameters}
	p := Params{
		MaxDONDiff:     fmtp.Int(r, "sprop-max-don-diff", 0, math.MaxInt16, 0),
		DepackBufBytes: fmtp.Int[uint32](r, "sprop-depack-buf-bytes", 0, math.MaxUint32, 0),
		DepackBufCap:   fmtp.Int[uint32](r, "depack-buf-cap", 1, math.MaxUint32, math.MaxUint32),
	}
	return p, r.Err()
}

// Parameters writes the values that differ from their defaults.
func (p Params) Parameters() payload.Parameters {
	out := payload.Parameters{}
	fmtp.SetUnless(out, "sprop-max-don-diff", p.MaxDONDiff, 0)
	fmtp.SetUnless(out, "sprop-depack-buf-bytes", p.DepackBufBytes, 0)
	if p.DepackBufCap != 0 {
		fmtp.SetUnless(out, "depack-buf-cap", p.DepackBufCap, math.MaxUint32)
	}
	return out
}

// PictureFormat is what a level limits. A field that is zero is not known.
type PictureFormat struct {
	Width, Height int     // in luma samples
	Rate          float64 // in pictures a second
}
