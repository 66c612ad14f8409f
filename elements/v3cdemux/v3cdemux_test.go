package v3cdemux_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

func demux(t *testing.T, path, properties, branch string) []gsttest.Buffer {
	t.Helper()
	return gsttest.New(t, "filesrc location=%s ! v3cdemux name=d %s d.%s", path, properties, branch).Run()
}

func TestVideoComponentsDecodeInOrderOfTime(t *testing.T) {
	built := vt.Built(t)
	check := func(t *testing.T, path, pad, decoder string, pictures int, spacing time.Duration) {
		frames := demux(t, path, "", pad+" ! "+decoder+" max-threads=1")
		if len(frames) != pictures {
			t.Fatalf("%s has %d pictures, want %d", pad, len(frames), pictures)
		}
		for i, f := range frames {
			if f.PTS != time.Duration(i)*spacing || f.Has(gst.Corrupted) {
				t.Fatalf("picture %d of %s has the PTS %v and the flags %x", i, pad, f.PTS, f.Flags)
			}
		}
	}
	pointCloud := func(t *testing.T, path string, frames int) {
		check(t, path, "occupancy_0", "avdec_h265", frames, 40*time.Millisecond)
		check(t, path, "geometry_0", "avdec_h265", 2*frames, 20*time.Millisecond)
		check(t, path, "attribute_0", "avdec_h265", 2*frames, 20*time.Millisecond)
	}
	pointCloud(t, testfiles.Sample(t, "v3c/pointcloud.v3c"), 24)
	check(t, vt.File(t, vt.Write(2, built["tiles"]...)), "geometry_0", "avdec_h265", 64, 20*time.Millisecond)
	check(t, vt.File(t, vt.Write(2, built["h264-separate-maps"]...)), "geometry_2", "avdec_h264", 64, 40*time.Millisecond)
	for _, frames := range []int{1, 5, 32} {
		t.Run(fmt.Sprint("corpus-", frames), func(t *testing.T) {
			pointCloud(t, testfiles.Corpus(t, fmt.Sprintf("v3c/tmc2_longdress_%df.bin", frames)), frames)
		})
	}
}

func TestAtlasCapsAndBuffers(t *testing.T) {
	units := vt.PointCloud(t)
	buffers := demux(t, testfiles.Sample(t, "v3c/pointcloud.v3c"), "framerate=30000/1001", "atlas_0 ! identity")
	caps := buffers[len(buffers)-1].Caps
	config, err := v3c.ParseConfig(caps.Fields["codec_data"].(gst.Bytes))
	if err != nil || !bytes.Equal(config.ParameterSet, units[0].Parts[0]) || len(config.Units) != 2 || config.Lengths != 4 ||
		!bytes.Equal(caps.Fields["vuh_data"].(gst.Bytes), []byte{8, 0, 0, 0}) || caps.Fields["framerate"] != (gst.Fraction{Num: 30000, Den: 1001}) {
		t.Errorf("the caps of the last group are %v (%v)", caps, err)
	}
	if len(buffers) != 24 || buffers[3].PTS != 100100*time.Microsecond || buffers[3].Has(gst.DeltaUnit|gst.Discont) || !buffers[0].Has(gst.Discont) {
		t.Errorf("%d buffers, and the fourth has the PTS %v and the flags %x", len(buffers), buffers[3].PTS, buffers[3].Flags)
	}
}

func TestTheDemuxerIsFoundByType(t *testing.T) {
	p := gsttest.New(t, "filesrc location=%s ! decodebin ! video/x-raw", testfiles.Sample(t, "v3c/pointcloud.v3c"))
	if frames := p.Run(); len(frames) != 24 && len(frames) != 48 {
		t.Errorf("%d pictures", len(frames))
	}
}

func TestWrongFilesAreErrors(t *testing.T) {
	cloud := testfiles.Sample(t, "v3c/pointcloud.v3c")
	for want, source := range map[string]string{
		"empty":             vt.File(t, nil) + " ! v3cdemux",
		"start code":        testfiles.Sample(t, "v3c/reordered.265") + " ! v3cdemux",
		"text":              testfiles.Sample(t, "MANIFEST.tsv") + " ! v3cdemux",
		"the limit is 9000": cloud + " ! v3cdemux max-size-bytes=9000",
	} {
		err := gsttest.New(t, "filesrc location=%s ! video/x-atlas", source).Try()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestACutFileGivesWhatWasWhole(t *testing.T) {
	stream := testfiles.Read(t, testfiles.Sample(t, "v3c/pointcloud.v3c"))
	p := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.attribute_0 ! identity", vt.File(t, stream[:len(stream)-1]))
	if n, warnings := len(p.Run()), p.Warnings(); n != 47 || len(warnings) != 1 || !strings.Contains(warnings[0], "cut off") {
		t.Errorf("%d of 48 pictures, and the warnings %q", n, warnings)
	}
}

func TestAnErrorIsPostedOnce(t *testing.T) {
	p := gsttest.New(t, "v3cdemux").Start("video/x-v3c")
	flow := p.TryPush(gsttest.Buffer{Data: []byte("this is not a sample stream")})
	if p.In.PushEvent(gst.NewEOS()); flow == nil || len(p.Errors()) != 1 {
		t.Errorf("the flow is %v, and the errors are %q", flow, p.Errors())
	}
}

// groupsOf gives the sample's three groups of eight frames, each as it would leave v3cmux.
func groupsOf(t *testing.T) (groups [][]byte) {
	for units := range slices.Chunk(vt.PointCloud(t), 5) {
		groups = append(groups, vt.Write(4, units...)[min(len(groups), 1):]) // only the first has the stream's header
	}
	return groups
}

func TestAGroupKeepsItsTimeAndItsRate(t *testing.T) {
	p := gsttest.New(t, "identity name=out v3cdemux name=d d.occupancy_0 ! out.").Start("video/x-v3c,framerate=10/1")
	for i, group := range groupsOf(t) {
		start := []time.Duration{0, 800 * time.Millisecond, 5 * time.Second}[i]
		frames := p.Push(gsttest.Buffer{Data: group, Timing: gst.Timing{PTS: start, DTS: start}}).Take()
		if len(frames) != 8 || frames[0].PTS != start || frames[1].PTS != start+400*time.Millisecond {
			t.Fatalf("group %d gives %d frames: %v", i, len(frames), frames[:min(len(frames), 1)])
		}
	}
}

func TestNoGroupFromAPipeWaitsForTheNext(t *testing.T) {
	p := gsttest.New(t, "identity name=out v3cdemux name=d d.occupancy_0 ! out.").Start("video/x-v3c")
	for i, group := range groupsOf(t) {
		if frames := p.Push(gsttest.Buffer{Data: group, Timing: gst.Timing{PTS: gst.NoTime, DTS: gst.NoTime}}).Take(); len(frames) != 8 {
			t.Fatalf("group %d gives %d frames", i, len(frames))
		}
	}
}
