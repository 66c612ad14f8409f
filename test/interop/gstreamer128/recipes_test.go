//go:build interop

package gstreamer128

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

func runRecipe(t *testing.T, folder recipes.Folder, code string) {
	t.Helper()
	if out, err := gst128.Use(t, folder.Command(code)).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", code, err, out)
	}
}

// expectLoop checks that pictures are the sample's, over and over from its start, at 30 a second.
func expectLoop(t *testing.T, folder recipes.Folder, pictures []gst128.Picture, least int) {
	t.Helper()
	want := gst128.FFmpegPictures(t, folder.Path("in.266"), "-f", "vvc")
	if len(pictures) < least {
		t.Fatalf("only %d pictures came", len(pictures))
	}
	for i, picture := range pictures[:least] {
		if picture.MD5 != want[i%len(want)].MD5 {
			t.Fatalf("picture %d is wrong", i)
		}
		if step := picture.PTS - pictures[max(i-1, 0)].PTS; i > 0 && (step-time.Second/30).Abs() > 5*time.Millisecond {
			t.Errorf("picture %d is shown %v after the one before", i, step)
		}
	}
}

// receiveLoop runs a receiver with the recipe for a loop, until it has written enough
// to a file. Then it stops the receiver with Ctrl-C.
func receiveLoop(t *testing.T, folder recipes.Folder, code, file string, size int64) {
	t.Helper()
	receiver := gst128.Use(t, folder.Command(code))
	recipes.Start(t, receiver)
	gsttest.AwaitListener(t, folder.Port)
	recipes.Start(t, gst128.Use(t, folder.Command(recipes.Blocks(t, "Send a file in a loop")[0])))
	awaitSize(t, folder.Path(file), int(size))
	interrupt(t, receiver)
}

func TestTheRecipeToWatch(t *testing.T) {
	t.Parallel()
	const pictures, lineSize = 130, len("0:00:00.000000000 \n") + 32
	folder := recipes.NewFolder(t)
	code := strings.Replace(recipes.Blocks(t, "Watch")[0], "autovideosink", gst128.ChecksumSink+" >shown", 1)
	receiveLoop(t, folder, code, "shown", int64((pictures+10)*lineSize))
	expectLoop(t, folder, gst128.ParseChecksums(string(testfiles.Read(t, folder.Path("shown")))), pictures)
}

// At this rate, one picture that the decoder holds outlasts the jitter buffer's latency, as seven do at 30 a second.
func TestPicturesThatTheDecoderHoldsAreNotLate(t *testing.T) {
	t.Parallel()
	const pictures, rate = 6, 3
	folder := recipes.NewFolder(t)
	// A sink forgives a picture's own duration, which the offset takes off.
	sink := fmt.Sprintf("%s sync=true max-lateness=0 ts-offset=%d >shown", gst128.ChecksumSink, -time.Second/rate)
	receiver := gst128.Use(t, folder.Command(strings.Replace(recipes.Blocks(t, "Watch")[0], "autovideosink", sink, 1)))
	recipes.Start(t, receiver)
	gsttest.AwaitListener(t, folder.Port)
	recipes.Start(t, gst128.Launcher(t, "filesrc location=%s ! vvcparse framerate=%d/1 ! rtpvvcpay ! udpsink host=127.0.0.1 port=%d",
		testfiles.Sample(t, "vvc/lowdelay.266"), rate, folder.Port))
	var shown []gst128.Picture
	gsttest.Await(t, "the pictures", func() bool {
		shown = gst128.ParseChecksums(string(testfiles.Read(t, folder.Path("shown"))))
		return len(shown) > pictures
	})
	if span := shown[pictures].PTS - shown[0].PTS; span > (pictures+1)*time.Second/rate {
		t.Errorf("%d pictures take %v, so the sink has dropped some", pictures, span)
	}
}

func TestTheRecipeToRecord(t *testing.T) {
	t.Parallel()
	folder := recipes.NewFolder(t)
	turn := int64(len(testfiles.Read(t, folder.Path("in.266"))))
	receiveLoop(t, folder, recipes.Blocks(t, "Record")[0], "out.mp4", 5*turn/2)
	expectLoop(t, folder, gst128.FFmpegPictures(t, folder.Path("out.mp4")), 120)
}

func TestTheRecipesForMP4(t *testing.T) {
	t.Parallel()
	folder, blocks := recipes.NewFolder(t), recipes.Blocks(t, "Send an MP4 file")
	runRecipe(t, folder, blocks[1])
	runRecipe(t, folder, blocks[2])
	expectLoop(t, folder, gst128.FFmpegPictures(t, folder.Path("in.mp4")), 60)
	want := gst128.Sums(gst128.FFmpegPictures(t, folder.Path("in.266"), "-f", "vvc"))
	if got := gst128.Sums(gst128.FFmpegPictures(t, folder.Path("out.266"), "-f", "vvc")); !slices.Equal(got, want) {
		t.Errorf("%d pictures came out of the MP4 file", len(got))
	}

	const receiver = "gst-launch-1.0 udpsrc port=5004 caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H266 " +
		"! rtpvvcdepay ! filesink buffer-mode=unbuffered location=sent.266"
	recipes.Start(t, folder.Command(receiver))
	gsttest.AwaitListener(t, folder.Port)
	runRecipe(t, folder, blocks[0])
	gsttest.Await(t, "the pictures", func() bool {
		return slices.Equal(gst128.Sums(gst128.FFmpegPictures(t, folder.Path("sent.266"), "-f", "vvc")), want)
	})
}
