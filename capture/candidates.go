package capture

import (
	"cmp"
	"maps"
	"slices"

	"gortp/internal/rtpstream"
)

const (
	// probation is how many related packets make a stream (RFC 3550 appendix A.1).
	probation = 3
	// maxCandidatePackets leaves room for the duplicates of a capture on several interfaces.
	maxCandidatePackets = 16
	// generationSize bounds the bytes of one generation of candidates.
	generationSize = 4 << 20
	// candidateOverhead is about what a packet takes beside its bytes.
	candidateOverhead = 512
)

// candidate is packets that look like RTP, which much other traffic does.
type candidate struct {
	key     Key
	packets []*Packet
}

// related counts the different sequence numbers that are near the last packet's, with its payload type.
func (c *candidate) related() int {
	last := c.packets[len(c.packets)-1]
	numbers := make([]uint16, 0, maxCandidatePackets)
	for _, p := range c.packets {
		distance := int(int16(p.SequenceNumber - last.SequenceNumber))
		if p.PayloadType == last.PayloadType && max(distance, -distance) <= rtpstream.MaxMisorder &&
			!slices.Contains(numbers, p.SequenceNumber) {
			numbers = append(numbers, p.SequenceNumber)
		}
	}
	return len(numbers)
}

// candidates are kept in two generations. When the young one is full, the old one is forgotten.
type candidates struct {
	young, old map[Key]*candidate
	youngSize  int
}

// add copies a packet, and gives all those of its candidate once they prove to be a stream, or are known to.
func (cs *candidates) add(key Key, p *Packet, known bool) []*Packet {
	c := cmp.Or(cs.young[key], cs.old[key])
	if c == nil {
		c = &candidate{key: key}
	}
	delete(cs.young, key)
	delete(cs.old, key)

	own := &Packet{Number: p.Number, Arrival: p.Arrival, Missing: p.Missing, data: slices.Clone(p.data)}
	own.parse()
	if len(c.packets) == maxCandidatePackets {
		c.packets = slices.Delete(c.packets, 0, 1)
	}
	c.packets = append(c.packets, own)
	if known || c.related() >= probation {
		return c.packets
	}

	if cs.young == nil || cs.youngSize > generationSize {
		*cs = candidates{young: map[Key]*candidate{}, old: cs.young}
	}
	cs.young[key] = c
	for _, p := range c.packets {
		cs.youngSize += len(p.data) + candidateOverhead
	}
	return nil
}

// remaining gives the candidates in the order of their first packets.
func (cs *candidates) remaining() []*candidate {
	all := slices.AppendSeq(slices.Collect(maps.Values(cs.old)), maps.Values(cs.young))
	slices.SortFunc(all, func(a, b *candidate) int { return cmp.Compare(a.packets[0].Number, b.packets[0].Number) })
	return all
}
