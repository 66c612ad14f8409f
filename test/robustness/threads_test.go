package robustness

import (
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

// settings lists an element, a property and its values. Each is set where it exists.
var settings = []string{
	"pay mtu 100 300 1400", "pay config-interval -1 0 1", "pay aggregate-mode none zero-latency max", "pay source-info true false",
	"pay max-temporal-layer -1 0 1", "pay max-spatial-layer -1 0 1", "pay flexible-mode true false", "pay scalability-mode auto L3T3",
	"pay picture-id-mode 7-bit 15-bit", "pay split-superframes true false", "pay tile-ids 0 all",
	"depay max-temporal-layer -1 0 1", "depay max-spatial-layer -1 0 1", "depay ols-id -1 0", "depay source-info true false",
	"depay wait-for-keyframe true false", "depay request-keyframe true false", "depay forward-incomplete true false",
	"depay max-frame-size 300 1000000", "depay max-fragmentation-unit-size 200 0", "depay depack-buf-cap 1000 100000000",
}

// This is above all for the race detector: see make test-binding.
func TestPropertiesChangeWhilePlaying(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s name=pay ! queue ! %s name=depay", f.pay, f.depay).Start(f.caps)
		var (
			changes atomic.Int64
			done    atomic.Bool
			meddler sync.WaitGroup
		)
		meddler.Go(func() {
			for random := rand.New(rand.NewPCG(1, 1)); !done.Load(); changes.Add(1) {
				words := strings.Fields(settings[random.IntN(len(settings))])
				element, values := p.Element(words[0]), words[2:]
				if element.Get(words[1]) != nil {
					if err := element.Set(words[1], gst.String(values[random.IntN(len(values))])); err != nil {
						t.Error(err)
					}
				}
				element.Get("payload-stats")
				p.Out.PushEvent(gst.NewKeyUnitRequest(true))
				p.Out.PeerLatency()
			}
		})
		sent := 0
		for ; sent < 10*len(f.frames) || changes.Load() < 2000; sent += len(f.frames) {
			p.Push(f.frames...)
		}
		done.Store(true)
		meddler.Wait()
		if out := p.Finish(); len(out) == 0 || len(out) != p.Stat("depay", "frames") || p.Stat("pay", "packets") != p.Stat("depay", "packets") {
			t.Errorf("%d of %d frames came out: %v", len(out), sent, p.Element("depay").Get("payload-stats"))
		}
	})
}
