package layers

// subGOP guards the order counts of an EVC stream that does not signal them. A
// decoder derives them from the run of sublayers (ISO/IEC 23094-1 section 8.3.1),
// and finds a new sub-GOP by its picture of sublayer 0. Before an IDR picture and
// at the end of a stream, a sub-GOP can lack that picture. The decoder then finds
// it only by counting the pictures of the one before, which thinning upsets, and
// gives its pictures the wrong references.
//
// Each picture of sublayer 0 starts it again.
type subGOP struct {
	state subGOPState
	last  uint8 // the TemporalId of the last picture
}

type subGOPState uint8

const (
	intact      subGOPState = iota // the decoder has had every picture
	thinned                        // it has missed one, but can place those that it gets
	unplaceable                    // it cannot place any picture above sublayer 0
)

// note takes each picture.
func (g *subGOP) note(temporal uint8, wanted bool) {
	switch {
	case temporal == 0:
		g.state = intact
	case g.state == thinned && temporal < g.last: // a sub-GOP goes up through its sublayers
		g.state = unplaceable
	case g.state == intact && !wanted:
		g.state = thinned
	}
	g.last = temporal
}
