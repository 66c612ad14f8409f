package gortpsrc_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"gortp/test/kit/gsttest"
	vt "gortp/test/kit/volumetest"
)

var cloudPads = []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"}

// branches leads each pad of the element d to an element of the same name.
func branches(pads []string) (text string) {
	for _, pad := range pads {
		text += fmt.Sprintf(" d.%s ! identity name=%[1]s", pad)
	}
	return text
}

func taps(p *gsttest.Pipeline, pads []string) map[string]*gsttest.Pipeline {
	all := map[string]*gsttest.Pipeline{}
	for _, pad := range pads {
		all[pad] = p.Tap(pad)
	}
	return all
}

func TestAV3CSessionComesOutAsFromTheDemuxer(t *testing.T) {
	t.Parallel()
	path := vt.File(t, vt.Write(4, vt.PointCloud(t)...))
	location := filepath.Join(t.TempDir(), "s.sdp")
	port := gsttest.FreePorts(t, 8)
	sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s", path, port, location)
	first := play(t, gsttest.New(t, "%s", sender))
	gsttest.Await(t, "the SDP", func() bool { _, err := os.Stat(location); return err == nil })
	first.Close()
	p := gsttest.New(t, "gortpsrc name=d sdp-location=%s %s", location, branches(cloudPads))
	received := taps(p, cloudPads)
	play(t, p)
	gsttest.New(t, "%s", sender).Run()

	var start time.Duration
	for _, pad := range cloudPads {
		want := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.%s ! identity", path, pad).Run()
		got := received[pad].Await(len(want))
		sameData(t, got, want)
		if !reflect.DeepEqual(got[0].Caps, want[0].Caps) {
			t.Errorf("%s has %v, want %v", pad, got[0].Caps, want[0].Caps)
		}
		if start == 0 {
			start = got[0].PTS - want[0].PTS
		}
		for i := range want {
			if miss := got[i].PTS - start - want[i].PTS; miss.Abs() > 20*time.Microsecond {
				t.Fatalf("frame %d of %s is %v off", i, pad, miss)
			}
		}
	}
}
