package vp9

import (
	"fmt"

	bitstream "gortp/internal/bitstream/vp9"
)

// DefaultParams gives the values that absent parameters stand for: profile 0, and
// no limits. That is the zero value.
func DefaultParams() Params { return Params{} }

// Describe gives the parameters of a stream from any of its frames or
// superframes. An error wraps ErrFrame.
func Describe(frame []byte) (Params, error) {
	var header bitstream.Header
	if err := header.Parse(frame); err != nil {
		return DefaultParams(), fmt.Errorf("%w of %d bytes: %w", ErrFrame, len(frame), err)
	}
	return Params{ProfileID: header.Profile}, nil
}
