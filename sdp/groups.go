package sdp

import (
	"errors"
	"slices"
	"strings"

	"gortp/payload/formats"
	"gortp/payload/v3c"
)

// BundlePolicy is how an Endpoint answers an offer to put several lines on one port.
type BundlePolicy uint8

// The policies.
const (
	// NoBundle gives each line its own port, and rejects bundle-only lines.
	NoBundle BundlePolicy = iota
	// BundleSharedPort gives each bundled line the first one's port (RFC 9143 section 7.3).
	BundleSharedPort
	// BundleZeroPort gives the lines after the first port 0 and a=bundle-only,
	// as RFC 8843 and the example in RFC 10034 do.
	BundleZeroPort
)

// answerGroups repeats the groups that are understood, without their rejected
// lines (RFC 5888 section 9.2).
func (e *Endpoint) answerGroups(offer, answer *Session) {
	for _, group := range offer.Groups {
		if strings.EqualFold(group.Semantics, GroupV3C) {
			e.rejectWithAtlas(offer, answer, group)
		}
	}
	for _, group := range offer.Groups {
		if strings.EqualFold(group.Semantics, GroupBundle) && e.Bundle != NoBundle {
			e.bundle(offer, answer, answer.accepted(group))
		}
	}
	for _, group := range offer.Groups {
		if mids := answer.accepted(group); strings.EqualFold(group.Semantics, GroupV3C) && len(mids) > 0 {
			answer.Groups = append(answer.Groups, Group{GroupV3C, mids})
		}
	}
}

func (s *Session) accepted(group Group) []string {
	return slices.DeleteFunc(slices.Clone(group.MIDs), func(mid string) bool {
		m := s.MediaOf(mid)
		return m == nil || m.Rejected()
	})
}

func (m *Media) isAtlas() bool {
	return slices.ContainsFunc(m.Formats, func(f Format) bool { return strings.EqualFold(f.Encoding, formats.V3C.Encoding) })
}

// atlasID says which atlas a component belongs to. Common atlas data belongs to all.
func (m *Media) atlasID() (id uint8, known bool) {
	p, _ := v3c.ParseParams(m.V3C)
	return p.Unit.AtlasID, p.Unit.Type != 0 && p.Unit.Type != v3c.CommonAtlas
}

// rejectWithAtlas rejects the video components of a multicast atlas that was rejected.
func (e *Endpoint) rejectWithAtlas(offer, answer *Session, group Group) {
	for i := range offer.Media {
		atlas := &offer.Media[i]
		if !answer.Media[i].Rejected() || atlas.Rejected() || !atlas.isAtlas() || !slices.Contains(group.MIDs, atlas.MID) {
			continue
		}
		if connection, _ := offer.Transport(atlas); !connection.IsMulticast() {
			continue
		}
		id, known := atlas.atlasID()
		for j := range offer.Media {
			video := &offer.Media[j]
			if answer.Media[j].Rejected() || video.isAtlas() || !slices.Contains(group.MIDs, video.MID) {
				continue
			}
			if own, ownKnown := video.atlasID(); own == id || !known || !ownKnown {
				answer.Media[j] = e.rejection(video)
				answer.Warnings = append(answer.Warnings, inMedia(j, errors.New("its multicast atlas was rejected")))
			}
		}
	}
}

// bundle puts accepted lines on one port. The line that lends it must have had
// a port in the offer, and leads the group (RFC 9143 section 7.3.1).
func (e *Endpoint) bundle(offer, answer *Session, mids []string) {
	first := slices.IndexFunc(mids, func(mid string) bool { return offer.MediaOf(mid).Port != 0 })
	if first < 0 {
		for _, mid := range mids {
			*answer.MediaOf(mid) = e.rejection(offer.MediaOf(mid))
		}
		return
	}
	mids = slices.Concat(mids[first:first+1], mids[:first], mids[first+1:])
	tagged := answer.MediaOf(mids[0])
	for i, mid := range mids {
		m := answer.MediaOf(mid)
		m.Connection = tagged.Connection
		m.Port = tagged.Port
		if i > 0 && e.Bundle == BundleZeroPort {
			m.Port = 0
			m.BundleOnly = true
		}
		// The leading line settles it for all (section 9.3.1.2).
		m.Attributes = slices.DeleteFunc(m.Attributes, func(a Attribute) bool { return a == rtcpMux })
		if m.Port != 0 && offer.MediaOf(mids[0]).multiplexesRTCP() {
			m.Attributes = append(m.Attributes, rtcpMux)
		}
	}
	answer.Groups = append(answer.Groups, Group{GroupBundle, mids})
}
