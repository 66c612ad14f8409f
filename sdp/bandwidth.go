package sdp

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	pion "github.com/pion/sdp/v3"
)

// Bandwidth has the values of b= lines by their types, in upper case. "AS" and "CT"
// count kilobits a second (RFC 8866 section 5.8), and "TIAS", "RS" and "RR" bits.
type Bandwidth map[string]uint64

// bandwidthOf gives a line's own values, and the session's of the other types.
func (s *Session) bandwidthOf(m *Media) Bandwidth {
	if len(s.Bandwidth) == 0 {
		return maps.Clone(m.Bandwidth)
	}
	all := maps.Clone(s.Bandwidth)
	maps.Copy(all, m.Bandwidth)
	return all
}

func (p *parser) bandwidth() error {
	kind, text := cutAttribute(p.line.value)
	value, err := number("the bandwidth", text, 0, math.MaxUint64)
	if err != nil || !isToken(kind) {
		return errors.New("is not b=<type>:<bandwidth>")
	}
	to := &p.media.Bandwidth
	if p.media == &p.shared {
		to = &p.session.Bandwidth
	}
	if *to == nil {
		*to = Bandwidth{}
	}
	(*to)[strings.ToUpper(kind)] = value
	if len(*to) > maxBandwidths {
		return tooMany(maxBandwidths, "types of bandwidth")
	}
	return nil
}

func (w *writer) bandwidth(b Bandwidth) (lines []pion.Bandwidth) {
	for _, kind := range slices.Sorted(maps.Keys(b)) {
		lines = append(lines, pion.Bandwidth{Type: w.match(isToken, "the bandwidth type", kind), Bandwidth: b[kind]})
	}
	return lines
}
