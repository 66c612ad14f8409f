package gortpsink_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pion/rtcp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

var components = []string{"atlas_0", "occupancy_0", "geometry_0", "attribute_0"}

// describeCloud gives the SDP of a pipeline that has the demuxer d and the sink s.
func describeCloud(t *testing.T, port int, links string) string {
	t.Helper()
	location := filepath.Join(t.TempDir(), "s.sdp")
	gsttest.New(t, "filesrc location=%s ! v3cdemux name=d framerate=200/1 %s gortpsink name=s port=%d bundle=true sdp-location=%s",
		testfiles.Sample(t, "v3c/pointcloud.v3c"), links, port, location).Run()
	return string(testfiles.Read(t, location))
}

// withOurPayloadTypes turns rtpv3csink's types, from 96 and for repairs from 112, into gortpsink's pairs.
func withOurPayloadTypes(description string) string {
	var pairs []string
	for i := range 16 {
		for _, form := range []string{"AVPF %[1]d %[2]d", ":%[1]d ", ":%[2]d ", "apt=%[1]d"} {
			pairs = append(pairs, fmt.Sprintf(form, 96+i, 112+i), fmt.Sprintf(form, 96+2*i, 97+2*i))
		}
	}
	return strings.NewReplacer(pairs...).Replace(description)
}

func TestComponentsAreDescribedAsRtpv3csinkDoes(t *testing.T) {
	t.Parallel()
	port, location := gsttest.FreePorts(t, 2), filepath.Join(t.TempDir(), "s.sdp")
	gsttest.New(t, "filesrc location=%s ! rtpv3csink framerate=200/1 port=%d bundle=true sdp-location=%s",
		testfiles.Sample(t, "v3c/pointcloud.v3c"), port, location).Run()
	want := withOurPayloadTypes(string(testfiles.Read(t, location)))

	var unnamed, named, encoded string
	for i, name := range components {
		unnamed += fmt.Sprintf("d.%s ! s. ", name)
		named += fmt.Sprintf("d.%s ! s.%[1]s ", name)
		if i == 0 {
			encoded = named
			continue
		}
		// As from an encoder, whose caps do not say which component it makes.
		encoded += fmt.Sprintf("d.%s ! capssetter replace=true caps=video/x-h265,stream-format=byte-stream,alignment=au,framerate=200/1 ! s.%[1]s ", name)
	}
	for _, links := range []string{unnamed, named} {
		if got := describeCloud(t, port, links); got != want {
			t.Errorf("%s gives\n%s\nin place of\n%s", links, got, want)
		}
	}
	got := describeCloud(t, port, encoded)
	for line := range strings.Lines(want) {
		if (strings.HasPrefix(line, "a=v3cfmtp") || strings.HasPrefix(line, "a=group")) && !strings.Contains(got, line) {
			t.Errorf("%q is not in\n%s", line, got)
		}
	}
}

func TestAllEncodersAreAskedWhenOneComponentNeedsAKeyFrame(t *testing.T) {
	t.Parallel()
	cloud := testfiles.Sample(t, "v3c/pointcloud.v3c")
	frames := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d d.geometry_0 ! identity", cloud).Run()
	port := gsttest.FreePorts(t, 4)
	atlas := listen(t, port)
	sender := gsttest.New(t, "filesrc location=%s ! v3cdemux name=d framerate=1/1 d.atlas_0 ! s.sink_0 identity ! s.sink_1 gortpsink name=s port=%d", cloud, port)
	delete(frames[0].Caps.Fields, "framerate")
	sender.Start(frames[0].Caps.String()).Push(frames[:2]...)
	atlas.say(&rtcp.PictureLossIndication{SenderSSRC: 1, MediaSSRC: atlas.awaitFrames(1)[0].media.SSRC})
	gsttest.Await(t, "the request", func() bool { return sender.KeyRequests() != nil })
	sender.SetState(gst.Null)
}
