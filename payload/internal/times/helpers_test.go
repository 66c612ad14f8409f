package times

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

const (
	ms     = time.Millisecond
	period = 40 * ms
	// start is an incoming time that leaves room before the first picture.
	start = 10 * time.Second
)

// shot is a picture with its true time, counted from the first in output order.
type shot struct {
	Picture
	time time.Duration
}

// stream is pictures in decoding order.
type stream []shot

// pyramid gives order counts as a hierarchical encoder sends them: 0, 4, 2, 1, 3, 8...
func pyramid(group, groups int) []int {
	counts := []int{0}
	var fill func(low, high int)
	fill = func(low, high int) {
		if middle := (low + high) / 2; middle > low {
			counts = append(counts, middle)
			fill(low, middle)
			fill(middle, high)
		}
	}
	for i := range groups {
		counts = append(counts, (i+1)*group)
		fill(i*group, (i+1)*group)
	}
	return counts
}

// leading is a pyramid whose first picture is shown after the rest of its group.
func leading(group, groups int) []int {
	counts := pyramid(group, groups)[1:]
	for i := range counts {
		counts[i]--
	}
	return counts
}

func video(reorder int) *nalu.Format { return &nalu.Format{Width: 416, Height: 240, Reorder: reorder} }

// encode makes a stream whose timestamps wrap in its second second, and whose
// incoming times are exact.
func encode(format *nalu.Format, counts []int, timeOf func(count int) time.Duration) stream {
	s := make(stream, len(counts))
	for i, count := range counts {
		at := timeOf(count)
		s[i] = shot{time: at, Picture: Picture{
			Picture:   nalu.Picture{Format: format, Order: int32(count), Restart: i == 0},
			Key:       i == 0,
			MayShift:  true,
			Timestamp: uint32((at - 1500*ms) / time.Microsecond * 9 / 100),
			Timing:    payload.Timing{PTS: start + at, DTS: payload.NoTime},
		}}
	}
	return s
}

func every(step time.Duration) func(int) time.Duration {
	return func(count int) time.Duration { return time.Duration(count) * step }
}

func (s stream) with(change func(i int, p *shot)) stream {
	s = slices.Clone(s)
	for i := range s {
		change(i, &s[i])
	}
	return s
}

func (s stream) without(gone func(i int, p shot) bool) (kept stream) {
	for i, p := range s {
		if !gone(i, p) {
			kept = append(kept, p)
		}
	}
	return kept
}

// from moves the incoming times, so that the first is at.
func (s stream) from(at time.Duration) stream {
	return s.with(func(_ int, p *shot) { p.PTS += at - s[0].PTS })
}

// arriving gives the times at which an even sender's pictures arrive.
func (s stream) arriving() stream {
	var times []time.Duration
	for _, p := range s {
		times = append(times, p.time)
	}
	slices.Sort(times)
	return s.with(func(i int, p *shot) { p.PTS = start + times[i] - times[0] })
}

// buffered turns arrival times into those of a jitter buffer, which moves
// towards the picture that came earliest of the last fifty, and is there after two seconds.
func (s stream) buffered() stream {
	offset := s[0].PTS - s[0].time
	return s.with(func(i int, p *shot) {
		least := p.PTS - p.time
		for _, earlier := range s[max(i-50, 0):i] {
			least = min(least, earlier.PTS-earlier.time)
		}
		offset += (least - offset) / 16
		if p.time >= 2*time.Second && i <= 50 {
			offset = least
		}
		p.PTS = p.time + offset
	})
}

func fromSocket(_ int, p *shot) { p.DTS = p.PTS }

// timed is a picture with the stage's answer.
type timed struct {
	shot
	out Times
}

type result []timed

func (s stream) run(t *testing.T) result {
	t.Helper()
	return s.through(t, &Stage{}, nil)
}

// through adds to a result, and checks what has to hold whatever comes in.
func (s stream) through(t *testing.T, stage *Stage, r result) result {
	t.Helper()
	for _, p := range s {
		out := timesOf(stage, &p.Picture)
		if out.DTS < 0 || out.DTS > out.PTS || out.Duration <= 0 {
			t.Fatalf("picture %d has %+v", len(r), out)
		}
		if len(r) > 0 && out.DTS <= r[len(r)-1].out.DTS {
			t.Fatalf("picture %d has DTS %v after %v", len(r), out.DTS, r[len(r)-1].out.DTS)
		}
		r = append(r, timed{p, out})
	}
	return r
}

func (r result) last() timed { return r[len(r)-1] }

func (r result) inOutputOrder() result {
	return slices.SortedFunc(slices.Values(r), func(a, b timed) int { return cmp.Compare(a.time, b.time) })
}

// lag is how far a picture's running time is behind its incoming time.
func (p timed) lag() time.Duration { return p.out.PTS - p.out.Shift - p.PTS }

// spaced checks that PTS are as far apart as the true times, to some thousandths.
func (r result) spaced(t *testing.T, thousandths time.Duration) {
	t.Helper()
	shown := r.inOutputOrder()
	for i := 1; i < len(shown); i++ {
		got, want := shown[i].out.PTS-shown[i-1].out.PTS, shown[i].time-shown[i-1].time
		if (got - want).Abs() > want*thousandths/1000+rounding {
			t.Fatalf("the picture at %v is %v after the one before, want %v", shown[i].time, got, want)
		}
	}
}

// complete checks the length that a muxer gives the file: from the first DTS to
// the end of the last picture decoded.
func (r result) complete(t *testing.T) {
	t.Helper()
	shown := r.inOutputOrder()
	step := shown.last().time - shown[len(shown)-2].time
	got, want := r.last().out.DTS+r.last().out.Duration-r[0].out.DTS, shown.last().time+step-shown[0].time
	near(t, "the length", got, want, ms)
}

func near(t *testing.T, what string, got, want, tolerance time.Duration) {
	t.Helper()
	if (got - want).Abs() > tolerance {
		t.Fatalf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func timesOf(stage *Stage, p *Picture) (out Times) {
	stage.Next(p, &out)
	return out
}
