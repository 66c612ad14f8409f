package times

import (
	"cmp"
	"math/bits"
	"time"

	"gortp/internal/bitstream/nalu"
)

const (
	// usualPeriod stands in for the time between pictures until there is a better guess.
	usualPeriod = time.Second / 30
	// slowPeriod is the one for which room is left when the stream does not state its rate.
	slowPeriod = time.Second / 24
	// longestPeriod bounds what a stream's claims can add to a time.
	longestPeriod = time.Second
	// An encoder's groups of reordered pictures are taken to have 2^n pictures
	// where n can be reordered, within these bounds.
	shortestGroup, longestGroup = 8, 64
)

// structure is what a source's bitstream has said about the order of its pictures.
type structure struct {
	// format is that of the last picture that had its parameter sets.
	format *nalu.Format
	// reorder bounds how many pictures can precede one in decoding order and follow it in
	// output order. It is what the stream has stated, and the excess that it has lately shown.
	reorder, stated, excess int
	excessUntil             time.Duration
	// statedPeriod is zero where the parameter sets give no rate.
	statedPeriod time.Duration

	// newest is the order count of the picture that is shown last so far, if counted.
	counted bool
	newest  int32
	// countPeriod is the time of one order count, or zero until it is measured.
	countPeriod time.Duration
}

// describe takes a picture, the newest PTS so far, and whether the last picture needed all the reordering there is.
func (s *structure) describe(p *Picture, now time.Duration, needed bool) {
	if needed {
		s.excessUntil = now + window
	} else if now > s.excessUntil {
		s.excess = 0 // an event may have feigned it
	}
	if p.Format != s.format && p.Format != nil {
		s.format, s.statedPeriod = p.Format, 0
		if rate := p.Format.Rate; rate.Num > 0 {
			s.statedPeriod = min(time.Duration(rate.Den)*time.Second/time.Duration(rate.Num), longestPeriod)
		}
	}
	switch {
	case s.format == nil:
		s.stated = nalu.MaxReorder
	case s.format.Width > 0:
		s.stated = s.format.Reorder
	case s.countsAhead(p) >= 0:
		// An atlas has neither a size nor a bound. The frames that it has passed over may yet come.
		s.stated = int(min(max(s.countsAhead(p)-1, 0), nalu.MaxReorder))
	}
	s.reorder = min(s.stated+s.excess, nalu.MaxReorder)
}

// countsAhead is a picture's order count less the newest, or zero if they cannot be compared.
func (s *structure) countsAhead(p *Picture) time.Duration {
	if !s.counted || p.Format == nil || p.Restart {
		return 0
	}
	return time.Duration(p.Order) - time.Duration(s.newest)
}

// span is as much of a picture's distance from the newest as pictures can fill. The rest is a pause or a jump.
func (s *structure) span(ahead, counts, period time.Duration) time.Duration {
	if s.countPeriod == 0 && counts != 0 {
		period = longestPeriod // this is the first picture to show the rate
	}
	pictures := time.Duration(longestGroup)
	if counts != 0 {
		pictures = min(counts.Abs()+1, pictures)
	}
	return min(ahead.Abs(), pictures*min(period, longestPeriod))
}

// sublayersGone estimates how far the stream has been thinned, from the time between the
// pictures that are left. Each sublayer doubles the rate, and lets one more picture be reordered.
func (s *structure) sublayersGone(spacing time.Duration) int {
	if s.countPeriod == 0 || spacing < s.countPeriod*3/2 {
		return 0
	}
	return min(bits.Len64(uint64((spacing+s.countPeriod/2)/s.countPeriod))-1, s.reorder)
}

// group is the most pictures that a picture is likely to be sent ahead of.
func (s *structure) group() int {
	if s.reorder == 0 {
		return 0
	}
	return min(max(1<<s.reorder, shortestGroup), longestGroup)
}

func (s *structure) timeOf(pictures int) time.Duration {
	return time.Duration(pictures) * cmp.Or(s.statedPeriod, s.countPeriod, slowPeriod)
}

// headroom is a delay from decoding to presentation that leaves room for a whole group of leading
// pictures, or for thinning to one picture a group, and the least that a stream needs which starts here.
func (s *structure) headroom(p *Picture) (ample, least time.Duration) {
	_, room := s.lead(p)
	ample = max(s.timeOf(s.group()+s.reorder), room*5/4) // thinned leading pictures take up to that
	if p.Key && p.Order == 0 {
		return ample, s.timeOf(s.reorder)
	}
	return ample, ample
}

// lead is how long before its time a stream's first picture has come, and room is what its leading
// pictures and their decoding may take. Encoders count from zero, so a higher count announces them.
func (s *structure) lead(p *Picture) (lead, room time.Duration) {
	if !p.Key || p.Format == nil || p.Order <= 0 {
		return 0, 0
	}
	// A group that is no power of two can be nearly twice as long.
	room = s.timeOf(min(int(p.Order), 2*s.group()) + s.reorder)
	if int(p.Order) < s.group() {
		return s.timeOf(int(p.Order)), room
	}
	// In the middle of a stream, a key picture is also sent ahead by the time for decoding.
	return s.timeOf(s.group() + s.reorder), room
}
