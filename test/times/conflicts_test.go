package times_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

// These show where the promises conflict for any receiver. Each has two senders that look alike until it is too late.

var groupsOf16 = settings{group: 16, thinned: 1, period: 40 * ms, start: time.Hour}

func (s settings) sound(length time.Duration) *sender {
	return s.send(rand.New(rand.NewPCG(1, 2)), length)
}

func TestSoundSendersFillTheReach(t *testing.T) {
	// moved gives the least and the most by which a jitter buffer's times move against the timestamps.
	moved := func(pacing pacing, before string) (least, most time.Duration) {
		settings := groupsOf16
		settings.pacing = pacing
		for _, f := range settings.sound(10*time.Second).receiveAsH265(t, before) {
			least, most = min(least, f.PTS-f.captured), max(most, f.PTS-f.captured)
		}
		return least, most
	}
	s := groupsOf16.sound(time.Second)
	_, most := moved(afterAWait, slaves[0])
	near(t, "the most for an encoder", most, s.reach(), 4*s.period)
	least, _ := moved(evenly, slaves[1])
	near(t, "the least for a file", least, -15*s.period, ms)
}

func TestAWrongClockIsASoundSenderAtFirst(t *testing.T) {
	// One comes to send later, from as a file is sent to as an encoder sends. The other's clock is 4% slow.
	sound, slow := groupsOf16.sound(15*time.Second), groupsOf16.sound(15*time.Second)
	later := func(at time.Duration) time.Duration { return at + (at-sound.start)/25 }
	sound.from(0, func(p *picture) { p.arrival = later(p.arrival) })
	slow.from(0, func(p *picture) { p.arrival, p.captured = later(p.arrival), later(p.captured) })
	if !reflect.DeepEqual(sound.arriving(t, sound.vvcPackets(t)), slow.arriving(t, slow.vvcPackets(t))) {
		t.Fatal("the packets differ")
	}

	ours, stock := sound.receive(t, slaves[0]), slow.receiveAsH265(t, slaves[0])
	near(t, "the sound sender's length", ours.dtsLength(), ours.trueLength(), sound.period)
	apart, stockOff := stock.trueLength()-ours.trueLength(), stock.ptsLength()-stock.trueLength()
	if apart < stockOff.Abs()+2*sound.period {
		t.Errorf("one length serves both: they are %v apart, and as H.265 the slow one is off by %v", apart, stockOff)
	}
}

func TestTheLastGroupsLengthIsKnownTooLate(t *testing.T) {
	settings := groupsOf16
	settings.group = 64
	slow, mended := settings.sound(30*time.Second), settings.sound(30*time.Second)
	for _, s := range []*sender{slow, mended} {
		clockFault(84).apply(s, nil)
	}
	// The last picture to be shown is the first of its group to be sent. Just then, one sender's clock comes right.
	group := mended.pictures[len(mended.pictures)-settings.group:]
	for i, first := 0, group[0].arrival; i < len(group); i++ {
		p := &group[i]
		p.arrival, p.captured = first+(p.arrival-first)*84/100, first+(p.captured-first)*84/100
	}
	a, b := slow.receive(t, slaves[0]), mended.receive(t, slaves[0])
	near(t, "the second length", b.ptsLength(), a.ptsLength(), 0)
	near(t, "the difference of the true lengths", a.trueLength()-b.trueLength(), 64*settings.period*16/100, settings.period)
}

func TestAPictureThatHasLeftCannotFollowAReport(t *testing.T) {
	settings := groupsOf16
	settings.group, settings.start = 64, 5*time.Second
	// Only the reports tell by how much the sound is late.
	last := func(soundLate time.Duration) (f heard, reported time.Duration) {
		out, reported := settings.sound(10*time.Second).play(t, rand.New(rand.NewPCG(1, 3)), "", soundLate)
		gone := slices.DeleteFunc(slices.Clone(out), func(f heard) bool { return f.arrival >= reported })
		f = slices.MaxFunc(gone, func(a, b heard) int { return int(a.PTS - b.PTS) })
		f.soundDelay = out[len(out)-1].soundDelay
		return f, reported
	}
	a, reported := last(200 * ms)
	b, _ := last(400 * ms)
	if a.PTS != b.PTS || a.PTS < reported+time.Second || b.soundDelay-a.soundDelay <= 2*40*ms {
		t.Errorf("with reports by %v, one PTS could serve both: %v for sound %v late, and %v for %v",
			reported, a.PTS, a.soundDelay, b.PTS, b.soundDelay)
	}
}
