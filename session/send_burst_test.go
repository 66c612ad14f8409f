package session_test

import (
	"testing"
	"time"

	"github.com/pion/rtcp"

	"gortp/test/kit/linksim"
)

// burstsBetween runs a rig, and gives the bytes that left at each moment of a period.
func burstsBetween(r *rig, from, to time.Duration) map[time.Duration]int {
	bursts := map[time.Duration]int{}
	r.runTo(from)
	r.onRTP = func(datagram []byte) { bursts[r.now] += len(datagram) }
	r.runTo(to)
	return bursts
}

func TestAFrameLeavesInOneBurstOnlyWhereTheLinkPassesItAtOnce(t *testing.T) {
	const frames = 30 // between two key frames
	for name, c := range map[string]struct {
		link        linksim.Config
		least, most int
	}{
		"a gigabit":      {linksim.Config{Rate: linksim.Fixed(1e9), Queue: 5 * millisecond}, frames, frames},
		"twice the rate": {linksim.Config{Rate: linksim.Fixed(16e6), Queue: 50 * millisecond}, 2 * frames, 10 * frames},
		"a little loss":  {linksim.Config{Loss: 0.002}, 2 * frames, 10 * frames},
	} {
		r, _ := newRig(defaults, c.link, plainFeed(8e6))
		if got := len(burstsBetween(r, 5*second-frameTime/2, 6*second-frameTime/2)); got < c.least || got > c.most {
			t.Errorf("%s: %d frames left in %d bursts", name, frames, got)
		}
	}
}

func TestLongerBurstsCostLittleAtAPolicerOrASmallBuffer(t *testing.T) {
	eachLink(t, map[string]linksim.Config{
		"a policer":      {Rate: linksim.Fixed(4e7), Burst: 20_000},
		"a small buffer": {Rate: linksim.Fixed(1e8), Queue: 1600 * time.Microsecond},
	}, func(t *testing.T, link linksim.Config) {
		r, p := newRig(defaults, link, plainFeed(8e6))
		r.runTo(40 * second)
		r.finish()
		checkWhole(t, r, p)
		if stats := r.feeds[0].stream.Stats(); stats.Retransmitted > stats.Packets/100 || r.longestHold(0, 0, 40*second) > 125*millisecond {
			t.Errorf("%+v, and a packet waited for %v", stats, r.longestHold(0, 0, 40*second))
		}
	})
}

func TestFeedbackLeavesWithTheEndOfAFrameIfItIsNearlyDue(t *testing.T) {
	n := plainNetwork(t, media(video, 10, "a=rtcp-mux", transportExtension))
	for i := range uint16(10) {
		p := numbered(n.packet(0, i, 3600*uint32(i)), i)
		p.Marker = true
		n.at(time.Duration(i)*40*ms, func() { n.deliver(0, p) })
	}
	n.wait(second)
	_, times := sentOf[*rtcp.TransportLayerCC](n)
	for i, at := range times {
		if at != time.Duration(2*i+1)*40*ms {
			t.Errorf("feedback left at %v", times)
		}
	}
	if len(times) != 5 {
		t.Errorf("feedback left at %v", times)
	}
}
