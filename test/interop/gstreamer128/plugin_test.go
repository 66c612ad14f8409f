//go:build interop

// Package gstreamer128 runs the plugin file that was built here in GStreamer 1.28.
package gstreamer128

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/testfiles"
)

func TestPluginLoads(t *testing.T) {
	if version := gst128.Launch(t, "--version"); !strings.Contains(version, "GStreamer 1.28") {
		t.Fatal(version)
	}
	out, err := gst128.Command(t, "gst-inspect-1.0", "gortp").CombinedOutput()
	if err != nil || !strings.Contains(string(out), "rtpvvcdepay") {
		t.Errorf("%v\n%s", err, out)
	}
}

// Left to itself, the package solver mixes plugin sets of different releases.
func TestEveryPluginSetIsOfTheRelease(t *testing.T) {
	for _, plugin := range []string{"playback", "rtpmanager", "videoparsersbad", "libav"} {
		out, err := gst128.Command(t, "gst-inspect-1.0", plugin).Output()
		if err != nil || !regexp.MustCompile(`Version +1\.28\.`).Match(out) {
			t.Errorf("%s: %v\n%.500s", plugin, err, out)
		}
	}
}

func TestSamplesDecodeAsFFmpegDecodesTheFile(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Sample(t, "vvc/*.266")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			want := gst128.FFmpegPictures(t, path, "-f", "vvc")
			got := gst128.Decode(t, "filesrc location=%s ! vvcparse framerate=30/1 ! rtpvvcpay mtu=300 ! rtpvvcdepay ! avdec_h266", path)
			if len(got) != 60 || !slices.Equal(gst128.Sums(got), gst128.Sums(want)) {
				t.Fatalf("%d pictures differ from the file's %d", len(got), len(want))
			}
			for i := 1; i < len(got); i++ {
				if step := got[i].PTS - got[i-1].PTS; (step - time.Second/30).Abs() > time.Millisecond {
					t.Errorf("picture %d comes %v after the one before", i, step)
				}
			}
		})
	}
}
