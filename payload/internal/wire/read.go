package wire

import (
	"encoding/binary"
	"errors"

	"gortp/internal/bitstream/nalu"
)

// The ways that a packet can break the syntax.
var (
	ErrShort       = errors.New("a packet ends inside its headers")
	ErrAggregation = errors.New("an aggregation unit is too short or runs past its packet")
)

// Structure is the kind of a packet (section 4.3).
type Structure uint8

// The payload structures.
const (
	Single Structure = iota
	Aggregation
	Fragment
)

// StructureOf classifies a payload of at least nalu.HeaderSize bytes.
func (f *Format) StructureOf(payload []byte) Structure {
	switch h := nalu.HeaderOf(payload); {
	case f.Type.Get(h) == f.Fragmentation:
		return Fragment
	case f.Type.Get(h) == f.Aggregation || h == f.AggregationAlias && h != 0:
		return Aggregation
	}
	return Single
}

// Piece is a NAL unit, or a part of one, in a packet. Readers fill one in place,
// since copying it just after its small fields were written stalls the processor.
type Piece struct {
	// Body is without the NAL unit header.
	Body   []byte
	Header nalu.Header
	// DON is meaningful with Start.
	DON        uint16
	Start, End bool
}

// ReadSingle reads a single NAL unit packet (section 4.3.1).
func (s *Syntax) ReadSingle(piece *Piece, payload []byte) error {
	piece.setWhole(payload, 0)
	return s.readOptional(piece)
}

func (p *Piece) setWhole(unit []byte, don uint16) {
	p.Body = unit[nalu.HeaderSize:]
	p.Header = nalu.HeaderOf(unit)
	p.DON = don
	p.Start = true
	p.End = true
}

// ReadFragment reads a fragmentation unit (section 4.3.3). It ignores the P
// bit, which senders get wrong.
//
//	| payload header:16 | S:1 | E:1 | P:0 or 1 | FuType | DONL:16 (with S) | tile id:16 (with S) |
func (s *Syntax) ReadFragment(piece *Piece, payload []byte) error {
	if len(payload) < nalu.HeaderSize+fuHeaderSize {
		return ErrShort
	}
	flags := payload[nalu.HeaderSize]
	piece.Body = payload[nalu.HeaderSize+fuHeaderSize:]
	piece.Header = s.Type.Set(nalu.HeaderOf(payload), flags)
	piece.Start = flags&fuStart != 0
	piece.End = flags&fuEnd != 0
	if !piece.Start {
		return nil
	}
	if len(piece.Body) <= s.optionalSize(piece.Header) {
		return ErrShort
	}
	return s.readOptional(piece)
}

func (s *Syntax) readOptional(piece *Piece) error {
	size := s.optionalSize(piece.Header)
	if len(piece.Body) < size {
		return ErrShort
	}
	if s.HasDON {
		piece.DON = binary.BigEndian.Uint16(piece.Body)
	}
	piece.Body = piece.Body[size:]
	return nil
}

// Aggregate reads the units of an aggregation packet (section 4.3.2).
//
//	| payload header:16 | tile id:16 | then for each unit:
//	| DONL:16 (first) or DOND:8 (later) | tile id:16 | size:16 | NAL unit |
type Aggregate struct {
	syntax *Syntax
	rest   []byte
	don    uint16
	later  bool
}

// ReadAggregate starts on an aggregation packet.
func (s *Syntax) ReadAggregate(payload []byte) Aggregate {
	start := nalu.HeaderSize
	if s.Tiles == TilePerPacket {
		start += tileSize
	}
	return Aggregate{syntax: s, rest: payload[min(start, len(payload)):]}
}

// More reports whether to call Next. A packet without any unit is an error there.
func (a *Aggregate) More() bool { return len(a.rest) > 0 || !a.later }

// Next reads a unit. There is none after an error.
func (a *Aggregate) Next(piece *Piece) error {
	s := a.syntax
	data := a.rest
	first := !a.later
	a.rest = nil
	a.later = true
	if len(data) < lengthSize+nalu.HeaderSize {
		return ErrAggregation
	}
	switch {
	case !s.HasDON:
	case first:
		a.don = binary.BigEndian.Uint16(data)
		data = data[donlSize:]
	case s.HasDOND:
		a.don = a.don + uint16(data[0]) + 1
		data = data[dondSize:]
	default:
		a.don++
	}
	if s.Tiles == TilePerUnit && s.startsWithTile(data) {
		data = data[tileSize:]
	}
	unit, ok := sized(data)
	if !ok {
		return ErrAggregation
	}
	a.rest = data[lengthSize+len(unit):]
	piece.setWhole(unit, a.don)
	return nil
}

// startsWithTile decides on a field whose presence depends on the unit after
// it. Without the field, the bytes read as a size are the header of a unit that
// is no tile, which is over 18000 and so runs past any usual packet.
func (s *Syntax) startsWithTile(data []byte) bool {
	unit, ok := sized(data[tileSize:])
	return ok && s.HasTile(nalu.HeaderOf(unit))
}

func sized(data []byte) (unit []byte, ok bool) {
	if len(data) < lengthSize {
		return nil, false
	}
	size := int(binary.BigEndian.Uint16(data))
	if size < nalu.HeaderSize || size > len(data)-lengthSize {
		return nil, false
	}
	return data[lengthSize : lengthSize+size], true
}

// PutMiddlePrefix writes what comes before the body in the fragments that follow
// this one and are not the last, and gives its size.
func PutMiddlePrefix(dst, fragment []byte) int {
	nalu.HeaderOf(fragment).Put(dst)
	dst[nalu.HeaderSize] = fragment[nalu.HeaderSize] &^ fuStart
	return nalu.HeaderSize + fuHeaderSize
}
