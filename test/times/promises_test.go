package times_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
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

// reach is how far the order of sending moves a picture's arrival.
func (s *sender) reach() time.Duration {
	if s.reorder+s.maxDONDiff == 0 {
		return 0
	}
	return time.Duration(s.group+1)*s.period + time.Duration(s.reorder+2*s.maxDONDiff+1)*s.step()
}

var slaves = []string{"rtpjitterbuffer", "rtpjitterbuffer latency=2000"}

func TestASoundSenderKeepsItsSpacingAndItsLength(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		s := settings.send(random, 30*time.Second)
		for _, before := range append(slaves, "rtpjitterbuffer mode=synced", "rtpjitterbuffer mode=none", "identity") {
			out := s.receive(t, before)
			shown := out.inOutputOrder()
			for i, f := range shown {
				near(t, fmt.Sprintf("behind %s, the PTS of picture %d", before, i), f.PTS-shown[0].PTS, f.stamp-shown[0].stamp, tick)
			}
			if s.start > time.Minute && before != "rtpjitterbuffer mode=none" { // or else only a muxer gets room for the DTS
				near(t, "behind "+before+", the length", out.dtsLength(), out.trueLength(), s.step())
			}
			if before != "rtpjitterbuffer mode=none" && before != "identity" && s.maxDONDiff == 0 && out.shown(s) < len(out) {
				t.Errorf("behind %s, %d of %d pictures are shown", before, out.shown(s), len(out))
			}
		}
	})
}

func TestAStreamInOrderGetsNoDelay(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.group, settings.leading, settings.thinned, settings.maxDONDiff = 1, false, 1, 0
		s := settings.send(random, 20*time.Second)
		pick(random, faults...).apply(s, random)
		ours := s.receive(t, slaves[0])
		for i, stock := range s.receiveAsH265(t, slaves[0]).also(ours) {
			f := ours[i]
			// Where the stock times go back, ours can only hurry.
			hurried := i > 0 && f.PTS-ours[i-1].PTS <= s.period*5/4
			if f.latency != stock.latency || f.DTS != f.PTS || f.PTS > stock.PTS+45*ms && !hurried {
				t.Fatalf("picture %d has %v and a latency of %v, and as H.265 %v and %v", i, f.Timing, f.latency, stock.PTS, stock.latency)
			}
		}
	})
}

func TestNoFaultIsHandledWorseThanByTheH265Depayloader(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.maxDONDiff, settings.start = 0, time.Hour
		for range 3 {
			s, fault, before := settings.send(random, 30*time.Second), pick(random, faults...), pick(random, slaves...)
			fault.apply(s, random)
			ours := s.receive(t, before)
			stock := s.receiveAsH265(t, before).also(ours)
			if got, want := ours.shown(s), stock.shown(s); got < want {
				t.Errorf("with %s behind %s, %d of %d pictures are shown, and %d as H.265", fault.name, before, got, len(ours), want)
			}
			// Within the reach, a wrong clock cannot be told from a sound sender. The first picture's lead may be a wrong guess too.
			slack := s.step() + s.reach()
			if s.late || s.leading {
				slack += s.reach()
			}
			got, want := ours.dtsLength()-ours.trueLength(), stock.ptsLength()-stock.trueLength()
			if got.Abs() > want.Abs()+slack {
				t.Errorf("with %s behind %s, the length is off by %v, and as H.265 by %v", fault.name, before, got, want)
			}
		}
	})
}

func TestAReferenceTimestampIsUsedAndNotEstimated(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand, settings settings) {
		settings.start = time.Hour
		for range 3 {
			// A stall moves the arrivals and a restart the clock, so those are left to the other tests.
			s, fault, before := settings.send(random, 30*time.Second), pick(random, faults[:12]...), pick(random, slaves[0], slaves[1], "identity")
			switch fault.name {
			case jump(-500 * ms).name: // which looks like a report's correction
				continue
			case "timestamps in bursts": // which a jitter buffer passes on as if the pictures had come early
				before = "identity"
			}
			if strings.HasPrefix(fault.name, "a pause") || fault.name == "an outage" { // which make interleaved pictures come late
				s.maxDONDiff = 0
			}
			fault.apply(s, random)
			s.reference(0)
			shown := s.receive(t, before).inOutputOrder()
			for _, f := range shown {
				near(t, "with "+fault.name+" behind "+before+", the delay", f.PTS-f.captured, shown[0].PTS-shown[0].captured, 40*ms)
			}
		}
	})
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
			s, before := settings.send(random, 60*time.Second), pick(random, slaves[0], slaves[1], "identity")
			steady := s.receive(t, before).inOutputOrder().last()
			fault.apply(s, random)
			shown := s.receive(t, before).inOutputOrder()
			end, what := shown.last(), fmt.Sprintf("after %s behind %s, ", fault.name, before)
			// The latency is left alone while it is within a fifth of the need.
			if end.latency > steady.latency*6/5+s.jitter {
				t.Errorf("%sthe latency is %v, and %v without", what, end.latency, steady.latency)
			}
			near(t, what+"the delay", end.PTS-end.captured, steady.PTS-steady.captured, 2*s.reach()+s.jitter+45*ms)
			earlier := shown[len(shown)-100]
			near(t, what+"the last pictures' span", end.PTS-earlier.PTS, end.captured-earlier.captured, 10*ms)
		}
	})
}
