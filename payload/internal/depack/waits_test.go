package depack

import (
	"testing"
	"time"
)

func TestOneLongWaitIsNotTheUsualOne(t *testing.T) {
	const depth, usual = 5, 200 * time.Millisecond
	for event := 30; event < 70; event++ {
		var w waits
		for i := range 200 {
			wait := usual
			if i >= event && i < event+2*depth {
				wait = time.Hour
			}
			if w.add(wait, depth); w.usual < usual || w.usual > usual*5/4 {
				t.Fatalf("with a jump at unit %d, the wait at unit %d is %v", event, i, w.usual)
			}
		}
	}
}

func TestTheUsualWaitComesDownAgain(t *testing.T) {
	var w waits
	for i := range 1000 {
		w.add(time.Second/time.Duration(1+4*min(i/100, 1)), 5)
	}
	if w.usual > 250*time.Millisecond {
		t.Errorf("it is %v", w.usual)
	}
}
