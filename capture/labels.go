package capture

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	pion "github.com/pion/sdp/v3"

	"gortp/sdp"
)

// Labels are a stream's names in a WebRTC session: the MID of its m= line (RFC 9143), and
// the rid of its encoding (RFC 8852). Retransmissions have the rid of what they repair.
type Labels struct{ MID, RID string }

// isLabel also keeps text that could steer a terminal out of reports.
var isLabel = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}$`).MatchString

// labelsOf reads a stream's first packets, since a sender stops naming it once a report shows that it is known.
func labelsOf(packets []*Packet, d declaration) Labels {
	if d.media == nil {
		return guessLabels(packets)
	}
	read := func(uri string) string {
		if e := d.media.Extension(uri); e != nil {
			for _, p := range packets {
				if value := p.GetExtension(uint8(e.ID)); len(value) > 0 && isLabel(string(value)) {
					return string(value)
				}
			}
		}
		return ""
	}
	labels := Labels{read(sdp.MIDExtension), cmp.Or(read(pion.SDESRTPStreamIDURI), read(pion.SDESRepairRTPStreamIDURI))}
	if labels.MID == "" && (d.named || d.atPort) && isLabel(d.media.MID) {
		labels.MID = d.media.MID
	}
	return labels
}

// guessLabels does without the SDP's extension ids. Of the header extensions in use,
// only these two are text that never changes, and senders give the MID the lower id.
func guessLabels(packets []*Packet) Labels {
	const enough = 64
	type extension struct {
		value   string
		repeats int
		varies  bool
	}
	byID := map[uint8]extension{}
	for _, p := range packets[:min(len(packets), enough)] {
		for _, id := range p.GetExtensionIDs() {
			value := string(p.GetExtension(id))
			e, had := byID[id]
			byID[id] = extension{value, e.repeats + 1, e.varies || had && e.value != value}
		}
	}
	var texts []string
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		if e := byID[id]; !e.varies && e.repeats > 1 && isLabel(e.value) {
			texts = append(texts, e.value)
		}
	}
	texts = append(texts, "", "")
	return Labels{texts[0], texts[1]}
}
