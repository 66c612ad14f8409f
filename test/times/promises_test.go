package times_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 20, "how many senders each property tries")

// tick is more than the error of a time that has been through a timestamp.
const tick = 50 * time.Microsecond

func eachSeed(t *testing.T, test func(*testing.T, *rand.Rand, settings)) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 23))
			s := randomSettings(random)
			defer func() {
				if t.Failed() {
					t.Logf("%+v", s)
				}
			}()
			test(t, random, s)
		})
	}
}

func near(t *testing.T, what string, got, want, tolerance time.Duration) {
	t.Helper()
	if (got - want).Abs() > tolerance {
		t.Fatalf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func (s *sender) step() time.Duration { return time.Duration(s.thinned) * s.period }

// reach is how far the order of sending moves a sound sender's times. TestSoundSendersFillTheReach shows it.
func (s *sender) reach() time.Duration {
	if s.reorder+s.maxDONDiff == 0 {
		return 0
	}
	return time.Duration(s.group+1)*s.period + time.Duration(s.reorder+2*s.maxDONDiff+1)*s.step()
}

var slaves = []string{"rtpjitterbuffer", "rtpjitterbuffer latency=2000"}

var modes = slices.Concat(slaves, []string{"rtpjitterbuffer mode=synced", "rtpjitterbuffer mode=none", "rtpjitterbuffer mode=buffer"})

// startsAtZero is true of the modes that take no time from the arrivals.
func startsAtZero(before string) bool { return slices.Contains(modes[3:], before) }

func TestASoundSenderKeepsItsSpacingAndItsLength(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.pacing = pick(random, evenly, evenly, afterAWait, byGroups)
		s := settings.send(random, 30*time.Second)
		for _, before := range append(modes, "identity") {
			out := s.receive(t, before)
			shown := out.inOutputOrder()
			for i, f := range shown {
				near(t, fmt.Sprintf("behind %s, the PTS of picture %d", before, i), f.PTS-shown[0].PTS, f.stamp-shown[0].stamp, tick)
			}
			if s.start > time.Minute && !startsAtZero(before) { // or else only a muxer gets room for the DTS
				near(t, "behind "+before+", the length", out.dtsLength(), out.trueLength(), s.step())
			}
			if !startsAtZero(before) && before != "identity" && s.maxDONDiff == 0 && out.shown(s) < len(out) {
				t.Errorf("behind %s, %d of %d pictures are shown", before, out.shown(s), len(out))
			}
		}
	})
}

func TestAStreamInOrderGetsNoDelay(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.group, settings.leading, settings.thinned, settings.maxDONDiff = 1, false, 1, 0
		s := settings.send(random, 20*time.Second)
		fault := pick(random, faults...)
		fault.apply(s, random)
		ours := s.receive(t, slaves[0])
		for i, stock := range s.receiveAsH265(t, slaves[0]).also(ours) {
			f := ours[i]
			// Where the stock times go back, ours can only hurry.
			hurried := i > 0 && f.PTS-ours[i-1].PTS <= s.period*5/4
			if f.latency != stock.latency || f.DTS != f.PTS || f.PTS > max(stock.PTS+45*ms, f.arrival) && !hurried {
				t.Fatalf("with %s, picture %d has %v and a latency of %v, and as H.265 %v and %v",
					fault.name, i, f.Timing, f.latency, stock.PTS, stock.latency)
			}
		}
	})
}

// lengthSlack is by how much a recording's length may be further off than with the H.265 depayloader.
func (s *sender) lengthSlack(f fault) time.Duration {
	if s.reorder == 0 {
		return s.step()
	}
	// A jitter buffer's times scatter by the pictures that a decoder holds. With a wrong clock, the PTS follow their outer edge.
	scatter, group := time.Duration(s.reorder+1)*s.step(), time.Duration(s.group)*s.period
	if f.percent > 0 {
		scatter = max(scatter, min(group+s.period, 200*ms))
	}
	return scatter + group*f.percent/100 // TestTheLastGroupsLengthIsKnownTooLate
}

func TestNoFaultIsHandledWorseThanByTheH265Depayloader(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		for _, before := range []string{slaves[0], pick(random, slaves...), pick(random, modes...)} {
			if settings.maxDONDiff, settings.start = 0, time.Hour; startsAtZero(before) {
				settings.start = 0
			}
			s, fault := settings.send(random, 30*time.Second), pick(random, faults...)
			fault.apply(s, random)
			ours := s.receive(t, before)
			stock := s.receiveAsH265(t, before).also(ours)
			if got, want := ours.shown(s), stock.shown(s); got < want {
				t.Errorf("with %s behind %s, %d of %d pictures are shown, and %d as H.265", fault.name, before, got, len(ours), want)
			}
			want := stock.ptsLength() - stock.trueLength()
			allowed := want.Abs() + s.lengthSlack(fault)
			// TestAWrongClockIsASoundSenderAtFirst shows why the spacing may be kept instead.
			stamped := ours.span(func(f frame) time.Duration { return f.stamp })
			if s.reorder > 0 && (ours.ptsLength()-stamped).Abs() < 10*ms {
				allowed = want.Abs() + s.reach() + 40*ms
			}
			lengths := []time.Duration{ours.ptsLength(), ours.dtsLength()}
			if startsAtZero(before) { // where only a muxer gets room for the DTS
				lengths = lengths[:1]
			}
			for _, length := range lengths {
				if got := length - ours.trueLength(); got.Abs() > allowed {
					t.Errorf("with %s behind %s, the length is off by %v, and as H.265 by %v", fault.name, before, got, want)
				}
			}
		}
	})
}

func TestASlightlyWrongClockLeavesNoErrorToAddUp(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.maxDONDiff, settings.start = 0, time.Hour
		s, before := settings.send(random, 100*time.Second), pick(random, slaves...)
		mille := pick[time.Duration](random, 990, 997, 999, 1001, 1003, 1010)
		s.from(0, func(p *picture) { p.stamp = p.stamp * mille / 1000 })
		ours := s.receive(t, before)
		stock := s.receiveAsH265(t, before).also(ours)
		what, allowed := fmt.Sprintf("at %d‰ behind %s, the length", int(mille), before), (stock.ptsLength() - stock.trueLength()).Abs()
		near(t, what, ours.ptsLength(), ours.trueLength(), allowed+max(s.step(), 40*ms))
	})
}

func TestALinkThatHoldsLargePicturesBendsNoReorderedStream(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		if settings.pacing = pick(random, evenly, afterAWait, byGroups); settings.group == 1 {
			settings.group, settings.vp9 = 4, false
		}
		s, every := settings.send(random, 60*time.Second), pick[time.Duration](random, 1, 2, 5, 10)*time.Second
		for at := every; at < 60*time.Second; at += every {
			until := s.start + at + time.Duration(random.IntN(90))*ms
			s.from(at, func(p *picture) { p.arrival = max(p.arrival, until) })
		}
		shown := s.receive(t, pick(random, slaves[0], slaves[1], "identity")).inOutputOrder()
		for _, f := range shown {
			near(t, "a PTS", f.PTS-shown[0].PTS, f.stamp-shown[0].stamp, 10*ms)
		}
	})
}

func TestAReferenceTimestampIsUsedAndNotEstimated(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.start = time.Hour
		for range 3 {
			s, fault := settings.send(random, 30*time.Second), pick(random, faults...)
			before := pick(random, slaves[0], slaves[1], "identity")
			fault.apply(s, random)
			s.reference(0)
			shown := s.receive(t, before).inOutputOrder()
			delay, catchingUp := shown[0].PTS-shown[0].captured, false
			if fault.name == "a stall" { // whose pictures are late, and then the jitter buffer's times are
				shown = shown[len(shown)-1:]
			}
			for i, f := range shown {
				// A picture that interleaving has held over a pause is shown late and not lost, as the first of a slower link is.
				behind := f.PTS-f.captured-delay > 40*ms
				catchingUp = f.came > f.arrival+4*time.Second || catchingUp && behind && f.PTS-shown[i-1].PTS <= s.step()+tick
				if !catchingUp || i == len(shown)-1 {
					near(t, "with "+fault.name+" behind "+before+", the delay", f.PTS-f.captured, delay, 40*ms)
				}
			}
		}
	})
}

func TestAJitterBufferThatAWrongClockMisleadsIsNoDrift(t *testing.T) {
	for _, percent := range []time.Duration{101, 104, 120} {
		s := settings{vp9: true, group: 1, thinned: 1, period: 40 * ms, jitter: 20 * ms, start: time.Hour}.sound(60 * time.Second)
		clockFault(percent).apply(s, nil)
		s.reference(0)
		shown := s.receive(t, slaves[1])
		for _, f := range shown {
			near(t, fmt.Sprintf("at %d%%, the delay", int(percent)), f.PTS-f.captured, shown[0].PTS-shown[0].captured, ms)
		}
	}
}

func TestReferenceTimestampsFromReportsLoseNoPictures(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.maxDONDiff, settings.start = 0, time.Hour
		s, fault, before := settings.send(random, 30*time.Second), pick(random, faults...), pick(random, slaves...)
		fault.apply(s, random)
		s.reference(5 * time.Second)
		ours := s.receive(t, before)
		if got, want := ours.shown(s), s.receiveAsH265(t, before).also(ours).shown(s); got < want {
			t.Errorf("with %s behind %s, %d of %d pictures are shown, and %d as H.265", fault.name, before, got, len(ours), want)
		}
	})
}

func TestNoEventLeavesALastingMark(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		for _, fault := range faults {
			if !fault.event || random.IntN(3) > 0 {
				continue
			}
			s, before := settings.send(random, 60*time.Second), pick(random, slaves[0], slaves[1], "identity", pick(random, modes...))
			steady := s.receive(t, before).inOutputOrder().last()
			fault.apply(s, random)
			shown := s.receive(t, before).inOutputOrder()
			end, what := shown.last(), fmt.Sprintf("after %s behind %s, ", fault.name, before)
			// The latency is left alone while it is within 40 ms of the need.
			if end.latency > steady.latency+40*ms+s.jitter {
				t.Errorf("%sthe latency is %v, and %v without", what, end.latency, steady.latency)
			}
			if slices.Contains(modes[2:], before) { // which hide the arrivals
				continue
			}
			more, most := end.PTS-end.captured-(steady.PTS-steady.captured), 40*ms+s.jitter
			if more > most || more < -most-s.reach() {
				t.Errorf("%sthe delay is %v more than without", what, more)
			}
			// A jitter buffer takes up a jump of under a second slowly.
			earlier := shown[len(shown)-100]
			near(t, what+"the last pictures' span", end.PTS-earlier.PTS, end.captured-earlier.captured, 10*ms+fault.jump%time.Second/8)
		}
	})
}
