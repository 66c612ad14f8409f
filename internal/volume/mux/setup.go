package mux

import (
	"bytes"
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// origin is where a component's frames have come from so far.
type origin uint8

const (
	nowhere   origin = iota // it has had no frame
	outOfBand               // its only frame is in its caps
	inBand                  // the stream has brought one
)

// setup is what a group needs from before it, when it is the first that a
// decoder gets or follows a dropped one. A change of codec resets it.
type setup struct {
	*volume.Sets
	origin origin
	// persistent is an atlas frame that holds until another comes: one from out of
	// band, the only one so far, or the latest common atlas key frame.
	persistent [][]byte
}

// announce takes an out-of-band unit, unless the stream has brought its own.
func (s *setup) announce(codec volume.Codec, unit []byte) {
	kind := codec.Kind(unit)
	switch {
	case s.origin == inBand, kind == nalu.End, kind == nalu.Unspecified:
	case !kind.IsSlice():
		s.Announce(unit)
	case slices.ContainsFunc(s.persistent, func(old []byte) bool { return bytes.Equal(old, unit) }):
	case codec == volume.AtlasCodec && len(s.persistent) < v3c.MaxTiles:
		s.persistent = append(s.persistent, bytes.Clone(unit))
		s.origin = outOfBand
	}
}

// learn takes a frame that has been written or dropped.
func (s *setup) learn(f *frame, component v3c.UnitType) {
	s.Learn(f.Units)
	switch {
	case f.Key && (component == v3c.CommonAtlas || component == v3c.Atlas && s.origin != inBand):
		s.persistent = f.Units
	case component == v3c.Atlas:
		s.persistent = nil
	}
	s.origin = inBand
}
