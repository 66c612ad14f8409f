package v3cdemux_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

const frameTime = 40 * time.Millisecond

func TestEveryWayToLoopGivesContinuousTime(t *testing.T) {
	path := testfiles.Sample(t, "v3c/pointcloud.v3c")
	for _, source := range []string{
		fmt.Sprintf("multifilesrc location=%s loop=true num-buffers=3", path),
		strings.Repeat("filesrc location="+path+" ! c. ", 3) + "concat name=c",
		"filesrc location=" + vt.File(t, bytes.Repeat(testfiles.Read(t, path), 3)),
	} {
		p := gsttest.New(t, "%s ! v3cdemux name=d d.atlas_0 ! identity", source)
		frames := p.Run()
		if len(frames) != 72 || len(p.Warnings()) > 0 {
			t.Fatalf("%s: %d frames, %q", source, len(frames), p.Warnings())
		}
		for i, f := range frames {
			if f.PTS != time.Duration(i)*frameTime {
				t.Fatalf("%s: frame %d has the PTS %v", source, i, f.PTS)
			}
		}
	}
}

// paused prerolls a pipeline that ends in a filesink, which keeps only what follows the last flush.
func paused(t *testing.T, path, rest string) (p *gsttest.Pipeline, out string) {
	out = filepath.Join(t.TempDir(), "out")
	p = gsttest.New(t, "filesrc location=%s ! v3cdemux name=d %s ! filesink location=%s", path, rest, out)
	p.SetState(gst.Paused)
	if !p.AwaitState(gsttest.Timeout) {
		t.Fatal(p.Errors())
	}
	return p, out
}

const remux = "d.atlas_0 ! m.atlas_0 d.occupancy_0 ! m.occupancy_0 d.geometry_0 ! m.geometry_0 d.attribute_0 ! m.attribute_0 v3cmux name=m"

func TestASeekBeginsAtAGroupAndTheDurationIsKnown(t *testing.T) {
	p, out := paused(t, testfiles.Sample(t, "v3c/pointcloud.v3c"), remux)
	if duration := p.Duration(); duration != 24*frameTime {
		t.Errorf("the duration is %v", duration)
	}
	for _, c := range [][2]time.Duration{{20, -1}, {11, 16}} {
		if !p.SeekRange(c[0]*frameTime, max(c[1]*frameTime, -1)) || !p.AwaitState(gsttest.Timeout) {
			t.Fatalf("the seek to frame %d fails", c[0])
		}
	}
	p.Run()
	vt.Same(t, testfiles.Read(t, out), vt.PointCloud(t)[5:10])
}

func TestPicturesAfterASeekIntoAnOpenGOPAreRight(t *testing.T) {
	const decode, pictureSize = "d.geometry_0 ! avdec_h265 max-threads=1", 64 * 64 * 3 / 2
	units := vt.Merged(vt.OpenGOP(t, true, 0))
	// Only the first key picture has parameter sets.
	units[3].Parts = slices.Concat(units[3].Parts[:3], slices.DeleteFunc(units[3].Parts[3:], func(u []byte) bool { return u[0]>>1 >= 32 }))
	path := vt.File(t, vt.Write(4, units...))
	p, all := paused(t, path, decode)
	p.Run()
	p, out := paused(t, path, decode)
	if !p.Seek(19 * frameTime) {
		t.Fatal("the seek is refused")
	}
	p.Run()
	if got, want := testfiles.Read(t, out), testfiles.Read(t, all); len(want) != 40*pictureSize || !bytes.Equal(got, want[16*pictureSize:]) {
		t.Errorf("%d pictures, which should be the last 24 of %d", len(got)/pictureSize, len(want)/pictureSize)
	}
}

func TestSegmentSeeksLoop(t *testing.T) {
	p, out := paused(t, testfiles.Sample(t, "v3c/pointcloud.v3c"), remux)
	p.SetState(gst.Playing)
	p.Loop("d", 0, 3)
	p.Close()
	// The muxer tells groups apart by running time. The last may still be on its way as the pipeline stops.
	got := testfiles.Read(t, out)
	vt.Same(t, got, slices.Repeat(vt.PointCloud(t), 3)[:max(len(vt.Read(t, got)), 40)])
}

func TestASourceThatOnlyPushesCannotSeek(t *testing.T) {
	p := gsttest.New(t, "multifilesrc location=%s num-buffers=1 ! v3cdemux name=d d.atlas_0 ! fakesink", testfiles.Sample(t, "v3c/pointcloud.v3c"))
	p.SetState(gst.Paused)
	p.AwaitState(gsttest.Timeout)
	if known := p.Duration() != gst.NoTime; known || p.Seek(10*frameTime) {
		t.Errorf("the duration is known (%v), or a seek is taken", known)
	}
}
