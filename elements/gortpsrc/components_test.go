package gortpsrc_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/test/kit/gsttest"
	vt "gortp/test/kit/volumetest"
)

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

// describe runs a sender until it has written its SDP.
func describe(t *testing.T, sender, location string) {
	t.Helper()
	first := play(t, gsttest.New(t, "%s", sender))
	gsttest.Await(t, "the SDP", func() bool { _, err := os.Stat(location); return err == nil })
	first.Close()
}

func demuxed(t *testing.T, path, pad string) []gsttest.Buffer {
	t.Helper()
	return gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.%s ! identity", path, pad).Run()
}

func TestAV3CSessionComesOutAsFromTheDemuxer(t *testing.T) {
	t.Parallel()
	built := vt.Built(t)
	for name, c := range map[string]struct {
		units []vt.Unit
		pads  string
	}{
		"a point cloud":      {vt.PointCloud(t), "atlas_0 occupancy_0 geometry_0 attribute_0"},
		"two atlases of MIV": {built["two-atlases"][:20], "geometry_0 common_atlas atlas_0 atlas_1 geometry_1 attribute_0 attribute_3"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			expectAsDemuxed(t, vt.File(t, vt.Write(4, c.units...)), strings.Fields(c.pads))
		})
	}
}

func expectAsDemuxed(t *testing.T, path string, pads []string) {
	t.Helper()
	location := filepath.Join(t.TempDir(), "s.sdp")
	sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s", path, gsttest.FreePorts(t, 18), location)
	describe(t, sender, location)
	p := gsttest.New(t, "gortpsrc name=d sdp-location=%s %s", location, branches(pads))
	received := taps(p, pads)
	play(t, p)
	gsttest.New(t, "%s", sender).Run()

	var start time.Duration
	for _, pad := range pads {
		want := demuxed(t, path, pad)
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

func TestAnAtlasOfOneFrameComesWithTheFirstPicture(t *testing.T) {
	t.Parallel()
	units := vt.Built(t)["packed-static"]
	pads := []string{"packed_0", "common_atlas", "atlas_0"}
	for _, inSDP := range []bool{false, true} {
		location := filepath.Join(t.TempDir(), "s.sdp")
		// The video goes on for minutes, so that the stream's end cannot be what brings the atlas out.
		path := vt.File(t, vt.Write(4, slices.Concat(units, slices.Repeat(units[3:], 100))...))
		port := gsttest.FreePorts(t, 6)
		sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s", path, port, location)
		describe(t, sender, location)
		if inSDP {
			encode := func(unit vt.Unit) (list string) {
				for _, part := range unit.Parts {
					list += "," + base64.StdEncoding.EncodeToString(part)
				}
				return list[1:]
			}
			location = vt.File(t, fmt.Appendf(nil, "c=IN IP4 127.0.0.1\nm=video %d RTP/AVP 98\na=rtpmap:98 H265/90000\n"+
				"a=v3cfmtp:sprop-v3c-unit-header=KAAAAA==;sprop-v3c-parameter-set=%s;sprop-v3c-common-atlas-data=%s;sprop-v3c-atlas-data=%s\n",
				port+4, encode(units[0]), encode(units[1]), encode(units[2])))
		}
		p := gsttest.New(t, "gortpsrc name=d sdp-location=%s %s", location, branches(pads))
		received := taps(p, pads)
		play(t, p)
		sending := play(t, gsttest.New(t, "%s", sender))
		picture := received["packed_0"].Await(1)[0]
		for i, pad := range pads[1:] {
			got := received[pad].Await(1)[0]
			if !bytes.Equal(got.Data, nalu.Length4.Append(nil, units[1+i].Parts...)) || got.PTS != picture.PTS {
				t.Errorf("%s has %x at %v, and the picture is at %v", pad, got.Data, got.PTS, picture.PTS)
			}
		}
		sending.Close()
	}
}

// A live source counts from its own start, and so its times are not the atlas's.
func TestALateViewerOfLiveEncodersGetsACommonKeyFrameAndOneTimeAFrame(t *testing.T) {
	t.Parallel()
	location := filepath.Join(t.TempDir(), "s.sdp")
	const encoder = "queue ! x265enc tune=zerolatency speed-preset=ultrafast option-string=keyint=-1:scenecut=0:log-level=error:pools=none"
	sender := play(t, gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.atlas_0 ! s.atlas_0 "+
		"videotestsrc is-live=true ! video/x-raw,format=I420,width=64,height=64,framerate=30/1 ! tee name=t "+
		"t. ! %s ! s.geometry_0 t. ! %[2]s ! s.attribute_0 gortpsink name=s port=%d sdp-location=%s",
		vt.File(t, vt.Write(4, slices.Repeat(vt.Sublayers(t, 1), 60)...)), encoder, gsttest.FreePorts(t, 6), location))
	gsttest.Await(t, "the first frames", func() bool { return sender.Stat("s", "packets") > 40 })

	p := gsttest.New(t, "gortpsrc name=d sdp-location=%s d.atlas_0 ! identity name=atlas_0 "+
		"d.geometry_0 ! avdec_h265 max-threads=1 ! identity name=geometry_0 d.attribute_0 ! avdec_h265 max-threads=1 ! identity name=attribute_0",
		location)
	received := taps(p, []string{"atlas_0", "geometry_0", "attribute_0"})
	play(t, p)
	const frames = 10
	atlas, geometry, attribute := received["atlas_0"].Await(frames), received["geometry_0"].Await(frames), received["attribute_0"].Await(frames)
	apart := 0
	for i := range frames {
		if attribute[i].PTS != geometry[i].PTS || !bytes.Equal(attribute[i].Data, geometry[i].Data) {
			t.Fatalf("frame %d has the times %v and %v, or two pictures", i, geometry[i].PTS, attribute[i].PTS)
		}
		if atlas[i].PTS != geometry[i].PTS {
			apart++
		}
	}
	// Where a busy machine makes the receiver's times step, that can fall between the sender's two times of one frame.
	if apart > 2 {
		t.Errorf("the atlas has other times for %d of %d frames", apart, frames)
	}
}
