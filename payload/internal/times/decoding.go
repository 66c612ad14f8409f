package times

import (
	"cmp"
	"time"
)

// minStep is the least that a DTS rises by: one unit of mp4mux's default time scale.
const minStep = 100 * time.Microsecond

// decoding derives each picture's DTS from the PTS so far.
//
// It finds output order as a decoder does (H.266 section C.5.2): when more
// pictures wait than can be reordered, the earliest is shown. No picture to come
// lies before that one, so its PTS is a safe DTS. What is left of the delay is
// taken off, so that the DTS span as much time as the PTS do.
type decoding struct {
	// next is the least DTS that the next picture can have. All but that is reset by start.
	next time.Duration
	// waiting has the PTS of the pictures that have not been shown, in order, and
	// newest is the highest PTS of all.
	waiting []time.Duration
	newest  time.Duration
	// shown is the PTS of the last picture that was, if hasShown.
	shown     time.Duration
	hasShown  bool
	intervals intervals
	// early stands in for them from the end of the first group: a thinned stream takes long to show its first pictures.
	early time.Duration
	// period is the usual time between pictures, and spacing the least at present.
	period, spacing time.Duration
	// delay is from the first DTS to the earliest PTS.
	first, delay time.Duration
}

func (d *decoding) start(dts, pts time.Duration) {
	*d = decoding{next: dts, waiting: d.waiting[:0], newest: pts, first: dts, delay: max(pts-dts, 0)}
}

// hasPassed reports whether a picture comes too late for its place in output order.
func (d *decoding) hasPassed(pts time.Duration) bool {
	pts += 10 * minStep // which may have moved those whose timestamps are a tick apart
	return pts < d.next || d.hasShown && pts < d.shown
}

// add takes a picture, whose PTS is no less than next, and gives its DTS.
func (d *decoding) add(pts time.Duration, s *structure) time.Duration {
	before := d.newest
	d.newest = max(before, pts)
	if s.reorder == 0 && len(d.waiting) == 0 && d.intervals[0] > 0 && pts > d.shown { // the short way to the same end
		d.period, d.shown = d.intervals.add(pts-d.shown), pts
		return min(max(pts-d.delay, d.next), pts)
	}
	d.waiting = append(d.waiting, pts)
	for w, i := d.waiting, len(d.waiting)-1; i > 0 && w[i-1] > pts; i-- {
		w[i], w[i-1] = w[i-1], pts
	}
	if d.intervals[0] == 0 { // none has been measured
		if pts > before && len(d.waiting) > 2 || d.early > 0 {
			d.early = d.closest(d.newest - d.waiting[0])
		}
		d.period = cmp.Or(d.early, s.statedPeriod, s.countPeriod, usualPeriod)
	}
	d.spacing = d.closest(d.period)

	for reorder := d.reorder(s); len(d.waiting) > reorder; {
		d.show(d.waiting[0])
		d.waiting = d.waiting[:copy(d.waiting, d.waiting[1:])]
	}
	waiting := time.Duration(len(d.waiting))
	dts := d.shown - max(d.delay-waiting*max(d.spacing, s.countPeriod), 0)
	if !d.hasShown {
		dts = d.first + (waiting-1)*min(d.spacing, slowPeriod, d.delay/time.Duration(s.reorder))
	}
	return min(max(dts, d.next), pts)
}

// closest gives the least time between the pictures at hand, if that is below limit.
func (d *decoding) closest(limit time.Duration) time.Duration {
	for i := 1; i < len(d.waiting); i++ {
		limit = min(limit, d.waiting[i]-d.waiting[i-1])
	}
	return max(limit, minStep)
}

// reorder is how many pictures have to wait. Parameter sets do not change when a
// stream is thinned, and their number of its few pictures would outlast the delay.
func (d *decoding) reorder(s *structure) int {
	if gone := s.sublayersGone(d.spacing); gone > 0 {
		return min(max(s.reorder-gone, int(d.delay/d.spacing)), s.reorder)
	}
	return s.reorder
}

func (d *decoding) show(pts time.Duration) {
	if !d.hasShown {
		d.delay, d.shown, d.hasShown = pts-d.first, pts, true
	} else if pts > d.shown { // or else the stream has reordered more than it said
		d.period, d.shown = d.intervals.add(pts-d.shown), pts
	}
}

// duration is a period, cut short where the next picture is known to come sooner.
func (d *decoding) duration(pts time.Duration) time.Duration {
	for _, later := range d.waiting {
		if later > pts {
			return min(d.period, later-pts)
		}
	}
	return d.period
}

// intervals are the last three times between neighbours in output order, the
// latest first. Those that have not been measured are zero.
type intervals [3]time.Duration

// add gives their median, which one loss or pause does not move.
func (v *intervals) add(interval time.Duration) time.Duration {
	v[0], v[1], v[2] = interval, v[0], v[1]
	if v[1] == 0 || v[1] == interval {
		return interval
	}
	return max(min(v[0], v[1]), min(max(v[0], v[1]), v[2]))
}
