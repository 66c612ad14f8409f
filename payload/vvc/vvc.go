// Package vvc is the RTP payload format for Versatile Video Coding, H.266 (RFC 9328).
// Streams have start codes unless a setting says otherwise.
package vvc

import (
	"fmt"
	"math"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/payload/internal/wire"
	"gortp/payload/nal"
)

// NewPacketizer starts a stream to send.
func NewPacketizer() *nal.Packetizer { return nal.NewPacketizer(format) }

// NewDepacketizer starts a stream to receive.
func NewDepacketizer() *nal.Depacketizer { return nal.NewDepacketizer(format) }

var format = &wire.Format{
	Inspectable:      vvc.Inspectable,
	Framing:          nalu.AnnexB,
	Aggregation:      28,
	Fragmentation:    29,
	AggregationAlias: 0x3801, // uvgRTP's, which reads as the reserved layer 56
	PictureEnd:       0x20,
	GlobalTypes:      1<<vvc.TypeOPI | 1<<vvc.TypeDCI | 1<<vvc.TypeVPS | 1<<vvc.TypeAUD | 1<<vvc.TypeEOB,
	LayersOf:         layersOf,
}

func layersOf(videoSet []byte, index int) (uint64, error) {
	if videoSet == nil && index == 0 {
		return math.MaxUint64, nil // the only layer, whatever its id
	}
	if videoSet == nil {
		return 0, fmt.Errorf("%w: %d was asked for, and without a VPS there is only 0", nal.ErrSelection, index)
	}
	vps, err := vvc.ParseVPS(videoSet)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", nal.ErrSelection, err)
	}
	if index >= len(vps.OLSs) {
		return 0, fmt.Errorf("%w: %d was asked for, and the VPS has 0 to %d", nal.ErrSelection, index, len(vps.OLSs)-1)
	}
	return uint64(vps.OLSs[index].Layers), nil
}
