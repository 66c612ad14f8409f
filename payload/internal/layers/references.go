package layers

import (
	"slices"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
)

// recentPictures is how far back, in decoding order, a reference is looked for.
const recentPictures = 256

// references follows the reference lists of a thinned stream, for a codec whose encoders let a picture refer
// to a higher sublayer. A picture that is not among the recent ones is taken to have reached the decoder.
type references struct {
	reader  nalu.Referrer
	version uint64 // of the parameter sets that the reader has had
	recent  []recentPicture
	orders  []int32
	// needs has the highest sublayer to which each has been seen to refer.
	needs [Sublayers]uint8
}

type recentPicture struct {
	order    int32
	temporal uint8
	dropped  bool
}

// forget follows a picture that was not shown to it.
func (r *references) forget() {
	if len(r.recent) > 0 {
		r.recent = r.recent[:0]
		r.reader.Interrupt()
	}
}

// needed gives the highest sublayer that the pictures up to a given one have been seen to depend on.
func (r *references) needed(highest int) int {
	for temporal := 0; temporal <= highest && temporal < Sublayers; temporal++ {
		highest = max(highest, int(r.needs[temporal]))
	}
	return highest
}

// Refer follows Picture while the stream is thinned, with the start of the picture's first slice. If the picture refers to one
// that was dropped, it is dropped too, as are all that depend on it. The sublayer that it needs is kept from here on.
func (s *Selector) Refer(slice []byte, sets *paramsets.Store) {
	r := &s.references
	if s.format.NewReferrer == nil {
		return
	}
	if r.reader == nil {
		r.reader = s.format.NewReferrer()
	}
	if r.version != sets.Version() {
		r.version = sets.Version()
		for _, set := range sets.Snapshot() {
			r.reader.Observe(set.Data)
		}
	}
	r.reader.EndAccessUnit()
	r.reader.Observe(slice)
	picture := r.reader.Picture()
	if picture.Format == nil {
		return
	}
	if picture.Restart {
		r.recent = r.recent[:0]
	}
	temporal := s.format.TemporalID(nalu.HeaderOf(slice))
	r.orders = r.reader.AppendReferences(r.orders[:0], slice)
	wanted := s.gate.HasSublayer(temporal)
	for _, earlier := range r.recent {
		if !slices.Contains(r.orders, earlier.order) {
			continue
		}
		s.gate.undecodable = s.gate.undecodable || earlier.dropped
		r.needs[temporal] = max(r.needs[temporal], earlier.temporal)
	}
	if wanted && s.gate.undecodable {
		// No switching point is awaited, which an open GOP may never have, since each picture's references are checked.
		for needed := range r.needed(int(temporal)) + 1 {
			s.gate.current[needed] |= s.gate.current[0]
		}
		s.wait.MissSublayer()
	}
	if len(r.recent) == recentPictures {
		r.recent = slices.Delete(r.recent, 0, recentPictures/2)
	}
	r.recent = append(r.recent, recentPicture{picture.Order, temporal, !s.gate.HasSublayer(temporal)})
}
