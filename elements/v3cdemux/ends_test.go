package v3cdemux_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func TestSeeksAfterTheApplicationsEOSDoNotFindTheFileEmpty(t *testing.T) {
	p := gsttest.New(t, "filesrc name=f location=%s ! v3cdemux name=d d.atlas_0 ! identity", testfiles.Sample(t, "v3c/pointcloud.v3c"))
	p.Run()
	p.Element("f").SendEOS()
	p.Element("d").SeekUnflushed(0)
	time.Sleep(100 * time.Millisecond) // nothing comes of it, so there is nothing to wait for
	if !p.Element("d").Seek(0) {
		t.Fatal("the flushing seek is refused")
	}
	if err := p.Wait(); err != nil || len(p.Take()) != 24 {
		t.Errorf("the flushing seek does not play the file again: %v", err)
	}
}

func TestEOSStraightAfterAFlushIsNoError(t *testing.T) {
	p := gsttest.New(t, "v3cdemux name=d d.atlas_0 ! fakesink async=false").Start("video/x-v3c")
	p.Push(gsttest.Buffer{Data: vt.Write(4, vt.PointCloud(t)...)})
	p.Flush()
	if p.In.PushEvent(gst.NewEOS()); len(p.Errors()) > 0 {
		t.Error(p.Errors())
	}
}

func TestAPipelineEndsThoughTheFirstGroupLacksAComponent(t *testing.T) {
	units := vt.PointCloud(t)
	stream := vt.Write(4, units...)
	geometry := len(vt.Write(4, units[:3]...))
	retyped := vt.Write(4, units...)
	retyped[geometry+4] = 30 << 3 // reserved
	for name, c := range map[string]struct {
		data   []byte
		groups int
	}{
		"cut inside a unit":     {stream[:geometry+2000], 0},
		"cut between two units": {stream[:geometry], 0},
		"damaged":               {retyped, 2},
	} {
		t.Run(name, func(t *testing.T) {
			path := vt.File(t, c.data)
			queued := strings.ReplaceAll(remux, " ! ", " ! queue ! ")
			if groups := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d %s ! identity", path, queued).Run(); len(groups) != c.groups {
				t.Errorf("%d groups are written, want %d", len(groups), c.groups)
			}
			if c.groups == 0 { // the pads without data must not hold up a player
				gsttest.New(t, "filesrc location=%s ! decodebin ! video/x-raw", path).Run()
			}
		})
	}
}

func TestPlayersEndThoughAComponentBeginsLateOrNever(t *testing.T) {
	isAttribute := func(u vt.Unit) bool { return u.Header == vt.AttributeUnit }
	for name, units := range map[string][]vt.Unit{
		"late":  slices.Delete(vt.PointCloud(t), 4, 5),
		"never": slices.DeleteFunc(vt.PointCloud(t), isAttribute),
	} {
		path := vt.File(t, vt.Write(4, units...))
		for _, player := range []string{"decodebin ! video/x-raw", "queue ! decodebin ! video/x-raw", "parsebin ! video/x-h265"} {
			if len(gsttest.New(t, "filesrc location=%s ! %s", path, player).Run()) == 0 {
				t.Errorf("%s: nothing comes from %s", name, player)
			}
		}
	}
}
