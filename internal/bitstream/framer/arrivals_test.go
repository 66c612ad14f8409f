package framer

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

// encoder is a live source that stamps what it reads with the time.
type encoder struct {
	period time.Duration
	// at gives the stamp of the n-th picture, which was due at some time.
	at func(n int, due time.Duration) time.Duration
}

// play gives the frames of a stream from an encoder, and the most that were held at
// once after the first second.
func (e encoder) play(t *testing.T, codec *Codec, rate nalu.Ratio, file []output) (out []output, held int) {
	t.Helper()
	h := newHarness(t, codec)
	h.Configure(Settings{Rate: rate})
	for n, frame := range file {
		at := e.at(n, time.Duration(n)*e.period)
		if err := h.write(frame.data, Timing{at, at, NoTime}); err != nil {
			t.Fatal(err)
		}
		if n >= 30 {
			held = max(held, n+1-len(h.out))
		}
	}
	if err := h.read(nil, 0); err != nil || len(h.out) != len(file) {
		t.Fatalf("%d of %d frames: %v", len(h.out), len(file), err)
	}
	return h.out, held
}

// steps checks that frames are shown in the order that a file gives them, and lists the times between them.
func steps(t *testing.T, live, file []output) (result []time.Duration) {
	t.Helper()
	order := make([]int, len(file))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(file[a].PTS, file[b].PTS) })
	for i := 1; i < len(order); i++ {
		step := live[order[i]].PTS - live[order[i-1]].PTS
		if step < leastStep {
			t.Fatalf("picture %d is shown %v after the one before", i, step)
		}
		result = append(result, step)
	}
	return result
}

func onTime(_ int, due time.Duration) time.Duration { return time.Second + due }

func TestTimesOfArrivalComeOutInOutputOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, at := range map[string]func(int, time.Duration) time.Duration{
		"on time": onTime,
		"with jitter": func(_ int, due time.Duration) time.Duration {
			return time.Second + due + time.Duration(random.Int64N(int64(tick)))
		},
		"in bursts": func(n int, _ time.Duration) time.Duration {
			return time.Duration(n/16*16+16)*tick + time.Duration(n%16)*time.Millisecond
		},
		"several to a read": func(n int, _ time.Duration) time.Duration { return time.Duration(n/3*3+3) * tick },
		"with a pause": func(n int, due time.Duration) time.Duration {
			return time.Second + due + time.Duration(n/70)*time.Minute
		},
		"all at once": func(n int, _ time.Duration) time.Duration { return time.Duration(n+1) * time.Microsecond },
		// A source that is not live has no clock until the sink has had a picture.
		"after a preroll": func(n int, due time.Duration) time.Duration { return max(NoTime, due-time.Duration(min(n+1, 20))*tick) },
	} {
		for _, path := range samples(t) {
			for _, rate := range []nalu.Ratio{defaultRate, {}} {
				t.Run(name+"/"+filepath.Base(path), func(t *testing.T) {
					file := parse(t, codecOf(path), bytes.Repeat(testfiles.Read(t, path), 3), 0).out
					live, _ := encoder{tick, at}.play(t, codecOf(path), rate, file)
					steps(t, live, file)
					checkDecodingTimes(t, live)
				})
			}
		}
	}
}

// hierarchy is one sequence of groups of eight pictures, whose order counts rise by some step.
func hierarchy(t *testing.T, groups, step int) []output {
	var orders []int
	for group := range groups {
		for _, order := range []int{8, 4, 2, 1, 3, 6, 5, 7} {
			orders = append(orders, step*(8*group+order))
		}
	}
	return parse(t, VVC, sequence(3, orders...), 0).out
}

func TestALiveEncoderIsFollowedEvenlyAndNotHeld(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	jittery := func(n int, due time.Duration) time.Duration {
		return onTime(n, due) + time.Duration(random.Int64N(int64(10*time.Millisecond)))
	}
	paused := func(n int, due time.Duration) time.Duration {
		return onTime(n, due) + time.Duration(min(n/100, 1))*time.Minute
	}
	file := hierarchy(t, 1000, 1)
	for name, c := range map[string]struct {
		encoder
		rate nalu.Ratio
	}{
		"slow by 0.1%":           {encoder{tick + tick/1000, jittery}, defaultRate},
		"fast by 0.1%":           {encoder{tick - tick/1000, jittery}, defaultRate},
		"after a pause":          {encoder{tick, paused}, defaultRate},
		"unknown, and 60/s":      {encoder{time.Second / 60, onTime}, nalu.Ratio{}},
		"unknown, and 5/s":       {encoder{time.Second / 5, jittery}, nalu.Ratio{}},
		"unknown, after a pause": {encoder{tick, paused}, nalu.Ratio{}},
	} {
		t.Run(name, func(t *testing.T) {
			live, held := c.play(t, VVC, c.rate, file)
			if held > 2 { // the last, whose header may be incomplete, and the one that this header would end
				t.Errorf("%d pictures were held", held)
			}
			const settled = 400
			for i, step := range steps(t, live, file)[settled:] {
				if (step - c.period).Abs() > c.period/50 {
					t.Fatalf("picture %d is shown %v after the one before", settled+i, step)
				}
			}
			for n, frame := range live[108:] {
				limit := time.Second
				if n >= settled {
					limit = 20 * time.Millisecond
				}
				if lag := c.at(108+n, time.Duration(108+n)*c.period) - frame.DTS; lag.Abs() > limit {
					t.Fatalf("picture %d is decoded %v before it arrives", 108+n, lag)
				}
			}
		})
	}
}

func TestInputFasterThanItsRateIsPaced(t *testing.T) {
	file := hierarchy(t, 50, 1)
	for rate, want := range map[nalu.Ratio]time.Duration{defaultRate: tick - tick/100, {}: tick / 2} {
		live, _ := encoder{time.Millisecond, onTime}.play(t, VVC, rate, file)
		if least := slices.Min(steps(t, live, file)); least < want-time.Microsecond {
			t.Errorf("at a rate of %v, pictures are %v apart", rate, least)
		}
	}
}

func TestThePaceHoldsWhenTheStampsStop(t *testing.T) {
	file := hierarchy(t, 100, 1)
	stopping := func(n int, due time.Duration) time.Duration {
		if n > 40 {
			return NoTime
		}
		return onTime(n, due)
	}
	live, _ := encoder{tick + tick/10, stopping}.play(t, VVC, nalu.Ratio{}, file)
	if got := steps(t, live, file)[60:]; slices.Min(got) <= tick || slices.Max(got) > tick+tick/4 {
		t.Errorf("pictures are %v to %v apart", slices.Min(got), slices.Max(got))
	}
}

func TestAWildOrderCountDoesNotSendALiveStreamIntoTheFuture(t *testing.T) {
	sps := vvctest.SPS{Reorder: 1, CycleBits: 8}
	stream := annexB(sps.Unit(), vvctest.PPS(0, false))
	for _, order := range []int{0, 2, 1, 4, 3, 5000, 5, 6} {
		stream = append(stream, annexB(picture{Order: order, SendCycle: true, SPS: sps}.Whole())...)
	}
	file := parse(t, VVC, stream, 0).out
	live, _ := encoder{tick, onTime}.play(t, VVC, defaultRate, file)
	if most := slices.Max(steps(t, live, file)); most > 3*tick {
		t.Errorf("pictures are up to %v apart", most)
	}
}

func TestLiveOrderCountsWithGapsWaitForTheirPlaces(t *testing.T) {
	file := hierarchy(t, 20, 3)
	live, _ := encoder{tick, onTime}.play(t, VVC, defaultRate, file)
	if got := steps(t, live, file); slices.Min(got) != tick || slices.Max(got) != tick {
		t.Errorf("pictures are %v to %v apart", slices.Min(got), slices.Max(got))
	}
}

func TestStampsThatFitTheOutputOrderAreKept(t *testing.T) {
	for _, reorder := range []uint32{0, 3} {
		file := parse(t, VVC, sequence(reorder, 1, 2, 3, 4, 5, 6, 7), 0).out
		uneven := func(n int, _ time.Duration) time.Duration { return time.Duration(1+n*n) * time.Millisecond }
		live, _ := encoder{tick, uneven}.play(t, VVC, defaultRate, file)
		for n, frame := range live {
			if want := uneven(n, 0); frame.PTS != want || frame.DTS != want {
				t.Errorf("with %d to reorder, frame %d has %+v", reorder, n, frame.Timing)
			}
		}
	}
}

// Some demuxers copy the PTS to the DTS, or start both at the same time.
func TestRealTimestampsThatBeginLikeArrivalsAreKept(t *testing.T) {
	file := parse(t, VVC, sequence(3, 2, 1), 0).out
	for name, in := range map[string][]Timing{
		"the second differs": {{tick, tick, tick}, {3 * tick, 2 * tick, tick}, {2 * tick, 2 * tick, tick}},
		"the third falls":    {{tick, tick, tick}, {3 * tick, 3 * tick, tick}, {2 * tick, 2 * tick, tick}},
	} {
		h := newHarness(t, VVC)
		h.Restart(0)
		for i, frame := range file {
			_ = h.write(frame.data, in[i])
			h.EndFrame()
			h.collect()
		}
		if !slices.EqualFunc(h.out, in, func(got output, want Timing) bool { return got.Timing == want }) {
			t.Errorf("%s: %d frames have come, or their times were changed", name, len(h.out))
		}
	}
}
