package v3cmux_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/internal/volume"
	"gortp/internal/volume/demux"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func join(buffers []gsttest.Buffer) (stream []byte) {
	for _, b := range buffers {
		stream = append(stream, b.Data...)
	}
	return stream
}

// links joins each component of a stream from the demuxer d to the muxer m.
func links(t *testing.T, stream []byte, between func(*demux.Stream) string) (text string) {
	d := demux.Demuxer{MaxBytes: volume.DefaultMaxBytes}
	d.Write(stream)
	d.End()
	if _, err := d.Next(); err != nil {
		t.Fatal(err)
	}
	for _, s := range d.Streams {
		text += fmt.Sprintf(" d.%v ! %s m.%[1]v", s.Name, between(s))
	}
	return text
}

func direct(*demux.Stream) string { return "" }

func TestUnitsAndGroupsSurvive(t *testing.T) {
	overRTP := map[volume.Codec]string{
		volume.AtlasCodec: "rtpv3cpay mtu=64 max-don-diff=5 tile-id-present=true aggregate-mode=max ! rtpv3cdepay !",
		volume.H264:       "rtph264pay config-interval=-1 ! rtph264depay !",
		volume.H265:       "rtph265pay config-interval=-1 ! rtph265depay !",
		volume.H266:       "rtpvvcpay ! rtpvvcdepay !",
	}
	vt.Each(t, func(t *testing.T, path string) {
		stream := testfiles.Read(t, path)
		for _, between := range []func(*demux.Stream) string{
			direct,
			func(*demux.Stream) string { return "queue !" },
		} {
			p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m %s", path, links(t, stream, between))
			if vt.Same(t, join(p.Run()), vt.Read(t, stream)); len(p.Warnings()) > 0 {
				t.Error(p.Warnings())
			}
		}
		// In a process of its own, since rtph265depay 1.22 leaks caps.
		out := filepath.Join(t.TempDir(), "out.v3c")
		log := gsttest.Launch(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m ! filesink location=%s %s",
			path, out, links(t, stream, func(s *demux.Stream) string { return overRTP[s.Format.Codec] }))
		if vt.Same(t, testfiles.Read(t, out), vt.Read(t, stream)); strings.Contains(log, "WARNING") {
			t.Error(log)
		}
	})
}

func TestAGroupWithoutAComponentIsDroppedWithAWarning(t *testing.T) {
	units := vt.PointCloud(t)
	for lost, name := range []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"} {
		stream := vt.Write(4, slices.Delete(slices.Clone(units), 6+lost, 7+lost)...)
		p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m %s", vt.File(t, stream), links(t, stream, direct))
		groups := p.Run()
		vt.Same(t, join(groups), slices.Concat(units[:5], units[10:]))
		if w := p.Warnings(); len(w) != 1 || !strings.Contains(w[0], "at 320ms: "+name+" has 0 of") || !groups[1].Has(gst.Discont) {
			t.Errorf("without %s, the warnings are %q", name, w)
		}
	}
}

func TestAFlushBeginsANewStream(t *testing.T) {
	want := vt.PointCloud(t)
	stream := vt.Write(4, want...)
	p := gsttest.New(t, "v3cdemux name=d v3cmux name=m %s", links(t, stream, direct)).Start("video/x-v3c")
	p.Push(gsttest.Buffer{Data: stream[:len(stream)-100]})
	vt.Same(t, join(p.Take()), want[:5])
	p.Flush()
	vt.Same(t, join(p.Push(gsttest.Buffer{Data: stream}).Finish()), want)
}

func TestPadsAreNumberedAndChecked(t *testing.T) {
	m := gsttest.New(t, "v3cmux name=m").Element("m")
	for _, c := range [][2]string{{"geometry_1", "geometry_1"}, {"geometry_%u", "geometry_0"}, {"geometry_%u", "geometry_2"}, {"common_atlas", "common_atlas"}} {
		if pad, err := m.Pad(c[0]); err != nil || pad.Object().Name() != c[1] {
			t.Fatalf("asked for %s and did not get %s: %v", c[0], c[1], err)
		}
	}
	for i := range 253 {
		if _, err := m.Pad("attribute_%u"); (err == nil) != (i < 252) {
			t.Fatalf("pad %d: %v", i+5, err)
		}
	}

	for want, link := range map[string]string{
		"given geometry data":  "d.atlas_0 ! m.atlas_0 d.geometry_0 ! m.occupancy_0",
		"no V3C parameter set": "d.geometry_0 ! m.geometry_0",
	} {
		p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d v3cmux name=m %s", testfiles.Sample(t, "v3c/pointcloud.v3c"), link)
		if err := p.Try(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
		if errs := p.Errors(); strings.Count(strings.Join(errs, "\n"), "given geometry") > 1 {
			t.Errorf("an error is repeated: %q", errs)
		}
	}
}

func TestCapsHaveTheRateOfTheFrames(t *testing.T) {
	path := testfiles.Sample(t, "v3c/pointcloud.v3c")
	for _, rate := range []gst.Fraction{{Num: 15, Den: 1}, {Num: 30000, Den: 1001}, {Num: 25, Den: 2}} {
		out := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d framerate=%d/%d v3cmux name=m %s",
			path, rate.Num, rate.Den, links(t, testfiles.Read(t, path), direct)).Run()
		if len(out) != 3 || out[2].Caps.Fields["framerate"] != rate {
			t.Errorf("at %v: %d groups, and the caps %v", rate, len(out), out[0].Caps)
		}
	}
}
