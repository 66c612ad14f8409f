package times

import (
	"cmp"
	"math/bits"
	"time"

	"gortp/internal/bitstream/nalu"
)

const (
	// slowPeriod is the time between pictures for which room is left when the
	// stream does not state its rate.
	slowPeriod = time.Second / 24
	// longestPeriod bounds what a stream's claims can add to a time.
	longestPeriod = time.Second
	// An encoder's groups of reordered pictures are taken to have 2^n pictures
	// where n can be reordered, within these bounds.
	shortestGroup, longestGroup = 8, 32
)

// structure is what a source's bitstream has said about the order of its pictures.
type structure struct {
	// format is that of the last picture that had its parameter sets, and stated is
	// the reordering that they allow.
	format *nalu.Format
	stated int
	// excess is by how much the stream has proved to reorder more.
	excess int
	// statedPeriod is zero where they give no rate.
	statedPeriod time.Duration

	// newest is the order count of the picture that is shown last so far, if
	// counted, and position its place on the line.
	counted  bool
	newest   int32
	position time.Duration
	// countPeriod is the time of one order count, or zero until two have been seen.
	countPeriod time.Duration
}

func (s *structure) describe(p *Picture) {
	if p.Format == nil {
		return
	}
	if p.Format != s.format {
		s.format = p.Format
		s.statedPeriod = 0
		if rate := p.Format.Rate; rate.Num > 0 {
			s.statedPeriod = min(time.Duration(rate.Den)*time.Second/time.Duration(rate.Num), longestPeriod)
		}
	}
	switch {
	case p.Format.Width > 0:
		s.stated = p.Format.Reorder
	case !s.continues(p):
		s.stated = 0
	case p.Order > s.newest:
		// An atlas has neither a size nor a bound. The frames that it has passed over may yet come.
		s.stated = int(min(p.Order-s.newest-1, nalu.MaxReorder))
	}
}

// reorder bounds how many pictures can precede one in decoding order and follow
// it in output order.
func (s *structure) reorder() int {
	if s.format == nil {
		return nalu.MaxReorder
	}
	return min(s.stated+s.excess, nalu.MaxReorder)
}

func (s *structure) admitMoreReordering() { s.excess = min(s.excess+1, nalu.MaxReorder) }

// period is the time between pictures, as far as the bitstream tells.
func (s *structure) period() time.Duration { return cmp.Or(s.statedPeriod, s.countPeriod, usualPeriod) }

// sublayersGone estimates how far the stream has been thinned, from the time
// between the pictures that are left. Each sublayer doubles the rate, and lets
// one more picture be reordered.
func (s *structure) sublayersGone(spacing time.Duration) int {
	if s.countPeriod == 0 || spacing < s.countPeriod*3/2 {
		return 0
	}
	return bits.Len64(uint64((spacing+s.countPeriod/2)/s.countPeriod)) - 1
}

// group is the most pictures that a picture is likely to be sent ahead of.
func (s *structure) group() int {
	if s.reorder() == 0 {
		return 0
	}
	return min(max(1<<s.reorder(), shortestGroup), longestGroup)
}

// headroom is a delay from decoding to presentation that leaves room for a whole
// group of leading pictures, or for thinning to one picture a group.
func (s *structure) headroom() time.Duration {
	return time.Duration(s.group()+s.reorder()) * cmp.Or(s.statedPeriod, slowPeriod)
}

// leastHeadroom is what a stream needs that starts with this picture.
func (s *structure) leastHeadroom(p *Picture) time.Duration {
	if p.Key && p.Order == 0 {
		return time.Duration(s.reorder()) * cmp.Or(s.statedPeriod, slowPeriod)
	}
	return s.headroom()
}

// lead is the time that the leading pictures of a stream's first picture may
// take, decoding included. Encoders count from zero, so a higher count announces them.
func (s *structure) lead(p *Picture) time.Duration {
	if !p.Key || p.Format == nil || p.Order <= 0 {
		return 0
	}
	return time.Duration(min(int(p.Order), s.group())+s.reorder()) * cmp.Or(s.statedPeriod, slowPeriod)
}

// reach is how far reordering can move a picture's arrival against its timestamp.
func (s *structure) reach(period time.Duration) time.Duration {
	if s.reorder() == 0 {
		return 0
	}
	if s.counted && s.countPeriod == 0 {
		period = longestPeriod // the second picture is the first to show the rate
	}
	return max(time.Duration(s.group()+s.reorder())*min(period, longestPeriod), s.headroom())
}

// continues reports whether a picture's order count can be compared with the newest.
func (s *structure) continues(p *Picture) bool { return s.counted && p.Format != nil && !p.Restart }

func (s *structure) precedesNewest(p *Picture) bool { return s.continues(p) && p.Order < s.newest }

// distance is the time from the newest picture to this one by their order counts.
func (s *structure) distance(p *Picture) (time.Duration, bool) {
	counts := time.Duration(p.Order) - time.Duration(s.newest)
	return counts * s.countPeriod, s.continues(p) && s.countPeriod > 0 && counts != 0
}

// place takes a picture at its position on the line.
func (s *structure) place(p *Picture, position time.Duration) {
	// Most pictures bear out the period, and a division is dear.
	counts := time.Duration(p.Order) - time.Duration(s.newest)
	if span := position - s.position; s.continues(p) && counts != 0 && (span-counts*s.countPeriod).Abs() > rounding {
		if period := span / counts; period > 0 {
			s.countPeriod = min(period, longestPeriod)
		}
	}
	if position > s.position {
		s.setNewest(p, position)
	}
}

// rejoin takes the picture at which the line starts again, with the newest
// picture so far at a position on the new line.
func (s *structure) rejoin(p *Picture, newest time.Duration, first bool) {
	s.position = newest
	if first || newest < 0 {
		s.setNewest(p, 0)
	}
}

func (s *structure) setNewest(p *Picture, position time.Duration) {
	s.counted = p.Format != nil
	s.newest = p.Order
	s.position = position
}
