package wire

import (
	"encoding/binary"

	"gortp/internal/bitstream/nalu"
)

// CutAggregate appends to dst a packet with those units of an aggregation packet
// that keep accepts, which must be at least one. One unit alone becomes a single
// NAL unit packet (section 4.3.2). The syntax must have no DON.
func (s *Syntax) CutAggregate(dst, payload []byte, keep func(nalu.Header) bool) []byte {
	a := s.ReadAggregate(payload)
	start := len(dst)
	head := payload[:len(payload)-len(a.rest)]
	dst = append(dst, head...)

	var (
		piece, only Piece
		count       int
		forbidden   nalu.Header
		layer       = s.Layer.Mask
		temporal    = s.Temporal.Mask
	)
	for a.More() {
		from := a.rest
		if a.Next(&piece) != nil || !keep(piece.Header) {
			continue
		}
		dst = append(dst, from[:len(from)-len(a.rest)]...)
		only = piece
		count++
		forbidden |= piece.Header & nalu.Forbidden
		layer = min(layer, s.Layer.Get(piece.Header))
		temporal = min(temporal, s.Temporal.Get(piece.Header))
	}
	if count > 1 {
		s.Type.Set(s.Layer.Set(s.Temporal.Set(forbidden, temporal), layer), s.Aggregation).Put(dst[start:])
		return dst
	}
	dst = binary.BigEndian.AppendUint16(dst[:start], uint16(only.Header))
	if s.Tiles == TilePerPacket && s.HasTile(only.Header) {
		dst = append(dst, head[nalu.HeaderSize:]...)
	}
	return append(dst, only.Body...)
}
