// Package nal carries NAL units over RTP: single, aggregation and fragment
// packets, decoding order, parameter sets and layers.
//
// The packages vvc, evc and v3c make its Packetizer and Depacketizer for their
// formats. Neither is safe for concurrent use. Section numbers are those of
// RFC 9328; RFC 9584 has the same ones.
package nal

import (
	"errors"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload/internal/wire"
)

// The default limits of a Depacketizer, in bytes.
const (
	DefaultMaxUnitSize  = 32 << 20
	DefaultDepackBufCap = 64 << 20
)

// ErrNoFormat reports a Packetizer or Depacketizer that no constructor made.
var ErrNoFormat = errors.New("no payload format: use NewPacketizer or NewDepacketizer of the package vvc, evc or v3c")

type unit = nalu.Unit

func orDefault(size, standard int) int {
	if size <= 0 {
		return standard
	}
	return size
}

// classify checks out-of-band units, in which cameras leave start codes too.
func classify(format *wire.Format, units [][]byte) ([]unit, error) {
	var parts [][]byte
	for _, data := range units {
		parts = format.WithoutStartCodes(parts, data)
	}
	return paramsets.Classify(format.Codec, parts)
}
