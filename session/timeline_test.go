package session_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/rtpstream"
	"gortp/session"
)

const sound = "m=audio %d RTP/AVP 0\n"

// recorder sends a frame of each line every 40 ms of its own time, and reports every second.
type recorder struct {
	*network
	frame int
	// sentAt gives the receiver's time at which a frame leaves, and delay how long it takes on a line.
	sentAt func(frame int) time.Duration
	delay  func(line, frame int) time.Duration
	// shown gives the sender's time of the picture that is sent as a frame, and clock what a line's timestamps make of that.
	shown func(frame int) time.Duration
	clock func(line int, shown time.Duration) time.Duration
	// reportsFrom is the first frame that may have a report.
	reportsFrom int
	cname       func(line int) string
	lose        func(frame int) bool
}

const tick = 40 * ms

func newRecorder(n *network) *recorder {
	inOrder := func(frame int) time.Duration { return time.Duration(frame) * tick }
	return &recorder{
		network: n, sentAt: inOrder, shown: inOrder,
		delay: func(int, int) time.Duration { return 0 },
		clock: func(_ int, shown time.Duration) time.Duration { return shown },
		cname: func(int) string { return "sender" },
	}
}

func (r *recorder) record(length time.Duration) {
	for end := r.frame + int(length/tick); r.frame < end; r.frame++ {
		frame, at := r.frame, r.sentAt(r.frame)
		r.wait(max(at-r.now, 0))
		for line, in := range r.plan.Streams {
			timestampOf := func(shown time.Duration) uint32 {
				return uint32(line)*0x5000_0000 + uint32(in.Formats[0].ClockRate.Ticks(r.clock(line, shown)))
			}
			r.at(max(at+r.delay(line, frame), r.now), func() {
				if ssrc := 100 + uint32(line); frame%25 == 0 && frame >= r.reportsFrom {
					name, _ := rtcp.NewCNAMESourceDescription(ssrc, r.cname(line)).Marshal()
					r.control(line, senderReport(ssrc, at, timestampOf(time.Duration(frame)*tick)), name)
				}
				if r.lose == nil || !r.lose(frame) {
					r.deliver(line, r.packet(line, uint16(frame), timestampOf(r.shown(frame))))
				}
			})
		}
	}
	r.wait(0)
}

// lateness gives the range of how long after their times a line's last packets came out.
func (r *recorder) lateness(line, packets int) (least, most time.Duration) {
	least, most = session.Never, -session.Never
	for _, a := range r.got[line][len(r.got[line])-packets:] {
		least, most = min(least, a.at-a.pts), max(most, a.at-a.pts)
	}
	return least, most
}

// apart gives the most by which two lines' times for the same frame differ, from a frame on.
func (r *recorder) apart(from int) (most time.Duration) {
	for i := from; i < min(len(r.got[0]), len(r.got[1])); i++ {
		most = max(most, (r.got[0][i].pts - r.got[1][i].pts).Abs())
	}
	return most
}

func (r *recorder) expectRising(t *testing.T, line int) {
	t.Helper()
	if got := r.got[line]; !slices.IsSortedFunc(got, func(a, b arrival) int { return int(a.pts - b.pts - 1) }) {
		t.Errorf("the times of line %d go back", line)
	}
}

// hierarchical is the order of a group of 16 reordered pictures.
func hierarchical(frame int) time.Duration {
	if frame == 0 {
		return 0
	}
	order := [...]int{16, 8, 4, 2, 1, 3, 6, 5, 7, 12, 10, 9, 11, 14, 13, 15}
	return time.Duration((frame-1)/16*16+order[(frame-1)%16]) * tick
}

func TestASteadyStreamKeepsItsTimestampsExactlyAndHasNoHeadStart(t *testing.T) {
	for _, start := range []time.Duration{0, time.Minute} {
		r := newRecorder(plainNetwork(t, media(video, 10)))
		random := rand.New(rand.NewPCG(1, 1))
		r.shown, r.delay = hierarchical, func(int, int) time.Duration { return time.Duration(random.Int64N(int64(15 * ms))) }
		r.sentAt = func(frame int) time.Duration { return start + time.Duration(frame)*tick }
		r.record(5 * time.Minute)
		for i, a := range r.got[0] {
			if a.pts-r.got[0][0].pts != hierarchical(i) {
				t.Fatalf("frame %d is %v after the first, want %v", i, a.pts-r.got[0][0].pts, hierarchical(i))
			}
		}
		// The pictures are reordered by four.
		if _, late := r.lateness(0, 1000); late.Abs() > 20*ms || r.got[0][0].pts > start+4*tick+15*ms {
			t.Errorf("the first time is %v, and frames come up to %v after theirs", r.got[0][0].pts, late)
		}
	}
}

func TestDriftPausesAndJumpsLeaveNoLastingError(t *testing.T) {
	const event = 250 // the frame at which things happen
	after := func(frame int, d time.Duration) time.Duration { return d * time.Duration(min(frame/event, 1)) }
	drift := func(perMillion int) func(*recorder) {
		return func(r *recorder) {
			r.sentAt = func(frame int) time.Duration {
				return time.Duration(frame) * (tick + tick*time.Duration(perMillion)/1e6)
			}
		}
	}
	pause := func(d time.Duration) func(*recorder) {
		return func(r *recorder) {
			r.sentAt = func(frame int) time.Duration { return time.Duration(frame)*tick + after(frame, d) }
		}
	}
	jump := func(d time.Duration) func(*recorder) {
		return func(r *recorder) {
			r.clock = func(_ int, shown time.Duration) time.Duration { return shown + after(int(shown/tick), d) }
		}
	}
	for name, c := range map[string]struct {
		set     func(*recorder)
		settled time.Duration
	}{
		"a slow clock": {drift(500), 10 * time.Minute}, "a fast clock": {drift(-500), 10 * time.Minute},
		"a short pause": {pause(300 * ms), time.Second}, "a long pause": {pause(time.Hour), time.Second},
		"an hour ahead": {jump(time.Hour), 0}, "an hour back": {jump(-time.Hour), 0},
		"15 s ahead": {jump(15 * time.Second), 0}, "2 s ahead": {jump(2 * time.Second), 20 * time.Second},
		"a queue that drains": {func(r *recorder) {
			r.delay = func(_, frame int) time.Duration { return after(frame, max(500*ms-time.Duration(frame-event)*2*ms, 0)) }
		}, 30 * time.Second},
	} {
		for kind, n := range map[string]*network{
			"components": newNetwork(t, twoLines), "sound and picture": plainNetwork(t, media(sound, 10)+media(video, 12)),
		} {
			r := newRecorder(n)
			c.set(r)
			r.record(event*tick + c.settled + time.Second)
			for line := range 2 {
				if least, most := r.lateness(line, 20); least < -140*ms || most > 40*ms {
					t.Errorf("%s, %s: line %d comes from %v to %v after its times", name, kind, line, least, most)
				}
				r.expectRising(t, line)
			}
			if apart := r.apart(0); apart > 0 && kind == "components" && name[0] == 'a' || r.apart(len(r.got[0])-20) > 40*ms {
				t.Errorf("%s, %s: the lines are %v apart", name, kind, apart)
			}
			n.expectWarning(t, "")
		}
	}
}

func TestAStallThatEndsInABurstMovesNothing(t *testing.T) {
	r := newRecorder(plainNetwork(t, media(video, 10)))
	r.delay = func(_, frame int) time.Duration {
		if frame >= 100 && frame < 150 {
			return time.Duration(150-frame) * tick
		}
		return 0
	}
	r.record(10 * time.Second)
	if last := r.got[0][249]; last.pts != 249*tick {
		t.Errorf("the last frame has the time %v", last.pts)
	}
}

func TestReportsLineUpSoundAndPicture(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(*recorder)
		from int
	}{
		"from the start": {func(*recorder) {}, 0},
		"late reports":   {func(r *recorder) { r.reportsFrom = 75 }, 85},
		"clocks that part": {func(r *recorder) {
			r.clock = func(line int, d time.Duration) time.Duration { return d + d*time.Duration(line)/2000 }
		}, 0},
	} {
		for slow := range 2 {
			r := newRecorder(plainNetwork(t, media(sound, 10)+media(video, 12)))
			r.delay = func(line, _ int) time.Duration { return time.Duration(line^slow) * 120 * ms }
			c.set(r)
			r.record(10 * time.Minute)
			if _, late := r.lateness(1^slow, 100); r.apart(c.from) > 25*ms || late.Abs() > 60*ms {
				t.Errorf("%s, line %d first: they are %v apart, and the other comes %v late", name, slow, r.apart(c.from), late)
			}
			if first := r.got[slow][0]; first.at != latency {
				t.Errorf("%s: the first packet left at %v", name, first.at)
			}
			r.expectRising(t, 0)
			r.expectRising(t, 1)
		}
	}
}

func TestTheStreamsOfTwoSendersKeepTheirOwnTimes(t *testing.T) {
	r := newRecorder(plainNetwork(t, media(sound, 10)+media(video, 12)))
	r.cname = func(line int) string { return []string{"one", "two"}[line] }
	r.delay = func(line, _ int) time.Duration { return time.Duration(line) * 3 * time.Second }
	r.record(20 * time.Second)
	if least, _ := r.lateness(0, 100); least != 0 {
		t.Errorf("the first line comes %v before its times", -least)
	}
}

func TestComponentsThatShareAnOffsetMatchToTheNanosecond(t *testing.T) {
	n := newNetwork(t, twoLines)
	n.control(0, senderReport(100, 0, 0))
	n.control(1, senderReport(101, 300*time.Microsecond, 0)) // Reports are not exact.
	for frame := range 3000 {
		n.deliver(0, n.packet(0, uint16(frame), uint32(frame*3003)))
		if frame > 0 { // It has missed the first.
			n.deliver(1, n.packet(1, uint16(frame), uint32(frame*3003)))
		}
		n.wait(rtpstream.Video.Duration(3010))
	}
	for i, a := range n.got[1] {
		if a.pts != n.got[0][i+1].pts {
			t.Fatalf("frame %d has the times %v and %v", i+1, n.got[0][i+1].pts, a.pts)
		}
	}
}

// An rtpbin's first reports are wrong like this. A sender that pauses changes the reports of all its streams, one by one.
func TestAReportThatPartsTwoStreamsCountsOnceTheOthersNextOneAgrees(t *testing.T) {
	for name, paused := range map[string]bool{"a wrong first report": false, "a pause": true} {
		n := plainNetwork(t, media(sound, 10)+media(video, 12))
		r := newRecorder(n)
		r.reportsFrom = math.MaxInt
		report := func(line int, off time.Duration) {
			timestamp := uint32(line)*0x5000_0000 + uint32(n.plan.Streams[line].Formats[0].ClockRate.Ticks(r.now))
			r.control(line, senderReport(100+uint32(line), r.now+off, timestamp))
			r.record(time.Second)
		}
		r.record(time.Second)
		var first, later time.Duration = -200 * ms, 0
		if paused {
			first, later = 0, 200*ms
		}
		report(0, first)
		report(1, 0)
		report(0, later)
		from := r.frame
		report(1, later)
		if paused {
			from = 0
		}
		if r.apart(from) > ms || paused && r.got[0][r.frame-1].pts-r.got[0][0].pts != time.Duration(r.frame-1)*tick {
			t.Errorf("%s: they are %v apart, and end at %v", name, r.apart(from), r.got[0][r.frame-1].pts)
		}
	}
}
