package pacing_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"gortp/internal/pacing"
)

const ms = time.Millisecond

type picture struct {
	due     time.Duration
	packets int
}

func bursts(s *pacing.Schedule, p picture, mtu int) (all []pacing.Burst) {
	s.Add(p.due, p.packets, mtu)
	for left := p.packets; left > 0; left -= all[len(all)-1].Packets {
		all = append(all, s.Next())
	}
	return all
}

func TestWhenBurstsLeave(t *testing.T) {
	for name, c := range map[string]struct {
		mtu      int
		pictures []picture
		want     []time.Duration // in milliseconds
	}{
		"small pictures when they are due":     {1400, []picture{{0, 32}, {4 * ms, 32}, {20 * ms, 1}}, []time.Duration{0, 4, 20}},
		"two bursts as one":                    {1400, []picture{{0, 64}, {ms, 32}}, []time.Duration{0, 8}},
		"small slices together":                {1400, []picture{{0, 16}, {0, 16}, {0, 16}}, []time.Duration{0, 0, 2}},
		"a large picture at 90 Mbit/s":         {1400, []picture{{10 * ms, 96}, {50 * ms, 5}}, []time.Duration{10, 14, 18, 50}},
		"the next picture after its end":       {1400, []picture{{0, 96}, {ms, 8}}, []time.Duration{0, 4, 8, 9}},
		"a very large picture faster":          {1400, []picture{{0, 320}}, []time.Duration{0, 3, 6, 9, 12, 15, 18, 21, 24, 27}},
		"jumbo packets in smaller bursts":      {9000, []picture{{0, 15}}, []time.Duration{0, 4, 8}},
		"the largest packets one by one":       {65535, []picture{{0, 3}}, []time.Duration{0, 4, 8}},
		"tiny packets in no larger bursts":     {100, []picture{{0, 96}}, []time.Duration{0, 4, 8}},
		"reordered pictures one after another": {1400, []picture{{90 * ms, 32}, {30 * ms, 32}, {60 * ms, 32}}, []time.Duration{90, 94, 98}},
		"pictures before the segment from 0":   {1400, []picture{{-900 * ms, 96}, {-860 * ms, 32}}, []time.Duration{0, 4, 8, 12}},
	} {
		var s pacing.Schedule
		var got []time.Duration
		for _, p := range c.pictures {
			for _, b := range bursts(&s, p, c.mtu) {
				got = append(got, b.At/ms)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %d, want %d", name, got, c.want)
		}
	}
}

func TestNoStreamBuildsUpDelay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s pacing.Schedule
		var due, last time.Duration
		period := time.Duration(rapid.Int64Range(0, int64(100*ms)).Draw(t, "period"))
		mtu := rapid.IntRange(28, 65535).Draw(t, "mtu")
		for _, packets := range slices.Repeat(rapid.SliceOfN(rapid.IntRange(1, 4096), 1, 5).Draw(t, "packets"), 20) {
			for _, b := range bursts(&s, picture{due, packets}, mtu) {
				if b.At < max(due, last) || b.At > due+pacing.MaxDelay || b.Packets > 32 && (b.Packets != packets || packets > 64) {
					t.Fatalf("%+v is due at %v, and follows a burst at %v", b, due, last)
				}
				last = b.At
			}
			due += period
		}
	})
}

// sender simulates a thread that makes pictures and sends them. Its clock is the running time.
type sender struct {
	// ready is how long after it is due a picture can be made, which takes work.
	ready, work time.Duration
	sinkWaits   bool

	schedule    pacing.Schedule
	throttle    pacing.Throttle
	now, waited time.Duration
}

// send gives the most packets that left at one time.
func (s *sender) send(p picture) (most int) {
	s.now = max(s.now, p.due+s.ready) + s.work
	together := 0
	for _, b := range bursts(&s.schedule, p, 1400) {
		before := s.now
		wait := s.throttle.Wait(s.now, b, func() time.Duration { return s.now - b.Due })
		s.waited += wait
		s.now += wait
		if s.sinkWaits {
			s.now = max(s.now, b.At)
		}
		if s.now > before {
			together = 0
		}
		together += b.Packets
		most = max(most, together)
	}
	return most
}

func TestALateSenderKeepsItsBurstsApart(t *testing.T) {
	for _, late := range []time.Duration{0, 50 * ms, time.Hour} {
		s := sender{ready: late}
		for i := range 100 {
			if most := s.send(picture{time.Duration(i) * 40 * ms, 300}); most > 32 {
				t.Fatalf("%v late, %d packets of picture %d leave together", late, most, i)
			}
		}
	}
}

func TestASenderThatStaysLaterIsThrottledAgain(t *testing.T) {
	var s sender
	s.send(picture{0, 300})
	s.ready = 500 * ms
	if soon, later := s.send(picture{40 * ms, 300}), s.send(picture{time.Second, 300}); soon != 300 || later != 32 {
		t.Errorf("%d packets leave together at first, and then %d", soon, later)
	}
}

func TestTheThrottleDelaysNoSinkThatWaits(t *testing.T) {
	s := sender{ready: -time.Hour, sinkWaits: true}
	for i := range 100 {
		s.send(picture{time.Duration(i) * 20 * ms, 300})
		if behind := s.now - time.Duration(i)*20*ms; behind > pacing.MaxDelay {
			t.Fatalf("picture %d ends after %v", i, behind)
		}
	}
}

func TestAPipelineAheadOfTheClockNeverWaits(t *testing.T) {
	s := sender{ready: -time.Hour}
	for i := range 100 {
		s.send(picture{time.Duration(i+1) * 40 * ms, 300})
	}
	if s.waited > 0 {
		t.Errorf("it waited for %v", s.waited)
	}
}

func TestThePicturesBeforeASegmentDoNotLeaveTogether(t *testing.T) {
	s := sender{sinkWaits: true}
	for i := range 50 {
		s.send(picture{time.Duration(i-50) * 40 * ms, 24})
	}
	if s.now < 70*ms { // 1200 packets at 180 Mbit/s
		t.Errorf("they take %v", s.now)
	}
}

func TestWaitingNeverPutsABusyEncoderFarBehind(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		period := time.Duration(rapid.IntRange(1, 100).Draw(t, "period")) * ms
		s := sender{work: period * time.Duration(rapid.IntRange(0, 95).Draw(t, "load")) / 100}
		packets := rapid.IntRange(1, 1000).Draw(t, "packets")
		for due := time.Duration(0); due < 500*period; due += period {
			s.send(picture{due, packets})
			if behind := s.now - due - s.work; behind > pacing.MaxLag+pacing.MaxDelay {
				t.Fatalf("at %v it is %v behind", due, behind)
			}
		}
	})
}

func TestAnEarlyPictureHasTheClockReadOnce(t *testing.T) {
	var schedule pacing.Schedule
	var throttle pacing.Throttle
	readings := 0
	for _, b := range bursts(&schedule, picture{time.Second, 300}, 1400) {
		throttle.Wait(0, b, func() time.Duration { readings++; return -time.Second })
	}
	if readings != 1 {
		t.Errorf("it was read %d times", readings)
	}
}

func TestLagCountsFromASendersBest(t *testing.T) {
	s := sender{ready: 150 * ms}
	s.send(picture{0, 300})
	s.ready = 0
	s.send(picture{200 * ms, 300})
	s.ready = 150 * ms
	if most := s.send(picture{240 * ms, 300}); most != 300 {
		t.Errorf("it waits, and sends %d packets together", most)
	}
}
