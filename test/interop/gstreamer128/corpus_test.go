//go:build interop

package gstreamer128

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

// chosenStreams is how many raw streams are recorded, unless GORTP_ALL_STREAMS is set.
const chosenStreams = 8

// streamsToRecord lists single-layer VVC files: a seeded choice of the raw ones, and all that are in containers, as DVB's are.
func streamsToRecord(t *testing.T) (paths []string) {
	t.Helper()
	for _, s := range testfiles.VVCCorpus(t) {
		if s.Pictures == s.AccessUnits {
			paths = append(paths, s.Path)
		}
	}
	paths = append(paths, testfiles.Glob(t, testfiles.Corpus(t, "field/*.266"))...)
	if os.Getenv("GORTP_ALL_STREAMS") == "" {
		rand.New(rand.NewPCG(9328, 0)).Shuffle(len(paths), func(i, j int) { paths[i], paths[j] = paths[j], paths[i] })
		paths = paths[:chosenStreams]
	}
	for _, pattern := range []string{"vvc/*.ts", "vvc/*.mp4", "vvc/*.mkv"} {
		paths = append(paths, testfiles.Glob(t, testfiles.Corpus(t, pattern))...)
	}
	return paths
}

// rawStream gives a file that the README's sender can read. FFmpeg takes the stream out of a container.
func rawStream(t *testing.T, path string) string {
	t.Helper()
	if !slices.Contains([]string{".ts", ".mp4", ".mkv"}, filepath.Ext(path)) {
		return path
	}
	raw := filepath.Join(t.TempDir(), "raw.266")
	if out, err := gst128.Command(t, "ffmpeg", "-nostdin", "-i", path, "-map", "v", "-c", "copy", "-f", "vvc", raw).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return raw
}

// tries allows for a machine that stands still. A default socket holds 8 ms of a paced key frame, so it
// overflows by chance then. A sender that does not pace makes it overflow every time.
const tries = 4

// carry runs a sender into a receiver, and tells whether the receiver's socket took every packet.
func carry(t *testing.T, folder recipes.Folder, send, receive string) bool {
	t.Helper()
	receiver := gst128.Use(t, folder.Command(receive))
	recipes.Start(t, receiver)
	gsttest.AwaitListener(t, folder.Port)
	runRecipe(t, folder, send)
	time.Sleep(500 * time.Millisecond) // for the last packets to leave the socket
	overflowed := gsttest.Overflowed(folder.Port)
	interrupt(t, receiver)
	return !overflowed
}

// The streams go one at a time, so that no decoder keeps a receiver from its socket.
func TestOtherPeoplesStreamsRecordWhole(t *testing.T) {
	const sample = "testdata/vvc/randomaccess.266"
	started := recipes.Page("README.md").Blocks(t, "Getting started")
	send := started[slices.IndexFunc(started, func(code string) bool { return strings.Contains(code, sample) })]
	send = strings.Replace(send[strings.LastIndex(send, "gst-launch-1.0"):], sample, "in.266", 1)
	record := recipes.Blocks(t, "Record")[0]
	_, recording, _ := strings.Cut(record, "filesink location=")
	recording = strings.Fields(recording)[0]

	for _, path := range streamsToRecord(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			folder := recipes.NewFolder(t)
			folder.Link("in.266", rawStream(t, path))
			want := gst128.Sums(gst128.FFmpegPictures(t, folder.Path("in.266"), "-f", "vvc"))
			if len(want) == 0 {
				t.Skip("FFmpeg does not decode it")
			}
			for try := 1; !carry(t, folder, send, record); try++ {
				if try == tries {
					t.Fatalf("the receiver's socket overflowed %d times running", tries)
				}
			}

			got := gst128.Sums(gst128.FFmpegPictures(t, folder.Path(recording)))
			if !slices.Equal(got, want) {
				right := slices.DeleteFunc(slices.Clone(got), func(sum string) bool { return !slices.Contains(want, sum) })
				t.Errorf("%s has %d pictures, of which %d are among the source's %d", recording, len(got), len(right), len(want))
			}
		})
	}
}
