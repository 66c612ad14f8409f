package naldepay_test

import (
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// arriving gives a sample's packets with timestamps in output order, and with the
// times at which a socket would get them. It also gives each picture's place.
func arriving(t *testing.T, f *format, name string, maxDONDiff int, first time.Duration) ([]gsttest.Buffer, []int) {
	t.Helper()
	places := testfiles.OutputPlaces(t, testfiles.Sample(t, f.Short+"/"+name))
	sender := f.NewPacketizer()
	sender.MaxDONDiff = maxDONDiff
	packets := f.Send(t, sender, f.Sample(t, name)...)
	arrivals := make([]time.Duration, len(packets))
	var now time.Duration
	for i, p := range packets {
		number := int(p.Timestamp) / naltest.Ticks
		now = max(now, naltest.At(number).PTS)
		arrivals[i] = first + now
		p.Timestamp = uint32(places[number] * naltest.Ticks)
	}
	in := gsttest.Buffers(t, packets...)
	for i := range in {
		in[i].PTS = arrivals[i]
	}
	return in, places
}

func wantTimes(t *testing.T, out []gsttest.Buffer, places []int) {
	t.Helper()
	if len(out) != len(places) {
		t.Fatalf("%d of %d pictures came out", len(out), len(places))
	}
	for i, b := range out {
		want := naltest.At(places[i]).PTS
		if (b.PTS-out[0].PTS-want).Abs() > want/200 || b.DTS < 0 || b.DTS > b.PTS || i > 0 && b.DTS <= out[i-1].DTS {
			t.Fatalf("picture %d has %v, and belongs %v after %v", i, b.Timing, want, out[0].PTS)
		}
		if b.Duration <= 0 || i > 8 && (b.Duration-naltest.FrameTime).Abs() > time.Millisecond {
			t.Fatalf("picture %d lasts %v", i, b.Duration)
		}
	}
}

func TestTimesComeFromTheTimestamps(t *testing.T) {
	for f, groups := range map[*format]map[string]time.Duration{
		naltest.VVC: {"randomaccess.266": 16, "paramsets-once.266": 8, "lowdelay.266": 0},
		naltest.EVC: {"baseline.evc": 8, "main.evc": 8, "tiles.evc": 4, "lowdelay.evc": 0},
	} {
		for name, group := range groups {
			t.Run(name, func(t *testing.T) {
				in, places := arriving(t, f, name, 0, 0)
				p := start(t, f, "", "")
				out := p.Push(in...).Take() // none is held back
				wantTimes(t, out, places)
				latency, _ := p.Out.PeerLatency()
				if out[0].PTS != 0 || latency < group*naltest.FrameTime || latency > 3*group*naltest.FrameTime {
					t.Errorf("the first PTS is %v, and the latency %v", out[0].PTS, latency)
				}

				in, _ = arriving(t, f, name, 40, time.Minute)
				wantTimes(t, start(t, f, "", ",sprop-max-don-diff=40").Push(in...).Finish(), places)
			})
		}
	}
}

// timeline follows the events that leave a pipeline.
type timeline struct {
	gst.Segment
	gapEnd time.Duration
}

func watchTimeline(p *gsttest.Pipeline) *timeline {
	line := &timeline{}
	p.OnEvent = func(e gst.Event) {
		switch e.Type() {
		case gst.EventSegment:
			line.Segment = e.Segment()
		case gst.EventGap:
			line.gapEnd, _ = e.Gap()
		default:
		}
	}
	return line
}

func TestAMuxerGetsRoomForTheFirstDTS(t *testing.T) {
	f := naltest.VVC
	p := start(t, f, muxer, "")
	line := watchTimeline(p)
	for _, first := range []time.Duration{0, time.Minute, 10 * time.Millisecond} {
		in, places := arriving(t, f, "randomaccess.266", 0, first)
		out := p.Push(in...).Take()
		wantTimes(t, out, places)
		last := out[len(out)-1]
		if length := last.DTS + last.Duration - out[0].DTS; (length - 60*naltest.FrameTime).Abs() > 20*time.Millisecond {
			t.Errorf("from %v, the DTS span %v", first, length)
		}
		if running := line.RunningTime(out[0].PTS); running != first {
			t.Errorf("a picture that came at %v has the running time %v", first, running)
		}
		p.In.PushEvent(gst.NewGap(time.Hour, time.Second))
		if running := line.RunningTime(line.gapEnd); running != time.Hour+time.Second {
			t.Errorf("from %v, a gap ends at the running time %v", first, running)
		}
		p.Flush()
	}
}
