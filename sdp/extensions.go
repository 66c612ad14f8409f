package sdp

import "slices"

// The ids of header extensions (RFC 8285 sections 4 and 7). One above maxPacketID only
// marks alternatives in an offer: the answer picks one of them, and gives it a free id.
const (
	reservedID     = 15
	maxPacketID    = 255
	maxExtensionID = 4351
)

// answerExtensions keeps the supported extensions and, of those that share an id, the first.
func (e *Endpoint) answerExtensions(offered []Extension) (answered []Extension) {
	for _, extension := range offered {
		supported := slices.Contains(e.Extensions, extension.URI) || extension.URI == MIDExtension && e.Bundle != NoBundle
		if supported && !slices.ContainsFunc(answered, func(other Extension) bool { return other.ID == extension.ID }) {
			extension.Direction = extension.Direction.reverse()
			answered = append(answered, extension)
		}
	}
	return answered
}

// renumberExtensions gives the chosen alternatives ids that packets can carry. An
// extension has one id on all lines, as BUNDLE requires (RFC 9143 section 12).
func renumberExtensions(offer, answer *Session) {
	taken := map[int]bool{reservedID: true}
	ids := map[string]int{} // by URI
	for _, m := range offer.Media {
		for _, e := range m.Extensions {
			taken[e.ID] = true
		}
	}
	free := 1
	for i := range answer.Media {
		m := &answer.Media[i]
		for j, e := range m.Extensions {
			if e.ID <= maxPacketID {
				continue
			}
			if ids[e.URI] == 0 {
				for taken[free] {
					free++
				}
				ids[e.URI], taken[free] = free, true
			}
			m.Extensions[j].ID = ids[e.URI]
		}
		m.Extensions = slices.DeleteFunc(m.Extensions, func(e Extension) bool { return e.ID > maxPacketID })
	}
}
