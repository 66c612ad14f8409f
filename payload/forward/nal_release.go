package forward

import (
	"gortp/internal/bitstream/nalu"
	"gortp/payload/internal/renumber"
	"gortp/payload/internal/wire"
)

// release judges the held packets and on one more, which may be nil.
func (n *nalFormat) release(in *packet, r *report) {
	held := n.history.Held()
	if in == nil && len(held) == 0 {
		return
	}
	decision := n.present()
	n.sets.noteDelivered(&decision)
	if n.unit.newPicture {
		n.unit.newPicture = false
		n.describe(r)
		n.sets.collectMissing(&n.selector)
	}
	for _, h := range held {
		if in != nil && in.Index < h.Index {
			n.judge(in, &decision, r)
			in = nil
		}
		n.judge(&h.Packet, &decision, r)
	}
	if in != nil {
		n.judge(in, &decision, r)
	}
	n.sets.missing = n.sets.missing[:0] // any that found no place go with the next picture
}

// judge sends what passes of a packet, or drops it.
func (n *nalFormat) judge(in *packet, decision *nalDecision, r *report) {
	n.decided = max(n.decided, in.Index)
	note := n.decisions.record(decision)
	kept := n.cut(in, decision)
	if !kept.some {
		verdict := r.judge(in, renumber.Drop)
		verdict.Note, verdict.Part = note, n.partOf(in)
		return
	}
	r.units += kept.units
	if kept.starts {
		n.insertMissingSets(in, kept.lastKind, r)
	}
	verdict := n.pass(in, kept, r)
	verdict.Note = note
	if decision.thinning && kept.units > 0 {
		verdict.Ending = renumber.MaybeLast
	}
}

// pass gives the verdict that sends the kept units of a packet.
func (n *nalFormat) pass(in *packet, kept keptUnits, r *report) *renumber.Verdict {
	if kept.payload != nil {
		return r.judgeWith(in, renumber.Replace, kept.payload)
	}
	return r.judge(in, renumber.Pass)
}

// partOf places a dropped packet in its slice.
func (n *nalFormat) partOf(in *packet) (part renumber.FramePart) {
	var piece wire.Piece
	pieces := n.syntax.ReadPieces(in.Payload)
	if !pieces.Next(&piece) || pieces.Structure() != wire.Fragment || !n.syntax.Kind(piece.Header).IsSlice() {
		return part
	}
	part.HasBefore = !piece.Start
	part.HasAfter = !piece.End
	if !n.syntax.SharedTimestamps {
		part.Frame = 1<<31 | uint32(piece.Header)
	}
	return part
}

// keptUnits sums up what passes of a packet.
type keptUnits struct {
	// some says that anything passes. payload is nil unless something else does not,
	// and is valid until the next cut.
	some    bool
	payload []byte
	// units counts those that end in the packet, and starts says that one begins in it.
	units    uint64
	starts   bool
	lastKind nalu.Kind
}

// cut finds the units of a packet that pass.
func (n *nalFormat) cut(in *packet, decision *nalDecision) (kept keptUnits) {
	var piece wire.Piece
	dropped := 0
	for pieces := n.syntax.ReadPieces(in.Payload); pieces.Next(&piece); {
		if !decision.passes(n.syntax.Format, &piece) {
			dropped++
			continue
		}
		kept.some = true
		kept.starts = piece.Start
		kept.lastKind = max(kept.lastKind, n.syntax.Kind(piece.Header))
		if piece.End {
			kept.units++
		}
	}
	if !kept.some || dropped == 0 {
		return kept
	}
	n.rewritten = n.syntax.CutAggregate(n.rewritten[:0], in.Payload, func(h nalu.Header) bool {
		return decision.passes(n.syntax.Format, &wire.Piece{Header: h})
	})
	kept.payload = n.rewritten
	return kept
}

// insertMissingSets sends, before a packet, the missing sets that belong before its units.
func (n *nalFormat) insertMissingSets(in *packet, before nalu.Kind, r *report) {
	n.sets.largest = max(n.sets.largest, len(in.Payload))
	if len(n.sets.missing) == 0 || !n.history.CanRenumber(in.Index) {
		return
	}
	packets := n.sets.packetsBefore(before)
	for i := range packets {
		r.judgeWith(in, renumber.Insert, packets[i].Payload)
	}
}
