package forward

import (
	"gortp/payload/internal/renumber"
	"gortp/payload/vp9"
)

// announcer keeps the receiver's scalability structure true (RFC 9628 section
// 4.2.1). It describes fewer spatial layers than the sender's. Its picture group
// stays whole, since picture IDs index it and count the dropped pictures too.
type announcer struct {
	// known is the sender's last structure. It has no layers before the first.
	known vp9.Structure
	// groupStart is the ID of a recent picture that began the picture group.
	groupStart vp9.PictureID
	// sent is the number of layers that the receiver was last told of, or 0 if it
	// has not had the known structure.
	sent int
	// largest is the size of the sender's largest payload, which is all that is known of the MTU.
	largest int

	edited  vp9.Structure
	payload []byte
}

// store takes a structure that Descriptor.Parse has accepted.
func (a *announcer) store(structure []byte, id vp9.PictureID) {
	_ = a.known.Parse(structure)
	a.groupStart = id
	a.sent = 0
}

func (a *announcer) startPicture(d *vp9.Descriptor) {
	if size := len(a.known.Group); size == 0 || d.PictureID.Since(a.groupStart)%size == 0 {
		a.groupStart = d.PictureID
	}
}

// isDue reports whether to add a structure to a picture's first packet. It may
// change only where the picture group begins.
func (a *announcer) isDue(d *vp9.Descriptor, spatialLayers uint8) bool {
	return a.sent != min(a.known.SpatialLayers, int(spatialLayers)) &&
		d.Has(vp9.FlagB|vp9.FlagI) && !d.Has(vp9.FlagV) && d.Temporal == 0 && d.PictureID == a.groupStart
}

func (a *announcer) noteSent(spatialLayers uint8) {
	a.sent = min(a.known.SpatialLayers, int(spatialLayers))
}

// write gives a payload with the structure cut to a number of layers, or with none
// if it is nil. The result is valid until the next call.
func (a *announcer) write(d vp9.Descriptor, structure *vp9.Structure, spatialLayers uint8, data []byte) []byte {
	if structure == nil {
		a.payload = d.Append(a.payload[:0])
	} else {
		d.Flags |= vp9.FlagV
		cut := *structure
		cut.SpatialLayers = min(cut.SpatialLayers, int(spatialLayers))
		a.payload = cut.Append(d.Append(a.payload[:0]))
	}
	a.payload = append(a.payload, data...)
	return a.payload
}

// overflows reports whether a packet would be too large with the known structure added.
func (a *announcer) overflows(d vp9.Descriptor, spatialLayers uint8, data []byte) bool {
	return len(data) > 1 && len(a.write(d, &a.known, spatialLayers, data)) > a.largest
}

// pass gives the verdicts that send the packet in hand with the right structure, and
// returns the final one. A split packet's first half goes in a packet of its own.
func (v *vp9Format) pass(in *packet, decision *vp9Decision, r *report) *renumber.Verdict {
	a := &v.announcer
	switch {
	case len(v.structure) > 0:
		_ = a.edited.Parse(v.structure)
		if a.edited.SpatialLayers > int(decision.Spatial) {
			return r.judgeWith(in, renumber.Replace, a.write(v.descriptor, &a.edited, decision.Spatial, v.data))
		}
	case decision.split && len(v.data) > 0:
		first, second := v.descriptor, v.descriptor
		first.Flags &^= vp9.FlagE
		second.Flags &^= vp9.FlagB
		half := (len(v.data) + 1) / 2
		r.judgeWith(in, renumber.Insert, a.write(first, &a.known, decision.Spatial, v.data[:half])).Split = true
		return r.judgeWith(in, renumber.Replace, a.write(second, nil, 0, v.data[half:]))
	case decision.structure:
		return r.judgeWith(in, renumber.Replace, a.write(v.descriptor, &a.known, decision.Spatial, v.data))
	}
	return r.judge(in, renumber.Pass)
}
