package wire

import "gortp/internal/bitstream/nalu"

// Pieces reads a packet of any structure, piece by piece.
type Pieces struct {
	syntax    *Syntax
	payload   []byte
	structure Structure
	aggregate Aggregate
	done      bool
	err       error
}

// ReadPieces starts on a packet's payload.
func (s *Syntax) ReadPieces(payload []byte) Pieces {
	if len(payload) < nalu.HeaderSize {
		return Pieces{done: true, err: ErrShort}
	}
	p := Pieces{syntax: s, payload: payload, structure: s.StructureOf(payload)}
	if p.structure == Aggregation {
		p.aggregate = s.ReadAggregate(payload)
	}
	return p
}

// Structure is the kind of the packet.
func (p *Pieces) Structure() Structure { return p.structure }

// Next reads a piece, and reports false at the end of the packet or at an error.
func (p *Pieces) Next(piece *Piece) bool {
	if p.done {
		return false
	}
	p.done = true
	switch p.structure {
	case Single:
		p.err = p.syntax.ReadSingle(piece, p.payload)
	case Fragment:
		p.err = p.syntax.ReadFragment(piece, p.payload)
	case Aggregation:
		p.err = p.aggregate.Next(piece)
		p.done = !p.aggregate.More()
	}
	return p.err == nil
}

// Err is the error that ended the packet early, if one did.
func (p *Pieces) Err() error { return p.err }
