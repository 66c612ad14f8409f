package forward_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/payload"
	"gortp/payload/forward"
)

const (
	picturesASecond = 30
	// With packets of usualSize, an encoder's layers take 60, 120 and 240 kbit/s.
	usualSize = 1000
	rtpHeader = 12
)

// encoder feeds a filter VP9 in three temporal layers, with one packet a picture.
type encoder struct {
	*forward.Filter
	size      int
	repeats   int // of each packet
	picture   int
	timestamp uint32
	passed    int
	warnings  int
}

func newEncoder(bitrate int) *encoder {
	e := &encoder{Filter: forward.NewVP9(), size: usualSize}
	e.Limit.Bitrate = bitrate
	e.OnPacket = func(*rtp.Packet, payload.Timing) { e.passed++ }
	e.OnWarning = func(error) { e.warnings++ }
	return e
}

// send gives how many of so many pictures pass.
func (e *encoder) send(pictures int) int {
	const wholeFrame, switchingPoint = 0xec, 0x10 // RFC 9628 section 4.2
	e.passed = 0
	for range pictures {
		temporal := [...]byte{0, 2, 1, 2}[e.picture%4]
		data := make([]byte, e.size-rtpHeader)
		copy(data, []byte{wholeFrame, byte(e.picture & 127), temporal<<5 | switchingPoint, byte(e.picture / 4), 0x86})
		header := rtp.Header{Version: 2, SequenceNumber: uint16(e.picture), Timestamp: e.timestamp, Marker: true}
		for range 1 + e.repeats {
			e.Push(&rtp.Packet{Header: header, Payload: data}, payload.Timing{})
		}
		e.picture++
		e.timestamp += payload.ClockRate / picturesASecond
	}
	return e.passed
}

func (e *encoder) run(seconds int) { e.send(seconds * picturesASecond) }

// layers gives how many temporal layers pass now.
func (e *encoder) layers() int {
	e.send(4) // a switching point
	return map[int]int{1: 1, 2: 2, 4: 3}[e.send(4)]
}

// secondsUntil gives the whole seconds until so many layers pass.
func (e *encoder) secondsUntil(t *testing.T, layers int) int {
	t.Helper()
	start := e.picture
	for e.layers() != layers {
		if e.picture > start+300*picturesASecond {
			t.Fatalf("%d layers never pass", layers)
		}
	}
	return (e.picture - start) / picturesASecond
}

// swing has the encoder exceed the limit until a layer goes, and gives the seconds until it is back.
func (e *encoder) swing(t *testing.T) int {
	t.Helper()
	e.size = 2 * usualSize
	e.secondsUntil(t, 2)
	e.size = usualSize / 2
	return e.secondsUntil(t, 3)
}

func TestAllPassesUntilThereIsAMeasurement(t *testing.T) {
	e := newEncoder(0)
	passed := e.send(5)
	e.Limit.Bitrate = 70_000
	passed += e.send(10)
	if passed != picturesASecond/2 {
		t.Errorf("%d pictures of the first half second passed", passed)
	}
	if layers := e.layers(); layers != 1 {
		t.Errorf("then %d layers pass, want 1", layers)
	}
}

func TestTheFirstKeyFrameIsNotTakenForTheRate(t *testing.T) {
	e := newEncoder(280_000)
	e.size = 30 * usualSize
	e.send(1)
	e.size = usualSize
	if passed := e.send(100); passed != 100 {
		t.Errorf("%d of 100 pictures passed", passed)
	}
}

func TestALeapOfTheTimestampsIsNotTakenForAPause(t *testing.T) {
	for _, leap := range []int32{60 * payload.ClockRate, -60 * payload.ClockRate} {
		e := newEncoder(150_000)
		e.run(4)
		e.timestamp += uint32(leap)
		if passed := e.send(120); passed != 60 {
			t.Errorf("after a leap of %d ticks, %d of 120 pictures passed, want half", leap, passed)
		}
		e.size = 2 * usualSize
		if seconds := e.secondsUntil(t, 1); seconds > 2 {
			t.Errorf("after a leap of %d ticks, a higher rate was seen after %d seconds", leap, seconds)
		}
	}
}

func TestANewLimitIsFollowedAtOnce(t *testing.T) {
	e := newEncoder(300_000)
	e.run(2)
	for _, step := range []struct {
		limit  forward.Limit
		layers int
	}{
		{forward.Limit{Bitrate: 130_000}, 2},
		{forward.Limit{Bitrate: 70_000}, 1},
		{forward.Limit{Bitrate: 245_000}, 3},
		{forward.Limit{Bitrate: 245_000, TemporalLayers: 1}, 1},
		{forward.Limit{Bitrate: 245_000}, 3},
	} {
		e.Limit = step.limit
		if layers := e.layers(); layers != step.layers {
			t.Errorf("%d layers pass under %+v, want %d", layers, step.limit, step.layers)
		}
	}
}

func TestALimitThatComesBackFitsThePresentRates(t *testing.T) {
	e := newEncoder(300_000)
	e.run(2)
	e.Limit.Bitrate = 130_000
	e.send(4)
	e.Limit.Bitrate = 0
	e.size = usualSize / 2
	e.run(20)
	e.Limit.Bitrate = 130_000
	if layers := e.layers(); layers != 3 {
		t.Errorf("%d layers pass, where all fit", layers)
	}
}

func TestAnEncoderThatSwingsMakesTheFilterWaitLonger(t *testing.T) {
	e := newEncoder(280_000)
	e.run(2)
	var waits []int
	for range 6 {
		waits = append(waits, e.swing(t))
	}
	e.run(70)
	waits = append(waits, e.swing(t))
	near := func(got, want int) bool { return got == want || got == want-1 }
	if want := []int{4, 8, 16, 32, 64, 64, 4}; !slices.EqualFunc(waits, want, near) {
		t.Errorf("it waited %v seconds, want %v", waits, want)
	}
}

func TestTheWaitDoesNotGrowWhileNothingFits(t *testing.T) {
	e := newEncoder(50_000)
	for round := 1; round <= 2; round++ {
		e.size = usualSize
		e.run(20)
		e.size = usualSize / 10
		if seconds := e.secondsUntil(t, 2); seconds > 4 || e.warnings != round {
			t.Errorf("round %d: a layer came back after %d seconds, with %d warnings", round, seconds, e.warnings)
		}
	}
}

func TestALimitIsKeptWithinASecondAfterAnIdleScreen(t *testing.T) {
	e := newEncoder(150_000)
	e.size = usualSize / 10
	for range 12 {
		e.send(1)
		e.timestamp += 2 * payload.ClockRate
	}
	e.size = usualSize
	e.run(1)
	if passed := e.send(240); passed != 120 {
		t.Errorf("%d of 240 pictures passed, want half", passed)
	}
}

func TestTheWaitDoesNotGrowWhenItIsTheLimitThatSwings(t *testing.T) {
	e := newEncoder(280_000)
	e.run(2)
	for range 4 {
		e.Limit.Bitrate = 235_000
		e.secondsUntil(t, 2)
		e.Limit.Bitrate = 280_000
		if seconds := e.secondsUntil(t, 3); seconds > 4 {
			t.Fatalf("the layer came back after %d seconds", seconds)
		}
	}
}

func TestEachLayersRateCanBeReadWithoutALimit(t *testing.T) {
	e := newEncoder(0)
	if rates := e.AppendRates(nil); len(rates) > 0 {
		t.Errorf("%v before any packet", rates)
	}
	e.run(30)
	near := func(a, b forward.LayerRate) bool {
		return a.Temporal == b.Temporal && (a.Bitrate+500)/1000 == b.Bitrate && (a.Cumulative+500)/1000 == b.Cumulative
	}
	want := []forward.LayerRate{
		{Bitrate: 60, Cumulative: 60}, {Temporal: 1, Bitrate: 60, Cumulative: 120}, {Temporal: 2, Bitrate: 120, Cumulative: 240},
	}
	if got := e.AppendRates(nil); !slices.EqualFunc(got, want, near) {
		t.Errorf("got %v, want %v in kbit/s", got, want)
	}
}

func TestRepeatedPacketsCountTowardsTheBitRate(t *testing.T) {
	const seconds = 10
	for _, c := range []struct{ limit, layers int }{{130_000, 1}, {200_000, 2}, {400_000, 3}, {1_000_000, 3}} {
		e := newEncoder(c.limit)
		e.repeats = 2
		e.run(3)
		rate := e.send(seconds*picturesASecond) * usualSize * 8 / seconds
		if rate > c.limit*102/100 || rate < min(c.limit, 720_000)*8/10 {
			t.Errorf("%d bit/s under a limit of %d", rate, c.limit)
		}
		e.repeats = 0
		if layers := e.layers(); layers != c.layers {
			t.Errorf("%d layers under a limit of %d, want %d", layers, c.limit, c.layers)
		}
	}
}
