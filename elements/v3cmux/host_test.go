package v3cmux_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/internal/volume/demux"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

const frameTime = 40 * time.Millisecond

func TestLatencyCoversTheWaitOfAGroup(t *testing.T) {
	stream := vt.Write(4, slices.Repeat(vt.PointCloud(t), 2)...)
	p := gsttest.New(t, "v3cdemux name=d v3cmux name=m %s", links(t, stream, direct)).Start("video/x-v3c")
	upstream, _ := p.Out.PeerLatency()
	p.Push(gsttest.Buffer{Data: stream})
	// A group of 8 frames is known to be over once the next has begun.
	if latency, ok := p.Out.PeerLatency(); !ok || latency-upstream <= 8*frameTime || latency-upstream > 10*frameTime {
		t.Errorf("the latency is %v, of which %v is upstream's", latency, upstream)
	}
}

func TestAnOutageDoesNotRaiseTheLatency(t *testing.T) {
	atlas := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.atlas_0 ! identity", testfiles.Sample(t, "v3c/pointcloud.v3c")).Run()
	p := gsttest.New(t, "v3cmux name=m identity ! m.atlas_0").Start(atlas[0].Caps.String())
	upstream, _ := p.Out.PeerLatency()
	for i, frame := range atlas {
		if i >= 16 {
			frame.PTS += time.Minute
		}
		p.Push(frame)
	}
	if latency, _ := p.Out.PeerLatency(); len(p.Take()) != 2 || latency-upstream > 9*frameTime {
		t.Errorf("the latency is %v", latency-upstream)
	}
}

func TestAPadIsReleasedInPausedAndTheRestPlaysOn(t *testing.T) {
	units := vt.PointCloud(t)
	stream := vt.Write(4, units...)
	// Without queues, the one thread waits in the pad that completes the first group.
	for _, pad := range []string{"occupancy_0", "geometry_0", "attribute_0"} {
		out := filepath.Join(t.TempDir(), "out.v3c")
		p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m ! filesink location=%s %s", vt.File(t, stream), out, links(t, stream, direct))
		p.SetState(gst.Paused)
		if !p.AwaitState(gsttest.Timeout) {
			t.Fatal(p.Errors())
		}
		p.Element("m").ReleaseRequestPad(pad)
		p.Run()
		if got := vt.Read(t, testfiles.Read(t, out)); len(got) != 5+4+4 {
			t.Errorf("without %s, the stream has %d units", pad, len(got))
		}
	}
}

func TestAChangeOfFrameSizeCrossesRTP(t *testing.T) {
	want := vt.Built(t)["tiles"]
	for group, width := range []uint32{0, 4096, 64, 0} {
		want[4*group] = vt.Set{CodecGroup: 1, Atlases: 1, Maps: 2, Attributes: 1, Width: width}.Unit()
		want[4*group+1].Parts[0] = vt.WiderASPS(width, 0)
		want[4*group+1].Parts = slices.Concat(want[4*group+1].Parts[:1], vt.Atlas(false, 0, 1, 2, 3, 4, 5, 6, 7)[1:])
	}
	stream := vt.Write(4, want...)
	p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m %s", vt.File(t, stream), links(t, stream, func(s *demux.Stream) string {
		if s.Name.Type.IsAtlas() {
			return "rtpv3cpay ! rtpv3cdepay !"
		}
		return ""
	}))
	vt.Same(t, join(p.Run()), want)
	if w := p.Warnings(); len(w) != 1 || !strings.Contains(w[0], "other receivers may not") {
		t.Errorf("the warnings are %q", w)
	}
}

func TestPicturesDecodeAfterALossInAnOpenGOP(t *testing.T) {
	path := vt.File(t, vt.Write(4, vt.OpenGOP(t, true, 0)...))
	run := func(path, branch string) []gsttest.Buffer {
		return gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.geometry_0 ! %s", path, branch).Run()
	}
	const decoder = "avdec_h265 max-threads=1"
	frames, pictures := run(path, "identity"), run(path, decoder)
	for lost, want := range map[time.Duration][]gsttest.Buffer{
		14: slices.Concat(pictures[:13], pictures[16:]), // a leading picture
		16: slices.Concat(pictures[:13], pictures[24:]), // their key picture
		18: slices.Concat(pictures[:17], pictures[24:]),
	} {
		p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.atlas_0 ! m.atlas_0 v3cmux name=m identity ! m.geometry_0", path)
		p.Start(frames[0].Caps.String())
		for p.Element("m").Get("stats").(gst.Structure).Fields["dropped-groups-atlas_0"] == nil {
			time.Sleep(time.Millisecond) // until the demuxer's pad is linked
		}
		for i, f := range frames {
			if i > 0 && frames[i-1].PTS == lost*frameTime {
				f.Flags |= gst.Discont
			}
			if f.PTS != lost*frameTime {
				p.Push(f)
			}
		}
		got := run(vt.File(t, join(p.Finish())), decoder)
		if !slices.EqualFunc(got, want, func(a, b gsttest.Buffer) bool { return bytes.Equal(a.Data, b.Data) }) {
			t.Errorf("without picture %d, %d are decoded, which are not the %d expected", lost, len(got), len(want))
		}
		counts := p.Element("m").Get("stats").(gst.Structure).Fields
		if counts["dropped-groups"] != gst.Uint64(1) || counts["dropped-groups-geometry_0"] != gst.Uint64(1) || counts["dropped-groups-atlas_0"] != gst.Uint64(0) {
			t.Errorf("without picture %d, the counts are %v", lost, counts)
		}
	}
}

// The end of the input makes the source pad's thread begin its stream, just as the
// application stops the element.
func TestAStopAsTheStreamBeginsDoesNotHang(t *testing.T) {
	for range 2000 {
		p := gsttest.New(t, "v3cmux name=m ! fakesink async=false")
		pad, err := p.Element("m").Pad("atlas_0")
		if err != nil {
			t.Fatal(err)
		}
		p.SetState(gst.Paused)
		pad.SendEvent(gst.NewEOS())
		p.Close()
	}
}
