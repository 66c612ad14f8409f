package receiving

import (
	"testing"
	"time"
)

func TestTheOffsetFollowsAClockThatDrifts(t *testing.T) {
	for _, partsPerMillion := range []time.Duration{-300, 300} {
		var c sessionClock
		for now := time.Duration(0); now < time.Hour; now += clockInterval {
			before, running := c.offset, now+now/1_000_000*partsPerMillion
			c.follow(now, running, false)
			if miss := running - now - c.offset; miss.Abs() > clockTolerance || (c.offset-before).Abs() > clockStep {
				t.Fatalf("after %v the offset moves from %v to %v, and is %v off", now, before, c.offset, miss)
			}
		}
	}
}

func TestOnlyAPauseMovesTheOffsetAtOnce(t *testing.T) {
	var c sessionClock
	if c.follow(time.Minute, time.Minute-10*time.Millisecond, true) {
		t.Error("a clock's own steps move it")
	}
	if c.follow(time.Minute, time.Second, false); c.offset != -clockStep {
		t.Errorf("one stray reading moves it to %v", c.offset)
	}
	if c.follow(time.Minute, time.Second, true); c.offset != time.Second-time.Minute {
		t.Errorf("after a pause it is %v", c.offset)
	}
}
