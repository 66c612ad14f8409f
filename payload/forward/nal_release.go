package forward

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/wire"
)

// hold keeps a packet until its picture's first slice has come.
func (n *nalFormat) hold(in *packet) {
	count := len(n.held)
	spare := slices.Grow(n.held, 1)[:count+1]
	if spare[count] == nil {
		spare[count] = &heldPacket{}
	}
	n.held = spare[:count]
	if count == maxHeld || !spare[count].copy(in, in.Payload) {
		n.unsure = true
		n.release(in)
		return
	}
	n.f.window.at(in.index).fate = held
	for i := count; i > 0 && spare[i].index < spare[i-1].index; i-- {
		spare[i], spare[i-1] = spare[i-1], spare[i]
	}
	n.held = spare
}

func (n *nalFormat) expire(index int64) {
	if len(n.held) > 0 && n.held[0].index < index {
		n.unsure = true
		n.release(nil)
	}
}

// release decides on the held packets and on one more, which may be nil.
func (n *nalFormat) release(in *packet) {
	if in == nil && len(n.held) == 0 {
		return
	}
	decision := n.present()
	n.sets.noteDelivered(&decision)
	if n.unit.newPicture {
		n.unit.newPicture = false
		n.describe()
		n.sets.collectMissing(&n.selector)
	}
	for _, h := range n.held {
		if in != nil && in.index < h.index {
			n.settle(in, &decision)
			in = nil
		}
		n.settle(&h.packet, &decision)
	}
	n.held = n.held[:0]
	if in != nil {
		n.settle(in, &decision)
	}
	n.sets.missing = n.sets.missing[:0] // any that found no place go with the next picture
}

// settle forwards what passes of a packet, or drops it.
func (n *nalFormat) settle(in *packet, decision *nalDecision) {
	f := n.f
	n.decided = max(n.decided, in.index)
	f.window.at(in.index).decision = n.decisions.record(decision)
	data, kept := n.cut(in, decision)
	if data == nil {
		f.discard(in, n.partOf(in))
		return
	}
	f.stats.Units += kept.units
	if kept.starts {
		n.addMissingSets(in, kept.lastKind)
	}
	end := notLast
	if decision.thinning && kept.units > 0 {
		end = maybeLast
	}
	f.forward(in, data, end)
}

// partOf places a dropped packet in its slice.
func (n *nalFormat) partOf(in *packet) (part framePart) {
	var piece wire.Piece
	pieces := n.syntax.ReadPieces(in.Payload)
	if !pieces.Next(&piece) || pieces.Structure() != wire.Fragment || !n.syntax.Kind(piece.Header).IsSlice() {
		return part
	}
	part.hasBefore = !piece.Start
	part.hasAfter = !piece.End
	if !n.syntax.SharedTimestamps {
		part.frame = 1<<31 | uint32(piece.Header)
	}
	return part
}

// keptUnits sums up what passes of a packet.
type keptUnits struct {
	// units counts those that end in the packet, and starts says that one begins in it.
	units    uint64
	starts   bool
	lastKind nalu.Kind
}

// cut gives the payload with only the units that pass, or nil if none does. It is
// valid until the next call.
func (n *nalFormat) cut(in *packet, decision *nalDecision) (data []byte, kept keptUnits) {
	var piece wire.Piece
	passing := 0
	dropped := 0
	for pieces := n.syntax.ReadPieces(in.Payload); pieces.Next(&piece); {
		if !decision.passes(n.syntax.Format, &piece) {
			dropped++
			continue
		}
		passing++
		kept.starts = piece.Start
		kept.lastKind = max(kept.lastKind, n.syntax.Kind(piece.Header))
		if piece.End {
			kept.units++
		}
	}
	switch {
	case passing == 0:
		return nil, kept
	case dropped == 0:
		return in.Payload, kept
	}
	n.rewritten = n.syntax.CutAggregate(n.rewritten[:0], in.Payload, func(h nalu.Header) bool {
		return decision.passes(n.syntax.Format, &wire.Piece{Header: h})
	})
	return n.rewritten, kept
}

// addMissingSets sends, before a packet, the missing sets that belong before its units.
func (n *nalFormat) addMissingSets(in *packet, before nalu.Kind) {
	f := n.f
	n.sets.largest = max(n.sets.largest, len(in.Payload))
	if len(n.sets.missing) == 0 || !f.window.canRenumber(in.index) {
		return
	}
	packets := n.sets.packetsBefore(before)
	if len(packets) == 0 {
		return
	}
	f.releaseTail()
	number := f.window.insert(in.index, len(packets))
	for i := range packets {
		f.emitAdded(in, packets[i].Payload, number+uint32(i))
	}
}
