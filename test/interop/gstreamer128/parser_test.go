//go:build interop

package gstreamer128

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestTheParserWritesAndReadsContainers(t *testing.T) {
	for _, c := range []struct{ sample, muxer, demuxer string }{
		{"randomaccess.266", "mp4mux", "qtdemux"},
		{"slices.266", "mp4mux", "qtdemux"},
		{"paramsets-once.266", "video/x-h266,stream-format=vvc1 ! mp4mux", "qtdemux"},
		{"randomaccess.266", "matroskamux", "matroskademux"},
		{"randomaccess.266", "mpegtsmux", "tsdemux"},
	} {
		t.Run(c.sample+" "+c.demuxer, func(t *testing.T) {
			sample := testfiles.Sample(t, "vvc/"+c.sample)
			want := gst128.Sums(gst128.FFmpegPictures(t, sample, "-f", "vvc"))
			file, raw := filepath.Join(t.TempDir(), "container"), filepath.Join(t.TempDir(), "raw.266")

			gst128.Launch(t, "filesrc location=%s ! vvcparse framerate=30/1 ! %s ! filesink location=%s", sample, c.muxer, file)
			pictures := gst128.FFmpegPictures(t, file)
			if !slices.Equal(gst128.Sums(pictures), want) {
				t.Fatalf("FFmpeg shows %d pictures of the file, and %d of the sample", len(pictures), len(want))
			}
			for i, picture := range pictures {
				if at := picture.PTS - pictures[0].PTS; (at - time.Duration(i)*time.Second/30).Abs() > 2*time.Millisecond {
					t.Fatalf("picture %d is shown at %v", i, at)
				}
			}

			printed := gst128.Launch(t, "filesrc location=%s ! %s ! vvcparse ! rtpvvcpay ! rtpvvcdepay ! filesink location=%s", file, c.demuxer, raw)
			if got := gst128.Sums(gst128.FFmpegPictures(t, raw, "-f", "vvc")); !slices.Equal(got, want) || strings.Contains(printed, "WARNING") {
				t.Errorf("%d pictures came back, of %d:\n%s", len(got), len(want), printed)
			}
		})
	}
}

func TestH266ParseOnARawFileIsToldOfTheCure(t *testing.T) {
	source := "filesrc location=" + testfiles.Sample(t, "vvc/randomaccess.266")
	if printed := gst128.Launch(t, "%s ! h266parse ! rtpvvcpay ! fakesink", source); strings.Count(printed, "WARNING") != 1 || !strings.Contains(printed, "vvcparse") {
		t.Error(printed)
	}

	// Behind h266parse, vvcparse adds the PTS to the DTS that it is given.
	pictures := gst128.Decode(t, "%s ! h266parse ! vvcparse ! rtpvvcpay ! rtpvvcdepay ! avdec_h266", source)
	for i, picture := range pictures {
		if at := picture.PTS - pictures[0].PTS; len(pictures) != 60 || (at-time.Duration(i)*time.Second/30).Abs() > time.Millisecond {
			t.Fatalf("picture %d of %d is shown at %v", i, len(pictures), at)
		}
	}
}

// The pictures after these streams' later key frames refer to APS from before them.
func TestPicturesAreRightAfterASeek(t *testing.T) {
	for _, pattern := range []string{"APSMULT_A*.bit", "GDR_A*.bit"} {
		path := testfiles.Glob(t, testfiles.Corpus(t, "vvc/"+pattern))[0]
		t.Run(filepath.Base(path), func(t *testing.T) {
			whole := gst128.Sums(gst128.FFmpegPictures(t, path, "-f", "vvc"))
			p := gsttest.New(t, "filesrc location=%s ! vvcparse name=parse", path)
			keys := slices.DeleteFunc(p.Run(), func(b gsttest.Buffer) bool { return b.Has(gst.DeltaUnit) })
			if len(keys) < 2 {
				t.Fatal("the stream has no second key frame")
			}
			p.Element("parse").Seek(keys[1].PTS)
			var rest bytes.Buffer
			for _, b := range p.Run() {
				rest.Write(b.Data)
			}
			file := filepath.Join(t.TempDir(), "rest.266")
			if err := os.WriteFile(file, rest.Bytes(), 0o600); err != nil {
				t.Fatal(err)
			}
			got := gst128.Sums(gst128.FFmpegPictures(t, file, "-f", "vvc"))
			if len(got) == 0 || len(got) >= len(whole) || !slices.Equal(got, whole[len(whole)-len(got):]) {
				t.Errorf("the %d pictures after the seek are not the last of the %d", len(got), len(whole))
			}
		})
	}
}
