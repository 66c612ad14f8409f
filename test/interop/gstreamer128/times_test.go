//go:build interop

package gstreamer128

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/framer"
	"gortp/test/kit/framertest"
	"gortp/test/kit/gst128"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

const picturePeriod = time.Second / 30

// received is a receiver whose jitter buffer takes each packet's DTS for its
// arrival. So it bends the times as it does on a network, without the wait.
func received(path, sender, jitterBuffer string) string {
	return fmt.Sprintf("filesrc location=%s ! vvcparse framerate=30/1 ! rtpvvcpay %s ! rtpjitterbuffer %s ! rtpvvcdepay", path, sender, jitterBuffer)
}

// looped writes a sample several times over.
func looped(t *testing.T, name string, times int) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "looped.266")
	if err := os.WriteFile(path, bytes.Repeat(testfiles.Read(t, testfiles.Sample(t, "vvc/"+name+".266")), times), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// wantShown checks that every picture is there, at an even pace.
func wantShown(t *testing.T, got, want []gst128.Picture, period time.Duration) {
	t.Helper()
	if len(want) == 0 || !slices.Equal(gst128.Sums(got), gst128.Sums(want)) {
		t.Fatalf("%d pictures differ from the source's %d", len(got), len(want))
	}
	for i := 1; i < len(got); i++ {
		if step := got[i].PTS - got[i-1].PTS; (step - period).Abs() > period/100+time.Millisecond {
			t.Fatalf("picture %d comes %v after the one before, want %v", i, step, period)
		}
	}
}

func wantLength(t *testing.T, path string, want time.Duration) {
	t.Helper()
	if got := gst128.Duration(t, path); (got - want).Abs() > want/100+5*time.Millisecond {
		t.Errorf("the file lasts %v, want %v", got, want)
	}
}

func record(t *testing.T, receiver, muxer string) (file string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "recording")
	gst128.Launch(t, "%s ! %s ! filesink location=%s", receiver, muxer, file)
	return file
}

func TestReorderedPicturesAreWatchedAndRecorded(t *testing.T) {
	path := testfiles.Sample(t, "vvc/randomaccess.266")
	want := gst128.FFmpegPictures(t, path, "-f", "vvc")
	wantShown(t, gst128.Decode(t, "%s ! h266parse ! avdec_h266", received(path, "", "")), want, picturePeriod)
	for name, c := range map[string]struct{ jitterBuffer, muxer string }{
		"MP4":                {"", "mp4mux"},
		"MP4 with a parser":  {"mode=none", "h266parse ! mp4mux"},
		"MP4 from later on":  {"ts-offset=5000000000", "mp4mux"},
		"Matroska":           {"", "matroskamux"},
		"a transport stream": {"", "mpegtsmux"},
	} {
		t.Run(name, func(t *testing.T) {
			file := record(t, received(path, "", c.jitterBuffer), c.muxer)
			wantShown(t, gst128.FFmpegPictures(t, file), want, picturePeriod)
			wantLength(t, file, time.Duration(len(want))*picturePeriod)
		})
	}
}

func TestLeadingPicturesAreWatchedAndRecorded(t *testing.T) {
	// The sample's second IDR picture has 15, which can be decoded.
	whole, err := framertest.Split(framer.VVC, testfiles.Read(t, testfiles.Sample(t, "vvc/slices.266")))
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "leading.266")
	if err := os.WriteFile(path, naltest.VVC.Join(slices.Concat(whole[17:]...)...), 0o644); err != nil {
		t.Fatal(err)
	}
	want := gst128.FFmpegPictures(t, path, "-f", "vvc")
	if len(want) != 43 {
		t.Fatalf("the source has %d pictures", len(want))
	}
	receiver := received(path, "", "")
	wantShown(t, gst128.Decode(t, "%s ! h266parse ! avdec_h266", receiver), want, picturePeriod)
	wantShown(t, gst128.FFmpegPictures(t, record(t, receiver, "matroskamux")), want, picturePeriod)
	wantShown(t, gst128.FFmpegPictures(t, record(t, receiver, "mpegtsmux")), want, picturePeriod)
	for _, source := range []string{receiver, "filesrc location=" + path + " ! vvcparse framerate=30/1"} {
		file := record(t, source, "mp4mux")
		wantShown(t, gst128.FFmpegPictures(t, file), want, picturePeriod)
		wantLength(t, file, time.Duration(len(want))*picturePeriod)
		for _, reader := range []string{"h266parse", "vvcparse", "rtpvvcpay ! rtpvvcdepay"} {
			wantShown(t, gst128.Decode(t, "filesrc location=%s ! qtdemux ! %s ! avdec_h266", file, reader), want, picturePeriod)
		}
		dir := t.TempDir()
		gst128.Launch(t, "%s ! splitmuxsink location=%s/%%d.mp4", source, dir)
		wantShown(t, gst128.FFmpegPictures(t, dir+"/0.mp4"), want, picturePeriod)
	}
}

func TestAThinnedStreamIsRecordedWhole(t *testing.T) {
	path := testfiles.Sample(t, "vvc/slices.266")
	all := gst128.FFmpegPictures(t, path, "-f", "vvc")
	for layer, step := range map[int]int{0: 16, 2: 4} {
		var want []gst128.Picture
		for i := 0; i < len(all); i += step {
			want = append(want, all[i])
		}
		file := record(t, received(path, fmt.Sprint("max-temporal-layer=", layer), "mode=none"), "mp4mux")
		wantShown(t, gst128.FFmpegPictures(t, file), want, time.Duration(step)*picturePeriod)
	}
}

func TestSegmentsKeepEveryPicture(t *testing.T) {
	for _, name := range []string{"lowdelay", "paramsets-once"} {
		path, dir := looped(t, name, 3), t.TempDir()
		gst128.Launch(t, "%s ! splitmuxsink max-size-time=500000000 location=%s/%%d.mp4", received(path, "", ""), dir)
		segments := testfiles.Glob(t, dir+"/*.mp4")
		var got []gst128.Picture
		for _, segment := range segments {
			got = append(got, gst128.FFmpegPictures(t, segment)...)
		}
		if want := gst128.FFmpegPictures(t, path, "-f", "vvc"); len(segments) < 4 || !slices.Equal(gst128.Sums(got), gst128.Sums(want)) {
			t.Errorf("%s: %d segments have %d of %d pictures", name, len(segments), len(got), len(want))
		}
	}
}
