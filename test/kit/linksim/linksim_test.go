package linksim

import (
	"math"
	"testing"
	"time"
)

// offer sends 1000 bytes with their headers each millisecond for 20 s, which is 8 Mbit/s.
func offer(config Config) (link *Link, arrived int, lastDelay time.Duration) {
	link = New(config)
	for now := time.Duration(0); now < 21*time.Second; now += time.Millisecond {
		if now < 20*time.Second {
			link.Send(int(now/time.Millisecond), make([]byte, 1000-Overhead), now)
		}
		link.Deliver(now, func(sent int, _ []byte, at time.Duration) {
			arrived++
			lastDelay = at - time.Duration(sent)*time.Millisecond
		})
	}
	return link, arrived, lastDelay
}

func TestABottleneckFillsItsQueueAndDropsTheRest(t *testing.T) {
	link, _, delay := offer(Config{Rate: Fixed(4e6), Queue: 50 * time.Millisecond, Delay: 20 * time.Millisecond})
	if used := link.Between(time.Second, 20*time.Second); used.Overflowed != 0.5 || delay != 70*time.Millisecond {
		t.Errorf("%+v, with a delay of %v", used, delay)
	}
}

func TestLossHasItsShareAlsoInBursts(t *testing.T) {
	for _, length := range []float64{0, 4} {
		if _, arrived, _ := offer(Config{Loss: 0.1, BurstLength: length}); math.Abs(float64(arrived)-18000) > 300 {
			t.Errorf("bursts of %v: %d of 20000 arrived", length, arrived)
		}
	}
}

func TestTCPTakesWhatIsLeft(t *testing.T) {
	link, _, _ := offer(Config{Rate: Fixed(12e6), Queue: 100 * time.Millisecond, Delay: 20 * time.Millisecond, TCP: During(0, time.Hour)})
	if used := link.Between(5*time.Second, 20*time.Second); math.Abs(used.TCP-4e6) > 2e5 {
		t.Errorf("%+v", used)
	}
}
