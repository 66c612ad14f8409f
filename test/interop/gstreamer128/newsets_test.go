//go:build interop

package gstreamer128

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gortp/test/kit/gst128"
	"gortp/test/kit/testfiles"
)

func TestARecordingOutlastsNewParameterSets(t *testing.T) {
	for name, source := range map[string]func(*testing.T) string{
		"a new PPS": func(t *testing.T) string { return testfiles.Corpus(t, "vvc/PPS_B_Bytedance_1.bit") },
		// The size stays, and the level and the rate change.
		"other encoders": func(t *testing.T) string {
			var stream []byte
			for _, sample := range []string{"slices", "randomaccess"} {
				stream = append(stream, testfiles.Read(t, testfiles.Sample(t, "vvc/"+sample+".266"))...)
			}
			path := filepath.Join(t.TempDir(), "joined.266")
			if err := os.WriteFile(path, stream, 0o600); err != nil {
				t.Fatal(err)
			}
			return path
		},
	} {
		t.Run(name, func(t *testing.T) {
			path := source(t)
			want := gst128.Sums(gst128.FFmpegPictures(t, path, "-f", "vvc"))
			for _, chain := range []string{"vvcparse", "vvcparse ! rtpvvcpay ! rtpvvcdepay"} {
				for _, muxer := range []string{"mp4mux", "matroskamux", "mpegtsmux"} {
					file := record(t, "filesrc location="+path+" ! "+chain, muxer)
					if got := gst128.Sums(gst128.FFmpegPictures(t, file)); len(want) == 0 || !slices.Equal(got, want) {
						t.Errorf("%s ! %s: FFmpeg shows %d pictures, which are not the source's %d", chain, muxer, len(got), len(want))
					}
					if muxer != "mp4mux" {
						continue
					}
					if got := gst128.Decode(t, "filesrc location=%s ! qtdemux ! avdec_h266", file); len(got) != len(want) {
						t.Errorf("%s: GStreamer shows %d of %d pictures", chain, len(got), len(want))
					}
				}
			}
		})
	}
}
