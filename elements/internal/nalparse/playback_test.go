package nalparse_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

// shownAt gives the RTP timestamps of the pictures that a pipeline has sent, in output order.
func shownAt(t *testing.T, out []gsttest.Buffer) (times []int) {
	t.Helper()
	for _, packet := range gsttest.Packets(t, out) {
		if packet.Marker {
			times = append(times, int(packet.Timestamp))
		}
	}
	slices.Sort(times)
	return times
}

func looper(t *testing.T, path string) *gsttest.Pipeline {
	t.Helper()
	payloader := "rtp" + strings.TrimSuffix(parserOf(path), "parse") + "pay"
	p := open(t, path, "", "framerate=25/1 ! "+payloader+" timestamp-offset=0")
	p.Run()
	return p
}

func expectEvenSteps(t *testing.T, times []int, pictures int) {
	t.Helper()
	if len(times) != pictures {
		t.Fatalf("%d pictures were sent, want %d", len(times), pictures)
	}
	for i := 1; i < len(times); i++ {
		if step := times[i] - times[i-1]; step != 3600 {
			t.Errorf("picture %d is %d ticks after the one before", i, step)
		}
	}
}

func TestSegmentSeeksLoopWithoutAGap(t *testing.T) {
	for _, path := range samples(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			pictures := len(open(t, path, "", "").Run())
			p := looper(t, path)
			p.Loop("parse", 0, 3)
			expectEvenSteps(t, shownAt(t, p.Take()), 3*pictures)
		})
	}
}

func TestSegmentSeeksLoopFromALaterKeyFrame(t *testing.T) {
	p := looper(t, tempFile(t, "twice.266", bytes.Repeat(sample(t, "vvc/lowdelay.266"), 2)))
	p.Loop("parse", 2500*time.Millisecond, 3)
	expectEvenSteps(t, shownAt(t, p.Take()), 3*60)
}

func startOf(buffers []gsttest.Buffer) time.Duration {
	start := buffers[0].PTS
	for _, b := range buffers {
		start = min(start, b.PTS)
	}
	return start
}

func TestTheFirstPictureIsShownAtRunningTimeZero(t *testing.T) {
	for _, path := range samples(t) {
		for _, mode := range modes {
			p := open(t, path, mode, "")
			var segment gst.Segment
			p.OnEvent = func(e gst.Event) {
				if e.Type() == gst.EventSegment {
					segment = e.Segment()
				}
			}
			if out := p.Run(); segment.RunningTime(startOf(out)) != 0 {
				t.Errorf("%s %s: it is shown at %v", path, mode, segment.RunningTime(startOf(out)))
			}
		}
	}
}

func TestTwoFilesJoinWithoutASeam(t *testing.T) {
	path := tempFile(t, "part.266", sample(t, "vvc/randomaccess.266"))
	part := "filesrc location=" + path + " ! vvcparse framerate=25/1 ! c. "
	p := gsttest.New(t, "%sconcat name=c ! rtpvvcpay timestamp-offset=0", part+part)
	expectEvenSteps(t, shownAt(t, p.Run()), 120)
}

func endOf(buffers []gsttest.Buffer) (end time.Duration) {
	for _, b := range buffers {
		end = max(end, b.PTS+b.Duration)
	}
	return end
}

func TestDurationIsKnownWhenPausedAndExactAtTheEnd(t *testing.T) {
	for _, name := range []string{"vvc/randomaccess.266", "vvc/slices.266", "evc/main.evc", "evc/baseline.evc"} {
		for _, c := range []struct {
			mode      string
			copies    int
			tolerance float64
		}{
			{modes[0], 1, 0},
			{modes[0], 200, 0.1}, // too long to count whole
			{modes[1], 10, 0.9},  // only what has come can be judged
		} {
			path := tempFile(t, filepath.Base(name), bytes.Repeat(sample(t, name), c.copies))
			all := open(t, path, c.mode, "").Run()
			want := endOf(all) - startOf(all)
			p := open(t, path, c.mode, "! fakesink")
			p.SetState(gst.Paused)
			if !p.AwaitState(gsttest.Timeout) {
				t.Fatal(p.Errors())
			}
			if got := p.Duration(); (got - want).Abs().Seconds() > c.tolerance*want.Seconds() {
				t.Errorf("%d of %s %s: %v when paused, want %v", c.copies, name, c.mode, got, want)
			}
			p.Run()
			if got := p.Duration(); got != want {
				t.Errorf("%d of %s %s: %v at the end, want %v", c.copies, name, c.mode, got, want)
			}
			p.Element("parse").Seek(time.Second)
			p.AwaitState(gsttest.Timeout)
			if got := p.Duration(); got != want {
				t.Errorf("%d of %s %s: %v after a seek, want %v", c.copies, name, c.mode, got, want)
			}
			p.Close()
		}
	}
}
