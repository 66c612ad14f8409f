package times

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
)

func randomAccess(groups int) stream { return encode(video(4), pyramid(16, groups), every(period)) }

func lowDelay(pictures int) stream { return encode(video(0), pyramid(1, pictures), every(period)) }

func TestAStreamInOrderKeepsItsTimesAndNeedsNoLatency(t *testing.T) {
	// These times do not fall on the ticks of the RTP clock.
	for i, p := range encode(video(0), pyramid(1, 100), every(time.Second/29)).from(0).run(t) {
		if p.out.Timing != (payload.Timing{PTS: p.PTS, DTS: p.PTS}) || p.out.Latency != 0 || p.out.Shift != 0 {
			t.Fatalf("picture %d came at %v, and has %+v", i, p.PTS, p.out)
		}
	}
}

func TestReorderingThatIsOnlyAllowedNeedsNoLatency(t *testing.T) {
	r := encode(video(4), pyramid(1, 100), every(period)).run(t)
	near(t, "the latency", r.last().out.Latency, 0, 0)
	r.complete(t)
}

func TestReorderedPicturesMakeAWholeFile(t *testing.T) {
	for name, s := range map[string]stream{
		"groups of 16":           randomAccess(4),
		"groups of 32":           encode(video(5), pyramid(32, 3), every(period)),
		"leading pictures":       encode(video(5), leading(32, 3), every(period)),
		"120 a second":           encode(video(4), pyramid(16, 4), every(time.Second/120)),
		"5 a second":             encode(video(4), pyramid(16, 4), every(200*ms)),
		"fields":                 encode(video(2), []int{0, 1, 4, 5, 2, 3, 8, 9, 6, 7, 12, 13, 10, 11}, every(period)),
		"an overstated bound":    encode(video(16), pyramid(8, 8), every(period)),
		"a stated rate of 1 a s": encode(&nalu.Format{Width: 1, Reorder: 4, Rate: nalu.Ratio{Num: 1, Den: 1}}, pyramid(16, 4), every(time.Second)),
	} {
		for _, first := range []time.Duration{0, start} {
			t.Run(fmt.Sprint(name, " from ", first), func(t *testing.T) {
				r := s.from(first).run(t)
				r.spaced(t, 5)
				if s[0].Order == 0 || first > 0 {
					r.complete(t)
				}
				for i, p := range r {
					if p.out.PTS < p.out.Shift {
						t.Fatalf("picture %d lies before the start of the running time: %+v", i, p.out)
					}
					if want := r.inOutputOrder()[1].time; i > 0 {
						near(t, "a duration", p.out.Duration, want, want/100)
					}
				}
			})
		}
	}
}

func TestRoomForTheFirstDTSLeavesTheRunningTimeAlone(t *testing.T) {
	for first, shifted := range map[time.Duration]bool{0: true, 100 * ms: true, 200 * ms: false} {
		r := randomAccess(4).from(first).run(t)
		r.complete(t)
		for _, p := range r {
			near(t, "the lag", p.lag(), 0, 0)
		}
		if shift := r.last().out.Shift; shift > 0 != shifted {
			t.Errorf("a stream from %v is shifted by %v", first, shift)
		}
	}
}

func TestWithoutAShiftThePTSAreStillRight(t *testing.T) {
	unshifted := func(_ int, p *shot) { p.MayShift = false }
	for _, p := range randomAccess(4).from(0).with(unshifted).run(t) {
		near(t, "a PTS", p.out.PTS, p.PTS, 0)
	}
	encode(video(5), leading(32, 2), every(period)).from(0).with(unshifted).run(t).spaced(t, 5)
}

func TestAKeyPictureIsDecodedWholeMillisecondsAhead(t *testing.T) {
	s := encode(video(4), pyramid(16, 10), every(time.Second/29)).with(func(_ int, p *shot) { p.Key = p.Order%16 == 0 })
	for _, p := range s.arriving().buffered().run(t) {
		if ahead := p.out.PTS - p.out.DTS; p.Key && ahead%ms != 0 {
			t.Fatalf("the picture at %v is decoded %v ahead", p.time, ahead)
		}
	}
}

func TestTheSendersOwnTimesAreKept(t *testing.T) {
	s := encode(video(5), leading(32, 3), every(time.Second/29)).from(36 * time.Second / 29)
	for i, p := range s.with(func(i int, p *shot) { p.DTS = time.Duration(i) * time.Second / 29 }).run(t) {
		if p.out.Timing != p.Timing && p.DTS <= p.PTS {
			t.Fatalf("picture %d came with %v, and has %v", i, p.Timing, p.out.Timing)
		}
	}
}

func TestBentTimesAreStraightenedAndTheLatencyCoversThem(t *testing.T) {
	for name, s := range map[string]stream{
		"groups of 16":     randomAccess(300),
		"leading pictures": encode(video(5), leading(32, 300), every(period)),
		"5 a second":       encode(video(4), pyramid(16, 300), every(200*ms)),
	} {
		arrivals := s.arriving()
		for input, s := range map[string]stream{"a socket": arrivals, "a jitter buffer": arrivals.buffered()} {
			t.Run(name+" from "+input, func(t *testing.T) {
				r := s.run(t)
				r[:slices.IndexFunc(r, func(p timed) bool { return p.time > 4*time.Second })].spaced(t, 5)
				r.spaced(t, 80)
				// A decoder gives out the n-th picture when it has that many more.
				shown, wait := r.inOutputOrder(), s[0].Format.Reorder
				for n := range len(r) - wait {
					if late := arrivals[n+wait].PTS - shown[n].out.PTS; late > r[n+wait].out.Latency {
						t.Fatalf("picture %d is %v late, with a latency of %v", n, late, r[n+wait].out.Latency)
					}
				}
				group := s[slices.IndexFunc(s, func(p shot) bool { return p.Order > s[0].Order })].time - s[0].time
				near(t, "the latency", r.last().out.Latency, group*5/4, group/4)
			})
		}
	}
}

func TestAnHourWithJitterAndDrift(t *testing.T) {
	const hour = int(time.Hour / period)
	for _, ppm := range []time.Duration{-100, 100} {
		random := rand.New(rand.NewPCG(1, 2))
		disturb := func(_ int, p *shot) { p.PTS += (p.PTS-start)*ppm/1e6 + time.Duration(random.Int64N(int64(30*ms))) }
		for name, s := range map[string]stream{
			"in order, from a socket":         lowDelay(hour).with(disturb).with(fromSocket),
			"reordered, from a socket":        randomAccess(hour / 16).arriving().with(disturb).with(fromSocket),
			"reordered, from a jitter buffer": randomAccess(hour / 16).arriving().with(disturb).buffered(),
		} {
			t.Run(fmt.Sprint(name, " at ", int(ppm), " ppm"), func(t *testing.T) {
				r := s.run(t)
				r.spaced(t, 5)
				for _, p := range r {
					near(t, fmt.Sprint("the offset at ", p.time), p.out.PTS-p.time-r[0].out.PTS, p.time*ppm/1e6, 30*ms)
				}
			})
		}
	}
}

func TestAStreamInOrderFollowsAStepWithinASecond(t *testing.T) {
	const moved = 200
	for step, settled := range map[time.Duration]int{-400 * ms: moved + 14, 400 * ms: moved} {
		for _, p := range lowDelay(300).with(func(i int, p *shot) { p.PTS += step * time.Duration(min(i/moved, 1)) }).run(t)[settled:] {
			near(t, "the lag", p.lag(), 0, 0)
		}
	}
}

func TestTheSendersClockIsUsedAndNotEstimated(t *testing.T) {
	s := encode(video(5), leading(32, 20), every(period))
	arrivals := s.arriving().buffered()
	for _, due := range []time.Duration{start - time.Second, start - 5*ms, start} {
		var stage Stage
		stage.Synchronize(s[0].Timestamp, due+s[0].time)
		r := arrivals[:320].through(t, &stage, nil)
		stage.Synchronize(s[0].Timestamp, due+s[0].time+30*ms)
		for i, p := range arrivals[320:].through(t, &stage, r) {
			near(t, "a PTS", p.out.PTS, due+p.time+30*ms*time.Duration(i/320), rounding)
		}
	}
}

func TestExactTimesAreKept(t *testing.T) {
	drifting := func(_ int, p *shot) { p.PTS, p.Exact = p.PTS+p.time/1000, true }
	for _, p := range encode(video(5), leading(32, 20), every(period)).with(drifting).run(t) {
		near(t, "the lag", p.lag(), 0, 0)
	}
}

func TestOneFrameOutOfPlaceLeavesNoMark(t *testing.T) {
	s := encode(&nalu.Format{}, pyramid(1, 100), every(period))
	s[50].Timestamp, s[50].PTS, s[50].Order = s[47].Timestamp, s[47].PTS, 70
	for _, p := range s.run(t)[55:] {
		near(t, "the lag", p.lag(), 0, 0)
	}
}

func TestASendersClockFromBeforeAJumpIsIgnored(t *testing.T) {
	var stage Stage
	s := lowDelay(50)
	stage.Synchronize(s[0].Timestamp+100*payload.ClockRate, time.Hour)
	for _, p := range s.through(t, &stage, nil) {
		near(t, "the lag", p.lag(), 0, 0)
	}
}

func TestTimesThatBeginAgainAtZeroGoOn(t *testing.T) {
	lowDelay(400).from(0).with(func(i int, p *shot) {
		if i >= 200 {
			p.PTS -= 200 * period
			p.Timestamp += 100 * payload.ClockRate
		}
	}).run(t).spaced(t, 0)
}

func TestLatencyComesDownAgain(t *testing.T) {
	counts := pyramid(16, 4)
	for count := 65; count < 600; count++ {
		counts = append(counts, count)
	}
	r := encode(video(4), counts, every(period)).run(t)
	near(t, "the latency with reordering", r[64].out.Latency, 22*period, 2*period)
	near(t, "the latency 20 s later", r.last().out.Latency, 0, 0)
}

func TestAJitterBufferIsGivenTimeToRecoverWhenReorderingEnds(t *testing.T) {
	const last, recovery = 320, 100
	counts := pyramid(16, last/16)
	for count := last + 1; count < 1000; count++ {
		counts = append(counts, count)
	}
	inOrder := video(0)
	r := encode(video(4), counts, every(period)).with(func(i int, p *shot) {
		if i > last {
			p.Format = inOrder
		}
		p.PTS -= 15 * period * time.Duration(min(i, recovery, max(last+recovery-i, 0))) / recovery
	}).run(t)
	r.spaced(t, 0)
	near(t, "the latency", r.last().out.Latency, 0, 0)
}

func TestASocketsJitterIsEvenedOutAndTheLatencyCoversIt(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	r := lowDelay(1000).with(func(i int, p *shot) {
		p.PTS += time.Duration(random.Int64N(int64(200*ms))-int64(100*ms)) * time.Duration(min(i, 1))
	}).with(fromSocket).run(t)
	r.spaced(t, 0)
	for i, p := range r {
		if -p.lag() > p.out.Latency+maxLate {
			t.Fatalf("picture %d is %v late, with a latency of %v", i, -p.lag(), p.out.Latency)
		}
	}
}

func TestInterleavingIsNoJump(t *testing.T) {
	lowDelay(100).with(func(i int, p *shot) {
		p.Wait = 2 * time.Second
		p.PTS += time.Duration(i%2) * p.Wait
	}).run(t)[:75].spaced(t, 0)
}

func TestPicturesBeforeTimeZeroAreNotTakenForMoreReordering(t *testing.T) {
	r := randomAccess(6)[2:].from(0).with(func(_ int, p *shot) {
		p.MayShift = false
		p.PTS = max(p.PTS, 0)
	}).run(t)
	near(t, "the distance from the DTS to the newest PTS", r.inOutputOrder().last().out.PTS-r.last().out.DTS, 4*period, ms)
}

func TestASpliceThatRepeatsOrderCountsGoesOn(t *testing.T) {
	s := lowDelay(100).with(func(i int, p *shot) {
		if i >= 50 {
			p.Order -= 10
			p.Timestamp += 100 * payload.ClockRate
		}
	})
	s.run(t).spaced(t, 0)
}

func TestLossMovesNoOtherPicture(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, s := range []stream{lowDelay(1000), randomAccess(64)} {
		lossy := s.without(func(i int, _ shot) bool { return i > 0 && i < 950 && random.IntN(5) == 0 || i/100 == 3 })
		r := lossy.run(t)
		r.spaced(t, 0)
		r.complete(t)
	}
}

func TestALateJoinIsInOrderBeforeItsParameterSetsCome(t *testing.T) {
	const key = 33
	for join := 1; join < key; join++ {
		join := func(s stream) result {
			return s.with(func(i int, p *shot) {
				if p.Key = i == key; i < key {
					p.Picture.Picture = nalu.Picture{}
				}
			})[join:].run(t)
		}
		r := join(randomAccess(6))
		r.spaced(t, 0)
		r[slices.IndexFunc(r, func(p timed) bool { return p.Key }):].complete(t)

		p := join(lowDelay(60)).last()
		near(t, "the DTS of a stream in order", p.out.DTS, p.PTS, 0)
		near(t, "its latency", p.out.Latency, 0, 0)
	}
}

func TestAJumpOfTheTimestampsDoesNotShow(t *testing.T) {
	for name, s := range map[string]stream{"in order": lowDelay(100), "reordered": randomAccess(6)} {
		for _, seconds := range []int{-20000, -3, 3, 20000} {
			for at := 33; at < 50; at++ {
				t.Run(fmt.Sprint(name, " by ", seconds, " s at ", at), func(t *testing.T) {
					r := s.with(func(i int, p *shot) { p.Timestamp += uint32(seconds * payload.ClockRate * min(i/at, 1)) }).run(t)
					r.spaced(t, 0)
					r.complete(t)
				})
			}
		}
	}
}

func TestTimestampsThatStepBackALittleAreNoReordering(t *testing.T) {
	r := lowDelay(100).with(func(i int, p *shot) {
		if i >= 50 {
			p.Timestamp -= payload.ClockRate / 2
		}
	}).run(t)
	r.spaced(t, 0)
	near(t, "the latency", r.last().out.Latency, 0, 0)
}

func TestAPauseThatTheTimestampsHideIsFollowed(t *testing.T) {
	pause := func(i int, p *shot) { p.PTS += time.Minute * time.Duration(min(i/161, 1)) }
	for i, p := range randomAccess(20).arriving().with(pause).run(t) {
		near(t, "the delay", p.out.PTS-p.time, start+time.Minute*time.Duration(i/161), 0)
	}
	// Where the incoming times are not those of arrival, the guess at the pause's length is wrong at first.
	near(t, "the lag", randomAccess(40).with(pause).run(t).last().lag(), 0, rounding)
}

func TestANewSourceComesAfterTheOld(t *testing.T) {
	streams := []stream{lowDelay(48), randomAccess(3), encode(video(4), leading(16, 2), every(period))}
	for _, old := range streams {
		for _, next := range streams {
			for _, gap := range []time.Duration{-time.Second, 0, time.Minute} {
				var stage Stage
				before := old.through(t, &stage, nil)
				end := before.inOutputOrder().last().out.PTS
				stage.NewSource()
				after := next.from(end+gap).through(t, &stage, before)[len(old):]
				if gap > 0 {
					after.spaced(t, 0)
				}
				if first := after.inOutputOrder()[0].out.PTS; first <= end {
					t.Errorf("the new source starts at %v, and the old ends at %v", first, end)
				}
				if gap == time.Minute && next[0].Order == 0 { // a source in order has no use for the lead of the last
					near(t, "the lag", after.last().lag(), before.last().lag()*time.Duration(min(next[0].Format.Reorder, 1)), rounding)
				}
			}
		}
	}
}

func TestAThinnedStreamMakesAWholeFile(t *testing.T) {
	for _, step := range []int32{2, 4, 8, 16} {
		t.Run(fmt.Sprint("one picture in ", step), func(t *testing.T) {
			r := randomAccess(3).without(func(_ int, p shot) bool { return p.Order%step != 0 }).run(t)
			r.spaced(t, 0)
			r.complete(t)
			if got, want := r.last().out.Latency, 4*time.Duration(step)*period; got < want {
				t.Errorf("the latency is %v, and a decoder waits for %v", got, want)
			}
		})
	}
}

func TestSublayersComeAndGo(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	step := int32(16)
	randomAccess(500).without(func(i int, p shot) bool {
		if i%16 == 1 && random.IntN(4) == 0 {
			step = 1 << random.IntN(5)
		}
		return p.Order%step != 0
	}).run(t).spaced(t, 0)
}

func TestAVariableRate(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	times := []time.Duration{0}
	for range 1600 {
		times = append(times, times[len(times)-1]+time.Duration(5+random.IntN(100))*ms)
	}
	timeOf := func(count int) time.Duration { return times[count] }
	encode(video(0), pyramid(1, 1600), timeOf).run(t).spaced(t, 0)
	encode(video(4), pyramid(16, 100), timeOf).run(t).spaced(t, 0)
}

func TestAnUnderstatedBoundIsLearned(t *testing.T) {
	encode(video(0), pyramid(8, 10), every(period)).run(t)[25:].spaced(t, 0)
}

func TestAtlasFramesAreNeverMoved(t *testing.T) {
	for group, counts := range map[int][]int{1: pyramid(1, 50), 8: pyramid(8, 6)} {
		for i, p := range encode(&nalu.Format{}, counts, every(period)).from(0).run(t) {
			if p.out.PTS != p.PTS || group == 1 && p.out.DTS != p.PTS {
				t.Fatalf("in groups of %d, frame %d came at %v and has %+v", group, i, p.PTS, p.out)
			}
		}
	}
}

func TestPicturesUnderOneTimestamp(t *testing.T) {
	var stage Stage
	p := lowDelay(1)[0].Picture
	first := timesOf(&stage, &p)
	p.PTS += ms
	if again := timesOf(&stage, &p); again != first {
		t.Errorf("a picture that came with the first has %+v, want %+v", again, first)
	}
	p.PTS += period
	near(t, "the PTS of one that came later", timesOf(&stage, &p).PTS, p.PTS, 0)
}

func TestTimesAreNotMadeUpUntilOneHasCome(t *testing.T) {
	var stage Stage
	s := randomAccess(4)
	untimed := s.with(func(_ int, p *shot) { p.PTS = payload.NoTime })
	for _, p := range untimed[:17] {
		if out := timesOf(&stage, &p.Picture); out.PTS != payload.NoTime || out.DTS != payload.NoTime || out.Duration <= 0 {
			t.Fatalf("a picture without a time has %+v", out)
		}
	}
	slices.Concat(s[17:18], untimed[18:]).through(t, &stage, nil).spaced(t, 0)
}

func TestNoAllocationAPicture(t *testing.T) {
	var stage Stage
	s := randomAccess(100)
	next := 0
	allocations := testing.AllocsPerRun(10, func() {
		for range 100 {
			timesOf(&stage, &s[next].Picture)
			next++
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations for 100 pictures", allocations)
	}
}

func FuzzStage(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00\x04\x11\x10\x10\x01\x04\x11\x08\x08\x02\x04\x80\x7f\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var stage Stage
		last := Times{Timing: payload.Timing{DTS: payload.NoTime}}
		for b := range slices.Chunk(data[:len(data)/5*5], 5) {
			p := Picture{Key: b[0]&2 != 0, MayShift: b[0]&0x40 != 0, Timestamp: uint32(b[1]) << (b[0] >> 4 & 3 * 8)}
			p.Timing = payload.Timing{PTS: time.Duration(b[3]) * 30 * ms, DTS: payload.NoTime}
			if b[0]&1 != 0 {
				p.Picture = nalu.Picture{Format: video(int(b[4] % 17)), Order: int32(int8(b[2])), Restart: b[0]&4 != 0}
				p.Format.Width = int(b[4] >> 6)
			}
			if b[0]&8 != 0 {
				p.DTS = time.Duration(b[4]) * 30 * ms
			}
			if b[0]&0x80 != 0 {
				stage.NewSource()
			}
			out := timesOf(&stage, &p)
			if out.DTS < max(last.DTS, 0) || out.DTS > out.PTS || out.Duration <= 0 || out.Latency < 0 {
				t.Fatalf("%+v follows %+v", out, last)
			}
			last = out
		}
	})
}

func BenchmarkStage(b *testing.B) {
	for name, s := range map[string]stream{"in order": lowDelay(1600), "reordered": randomAccess(100)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				var stage Stage
				for i := range s {
					timesOf(&stage, &s[i].Picture)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(s)), "ns/picture")
		})
	}
}
