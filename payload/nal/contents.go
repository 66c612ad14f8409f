package nal

import (
	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

// Contents is a packet's payload as it was sent, right or wrong, for programs that check a sender.
type Contents struct {
	// Aggregated and Fragmented are both false for a single NAL unit packet.
	Aggregated, Fragmented bool
	// EndsPicture is the P bit of a VVC fragment.
	EndsPicture bool
	// Pieces are the NAL units, or the fragment of one. They point into the payload.
	Pieces []Piece
}

// Piece is a NAL unit, or a part of one, in a packet.
type Piece struct {
	// Body is without the NAL unit header.
	Body []byte
	// Header is the unit's two bytes, as a big-endian number.
	Header nalu.Header
	// DON is the decoding order number. It is meaningful with Start.
	DON uint16
	// Start and End say that the piece has the unit's first and last bytes.
	Start, End bool
}

// Dissect reads a payload into c, whose memory it reuses. With an error, c has
// the units before the damage.
func (i *Inspector) Dissect(c *Contents, payload []byte) error {
	syntax := wire.SyntaxOf((*wire.Inspector)(i))
	if syntax.Format == nil {
		return wire.ErrNoInspector
	}
	pieces := syntax.ReadPieces(payload)
	*c = Contents{
		Aggregated: pieces.Structure() == wire.Aggregation,
		Fragmented: pieces.Structure() == wire.Fragment,
		Pieces:     c.Pieces[:0],
	}
	var piece wire.Piece
	for pieces.Next(&piece) {
		c.Pieces = append(c.Pieces, Piece(piece))
		c.EndsPicture = c.Fragmented && payload[nalu.HeaderSize]&syntax.PictureEnd != 0
	}
	return pieces.Err()
}
