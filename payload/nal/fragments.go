package nal

import (
	"gortp/internal/bitstream/nalu"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/wire"
)

// fragments is the state of a fragmented unit (section 4.3.3).
type fragments struct {
	// open says that the unit is being built, and skipping that it was given up.
	open, skipping bool
	header         nalu.Header // without the F bit, which any fragment may set
	forbidden      nalu.Header
	timestamp      uint32
	size           int
	bytes          [nalu.HeaderSize]byte
}

func (f *fragments) covers(piece *wire.Piece, at stamp) bool {
	return piece.Header&^nalu.Forbidden == f.header && at.timestamp == f.timestamp
}

// fragment also takes what some senders write against the rules and a unit
// survives: both S and E, and an empty later fragment.
func (d *Depacketizer) fragment(piece *wire.Piece, at stamp) {
	f := &d.fragments
	switch {
	case piece.Start:
		open := d.begin(piece, at)
		*f = fragments{open: open, skipping: !open, header: piece.Header &^ nalu.Forbidden, timestamp: at.timestamp, size: nalu.HeaderSize}
	case !f.open || !f.covers(piece, at):
		d.orphan(piece, at)
	case f.size+len(piece.Body) <= d.MaxUnitSize:
		d.first.write(piece.Body)
	}
	f.size += len(piece.Body)
	f.forbidden |= piece.Header & nalu.Forbidden

	switch {
	case !f.open:
		f.skipping = !piece.End
	case f.size > d.MaxUnitSize:
		d.first.abort()
		d.first.lose()
		f.open, f.skipping = false, !piece.End
		d.drop(payload.TooLarge, tooLarge("a fragmented NAL unit", "max-fragmentation-unit-size", d.MaxUnitSize))
	case piece.End:
		f.open = false
		d.first.end(f.forbidden)
	}
}

// offerMiddle lets the Memory's owner take the fragments that follow this one
// and are not the last.
func (d *Depacketizer) offerMiddle(fragment []byte) {
	memory, ok := d.Memory.(splice.Memory)
	if a := &d.assembler; ok && !d.syntax.HasDON && !a.discarding {
		size := wire.PutMiddlePrefix(d.offer.Prefix[:], fragment)
		d.offer.Open(memory, size, a.frame, min(d.MaxUnitSize-d.fragments.size, d.MaxFrameSize-len(a.frame)))
	}
}

// catchUp accounts for the fragments that it took.
func (d *Depacketizer) catchUp() {
	if !d.offer.IsOpen() {
		return
	}
	packets, bytes := d.offer.Close()
	d.sequence.Skip(packets)
	d.stats.Packets += uint64(packets)
	d.stats.Fragment += uint64(packets)
	d.fragments.size += bytes
	d.assembler.frame = d.assembler.frame[:len(d.assembler.frame)+bytes]
}

// orphan drops a fragment whose start is missing, and counts its unit once.
func (d *Depacketizer) orphan(piece *wire.Piece, at stamp) {
	f := &d.fragments
	if f.open {
		d.lose()
	}
	if !f.skipping || !f.covers(piece, at) {
		d.stats.Dropped[payload.Incomplete]++
	}
	*f = fragments{header: piece.Header &^ nalu.Forbidden, timestamp: at.timestamp}
	if d.first == &d.assembler {
		d.assembler.reach(at) // so that the damage goes to the right access unit
	}
	d.first.lose()
}

// lose follows missing or unreadable packets.
func (d *Depacketizer) lose() {
	if f := &d.fragments; f.open {
		f.open, f.skipping = false, true
		if d.ForwardIncomplete {
			d.first.end(nalu.Forbidden)
		} else {
			d.first.abort()
			d.stats.Dropped[payload.Incomplete]++
		}
	}
	d.first.lose()
}
