package framer

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vvctest"
)

func TestOutputOrder(t *testing.T) {
	cra := func(order int) []byte { return annexB(picture{Type: vvc.TypeCRA, Order: order}.Whole()) }
	for name, c := range map[string]struct {
		stream []byte
		want   []int
	}{
		"gaps in the counts":       {sequence(2, 40, 20, 10, 30, 90), []int{0, 4, 2, 1, 3, 5}},
		"leading pictures first":   {sequence(2, -2, -3, -1, 1), []int{3, 1, 0, 2, 4}},
		"reordering begins":        {slices.Concat(sequence(0, 1), sequence(3, 8, 4, 2, 1, 3, 6, 5, 7)), []int{0, 1, 2, 10, 6, 4, 3, 5, 8, 7, 9}},
		"reordering ends":          {slices.Concat(sequence(1, 2, 1), sequence(0, 1)), []int{0, 2, 1, 3, 4}},
		"a splice with no end":     {slices.Concat(sequence(3, 20, 10), cra(5), annexB(picture{Order: 6}.Whole())), []int{0, 2, 1, 3, 4}},
		"understated, then learnt": {sequence(0, 2, 1, 4, 3, 6, 5), []int{0, 1, 2, 4, 3, 6, 5}},
		"an unknown PPS":           {slices.Concat(sequence(1, 2, 1), annexB(picture{PPS: 7}.Whole(), picture{Order: 4}.Whole())), []int{0, 2, 1, 3, 4}},
	} {
		t.Run(name, func(t *testing.T) {
			if got := places(t, parse(t, VVC, c.stream, 0).out); !slices.Equal(got, c.want) {
				t.Errorf("shown at %v, want %v", got, c.want)
			}
		})
	}
}

func TestDecodingTimesAreEvenFromZero(t *testing.T) {
	for _, path := range samples(t) {
		h := newHarness(t, codecOf(path))
		h.Configure(Settings{Rate: nalu.Ratio{Num: 30000, Den: 1001}})
		if err := h.read(testfiles.Read(t, path), 0); err != nil {
			t.Fatal(err)
		}
		for i, f := range h.out {
			if want := time.Duration(i) * 1001 * time.Second / 30000; f.DTS != want {
				t.Fatalf("%s: frame %d is decoded at %v, want %v", path, i, f.DTS, want)
			}
		}
	}
}

func TestRateChange(t *testing.T) {
	h := parse(t, VVC, slices.Concat(sample(t, "vvc/slices.266"), sample(t, "vvc/randomaccess.266")), 0)
	checkDecodingTimes(t, h.out)
	first, second := h.out[:60], h.out[60:]
	places(t, first)
	places(t, second)
	if first[0].Rate != defaultRate || second[0].Rate.Num != 30 || second[0].PTS != first[0].PTS+60*tick {
		t.Errorf("%+v is followed by %+v", first[0].Frame, second[0].Frame)
	}
}

func TestInputTimestamps(t *testing.T) {
	const s, none = time.Second, NoTime
	type times [][2]time.Duration
	for name, c := range map[string]struct{ in, want times }{
		"both": {
			times{{7 * s, s}, {9 * s, 2 * s}, {8 * s, 3 * s}},
			times{{7 * s, s}, {9 * s, 2 * s}, {8 * s, 3 * s}},
		},
		"PTS alone": {
			times{{0, none}, {9 * s, none}, {8 * s, none}},
			times{{0, none}, {9 * s, none}, {8 * s, none}},
		},
		"DTS alone": {
			times{{none, s}, {none, s + tick}, {none, s + 2*tick}},
			times{{s + tick, s}, {s + 3*tick, s + tick}, {s + 2*tick, s + 2*tick}},
		},
		"on the first only": {
			times{{s, s - 2*tick}, {none, none}, {none, none}},
			times{{s, s - 2*tick}, {s + 2*tick, s - tick}, {s + tick, s}},
		},
		"repeated on pieces of one buffer": {
			times{{s, s - tick}, {s, s - tick}, {s, s - tick}},
			times{{s, s - tick}, {s + 2*tick, s}, {s + tick, s + tick}},
		},
	} {
		h := newHarness(t, VVC)
		h.Restart(0)
		for i, data := range [][]byte{sequence(1), annexB(picture{Order: 2}.Whole()), annexB(picture{Order: 1}.Whole())} {
			_ = h.write(data, Timing{c.in[i][0], c.in[i][1], none})
			h.EndFrame()
			if h.collect(); c.in[1][0] == 9*s && len(h.out) != i+1 {
				t.Errorf("%s: frame %d has a PTS and yet was held back", name, i)
			}
		}
		_ = h.read(nil, 0)
		var got times
		for _, f := range h.out {
			got = append(got, [2]time.Duration{f.PTS, f.DTS})
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestSourceStampsItsFirstBufferWithTheSegmentStart(t *testing.T) {
	first, second := sequence(1), annexB(picture{Order: 1}.Whole())
	for next, want := range map[Timing]time.Duration{Untimed: tick, {tick, tick, NoTime}: 0} {
		h := newHarness(t, VVC)
		_ = h.write(first, Timing{0, 0, NoTime})
		_ = h.write(second, next)
		if _ = h.read(nil, 0); h.out[0].PTS != want {
			t.Errorf("followed by %v, the first PTS is %v, want %v", next, h.out[0].PTS, want)
		}
	}
}

func TestLookAheadIsBounded(t *testing.T) {
	// The second picture is shown after a thousand others.
	sps := vvctest.SPS{Reorder: 1, CycleBits: 8}
	h := newHarness(t, VVC)
	_ = h.write(annexB(sps.Unit(), vvctest.PPS(0, false)), Untimed)
	for i := range 1000 {
		order := i - 1
		if i < 2 {
			order = i * 5000
		}
		_ = h.write(annexB(picture{Order: order, SendCycle: true, SPS: sps}.Whole()), Untimed)
		if held := i + 1 - len(h.out); held > MaxLookAhead+2 {
			t.Fatalf("%d pictures are held", held)
		}
	}
	_ = h.read(nil, 0)
	if got := places(t, h.out); len(got) != 1000 {
		t.Errorf("%d frames came out", len(got))
	}
}

func lastKeyBy(frames []output, target time.Duration) (last int) {
	for i, f := range frames {
		if f.Key && f.PTS <= target {
			last = i
		}
	}
	return last
}

func TestSeek(t *testing.T) {
	for _, path := range samples(t) {
		stream := bytes.Repeat(testfiles.Read(t, path), 2)
		h := parse(t, codecOf(path), stream, 0)
		all, points := h.out, append([]int64{0}, h.points...)
		for target := time.Duration(0); target < 6*time.Second; target += 330 * time.Millisecond {
			first := lastKeyBy(all, target)
			// From the start or from any indexed frame before it, the result is the same.
			for _, offset := range points {
				if offset > all[first].Offset {
					break
				}
				h.jump(offset, target)
				if err := h.read(stream[offset:], 4096); err != nil || len(h.out) != len(all)-first {
					t.Fatalf("%s to %v from byte %d: %d frames, want %d (%v)", path, target, offset, len(h.out), len(all)-first, err)
				}
				if !sameFrames(h.out[1:], all[first+1:]) || h.out[0].Timing != all[first].Timing || !h.out[0].Discont {
					t.Fatalf("%s to %v from byte %d: the frames differ from those of a plain read", path, target, offset)
				}
				if !Detect(codecOf(path), h.out[0].data) {
					t.Fatalf("%s to %v from byte %d: the first frame lacks its parameter sets", path, target, offset)
				}
			}
		}
	}
}

func TestSeekBringsTheParameterSetsOfThatPlace(t *testing.T) {
	narrow, wide, pps := vvctest.SPS{Width: 128}.Unit(), vvctest.SPS{Width: 256}.Unit(), vvctest.PPS(0, false)
	stream := annexB(narrow, pps, vvctest.PPS(3, false), idr.Whole(), idr.Whole(), wide, pps, idr.Whole(), idr.Whole())
	h := parse(t, VVC, stream, 0)
	for i, want := range map[int][]byte{1: annexB(narrow, pps, vvctest.PPS(3, false), idr.Whole()), 3: annexB(wide, pps, idr.Whole())} {
		h.jump(h.points[i-1], time.Duration(i)*tick)
		if _ = h.read(stream[h.start:], 0); !bytes.Equal(h.out[0].data, want) || h.out[0].Format.Width != 64*(i+1) {
			t.Errorf("frame %d is %+v", i, h.out[0])
		}
	}
}

func TestJumpToAnyByteResumesAtAKeyFrame(t *testing.T) {
	for _, path := range samples(t) {
		stream := testfiles.Read(t, path)
		h := parse(t, codecOf(path), stream, 0)
		h.jump(9001, time.Minute)
		if err := h.read(stream[9001:], 0); err != nil || !h.out[0].Key || h.out[0].DTS != time.Minute || !Detect(codecOf(path), h.out[0].data) {
			t.Errorf("%s: %v", path, err)
		}
		places(t, h.out)
		if strings.Contains(strings.Join(h.warnings, ""), "damaged") {
			t.Errorf("%s: %q", path, h.warnings)
		}
	}
}

func TestANewRateGivesANewDuration(t *testing.T) {
	stream := sequence(0, 1, 2, 3)
	size := int64(len(stream))
	h := parse(t, VVC, stream, 0)
	before := h.Duration(size)
	h.Configure(Settings{Rate: nalu.Ratio{Num: 50, Den: 1}})
	h.jump(0, 0)
	_ = h.write(stream, Untimed)
	h.Survey(bytes.NewReader(stream), size, &h.out[0].Frame)
	if after := h.Duration(size); before != 4*tick || after != 2*tick {
		t.Errorf("it lasted %v, and now lasts %v", before, after)
	}
}
