package robustness

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

func TestTheLastStatisticsArePostedAtTheEnd(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		const hour = 3_600_000
		for interval, want := range map[int]int{0: 0, hour: 2} {
			p := gsttest.New(t, "%s stats-interval=%d ! %s stats-interval=%[2]d", f.pay, interval, f.depay).Start(f.caps)
			p.Push(f.frames...).Finish()
			if len(p.Posted()) != want {
				t.Errorf("stats-interval=%d posts %q, want %d messages", interval, p.Posted(), want)
			}
			for _, message := range p.Posted() {
				if !strings.Contains(message, fmt.Sprintf(" frames=(guint64)%d,", len(f.frames))) {
					t.Errorf("%s does not count %d frames", message, len(f.frames))
				}
			}
		}
	})
}

// A receiver that gets nothing is the one whose counters are wanted most.
func TestStatisticsArePostedWithoutDataUntilTheElementStops(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := gsttest.New(t, "%s name=depay", f.depay).Start(f.rtpCaps)
		p.SetProperty("depay", "stats-interval", "1")
		for deadline := time.Now().Add(gsttest.Timeout); len(p.Posted()) < 3; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("only %q were posted", p.Posted())
			}
		}
		p.SetState(gst.Ready)
		const underWay = 1
		limit := len(p.Posted()) + underWay
		time.Sleep(20 * time.Millisecond)
		if count := len(p.Posted()); count > limit {
			t.Errorf("%d messages came after the element had stopped", count-limit)
		}
	})
}
