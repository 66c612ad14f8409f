package wire

import "gortp/internal/bitstream/nalu"

// Contents is a packet's payload as it was sent, right or wrong.
type Contents struct {
	// Aggregated and Fragmented are both false for a single NAL unit packet.
	Aggregated, Fragmented bool
	// EndsPicture is the P bit of a VVC fragment.
	EndsPicture bool
	// Pieces are the NAL units, or the fragment of one. They point into the payload.
	Pieces []Piece
}

// Dissect reads a payload into c, whose memory it reuses. With an error, c has
// the units before the damage.
func (i *Inspector) Dissect(c *Contents, payload []byte) error {
	if i.syntax.Format == nil {
		return ErrNoInspector
	}
	pieces := i.syntax.ReadPieces(payload)
	*c = Contents{
		Aggregated: pieces.Structure() == Aggregation,
		Fragmented: pieces.Structure() == Fragment,
		Pieces:     c.Pieces[:0],
	}
	var piece Piece
	for pieces.Next(&piece) {
		c.Pieces = append(c.Pieces, piece)
		c.EndsPicture = c.Fragmented && payload[nalu.HeaderSize]&i.syntax.PictureEnd != 0
	}
	return pieces.Err()
}
