package nal

import "gortp/payload/internal/wire"

// Contents is a packet's payload as it was sent, for programs that check a
// sender. An Inspector fills it in with its method
//
//	Dissect(c *Contents, payload []byte) error
//
// Aggregated and Fragmented give the packet's structure, and EndsPicture the P
// bit of a VVC fragment. Pieces has the NAL units, or the fragment of one.
type Contents = wire.Contents

// Piece is a NAL unit or a fragment in Contents: its Header, the Body after
// that, its DON, and whether it has the Start and the End of its unit.
type Piece = wire.Piece
