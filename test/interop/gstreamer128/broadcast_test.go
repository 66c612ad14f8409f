//go:build interop

package gstreamer128

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

const broadcast = recipes.Page("docs/broadcast.md")

// loopedFolder makes a Folder whose in.266 is the usual one, so many times over.
func loopedFolder(t *testing.T, turns int) recipes.Folder {
	t.Helper()
	folder := recipes.NewFolder(t)
	folder.Link("in.266", looped(t, "randomaccess", turns))
	return folder
}

// interrupt stops a receiver with Ctrl-C.
func interrupt(t *testing.T, receiver *exec.Cmd) {
	t.Helper()
	_ = receiver.Process.Signal(os.Interrupt)
	if err := receiver.Wait(); err != nil {
		t.Fatal(err)
	}
}

func awaitSize(t *testing.T, path string, size int) {
	t.Helper()
	gsttest.Await(t, "the pictures", func() bool {
		info, err := os.Stat(path)
		return err == nil && info.Size() >= int64(size)
	})
}

func TestTheRecipesForMPEGTS(t *testing.T) {
	t.Parallel()
	folder, blocks := loopedFolder(t, 5), broadcast.Blocks(t, "MPEG-TS in and out, with sound")
	gst128.Launch(t, "mpegtsmux name=m ! filesink location=%s filesrc location=%s ! vvcparse ! queue ! m. "+
		"audiotestsrc samplesperbuffer=4800 num-buffers=100 ! audio/x-raw,rate=48000 ! avenc_aac ! aacparse ! queue ! m.",
		folder.Path("in.ts"), folder.Path("in.266"))
	first := gst128.Use(t, folder.Command(blocks[0])) // to nobody, for the SDP file
	recipes.Start(t, first)
	gsttest.Await(t, "the SDP file", func() bool {
		description, _ := os.ReadFile(folder.Path("programme.sdp"))
		return bytes.Count(description, []byte("\nm=")) == 2
	})
	interrupt(t, first)

	receiver := gst128.Use(t, folder.Command(blocks[1]))
	recipes.Start(t, receiver)
	gsttest.AwaitListener(t, folder.Port+3)
	recipes.Start(t, gst128.Use(t, folder.Command(blocks[0])))
	awaitSize(t, folder.Path("out.ts"), len(testfiles.Read(t, folder.Path("in.ts")))*2/3)
	interrupt(t, receiver)

	expectPictures(t, folder, gst128.FFmpegPictures(t, folder.Path("out.ts")), 150)
	const second = 48000
	sound, err := gst128.Command(t, "ffmpeg", "-nostdin", "-v", "error", "-i", folder.Path("out.ts"), "-ac", "1", "-f", "u8", "-").Output()
	if err != nil || len(sound) < 5*second || bytes.Count(sound, []byte{128}) > len(sound)/10 {
		t.Errorf("%d samples of sound, of which %d are silent: %v", len(sound), bytes.Count(sound, []byte{128}), err)
	}
}

// expectPictures checks that the first pictures are those of in.266.
func expectPictures(t *testing.T, folder recipes.Folder, got []gst128.Picture, count int) {
	t.Helper()
	want := gst128.FFmpegPictures(t, folder.Path("in.266"), "-f", "vvc")
	for i := range count {
		if i >= len(got) || got[i].MD5 != want[i].MD5 {
			t.Fatalf("picture %d is wrong or missing; %d came", i, len(got))
		}
	}
}

func TestTheRecipesForLipSync(t *testing.T) {
	t.Parallel()
	const judged = 14 * time.Second // into the programme
	folder, blocks := loopedFolder(t, 8), broadcast.Blocks(t, "Lip sync through rtpbin")
	gst128.Launch(t, "qtmux name=m ! filesink location=%s filesrc location=%s ! vvcparse ! queue ! m. "+
		"audiotestsrc samplesperbuffer=4410 num-buffers=160 ! audio/x-raw,rate=44100 ! queue ! m.",
		folder.Path("in.mp4"), folder.Path("in.266"))
	const teller = "multifilesink location=last post-messages=true name="
	code := strings.NewReplacer("gst-launch-1.0", "gst-launch-1.0 -m", "autovideosink", teller+"shown", "autoaudiosink", teller+"heard")
	recipes.Start(t, gst128.Use(t, folder.Command(code.Replace(blocks[0])+" >log")))
	for port := range 4 {
		gsttest.AwaitListener(t, folder.Port+port)
	}
	recipes.Start(t, gst128.Use(t, folder.Command(blocks[1])))

	var shown, heard time.Duration
	gsttest.Await(t, "the programme", func() bool {
		time.Sleep(time.Second)
		log := string(testfiles.Read(t, folder.Path("log")))
		pictures := timesAt(log, "shown")
		heard = timeOfSound(log, judged)
		if i := int(judged * 30 / time.Second); i < len(pictures) {
			shown = pictures[i]
		}
		return shown > 0 && heard > 0
	})
	t.Logf("the picture is shown at %v, and its sound is heard at %v", shown, heard)
	if (shown - heard).Abs() > 40*time.Millisecond {
		t.Fail()
	}
}

var soundBuffer = regexp.MustCompile(`element "heard" .*running-time=\(guint64\)(\d+), duration=\(guint64\)(\d+),`)

// timeOfSound gives the running time at which a place in the sound was played, or 0.
func timeOfSound(log string, place time.Duration) time.Duration {
	for _, match := range soundBuffer.FindAllStringSubmatch(log, -1) {
		at, _ := time.ParseDuration(match[1] + "ns")
		length, _ := time.ParseDuration(match[2] + "ns")
		if place < length {
			return at + place
		}
		place -= length
	}
	return 0
}

// relay passes datagrams from one loopback port to another, and answers back, until the
// test ends. It drops those for which lose, given each with a count from 1, is true.
func relay(t *testing.T, from, to int, lose func([]byte, int) bool) {
	t.Helper()
	loopback := net.IPv4(127, 0, 0, 1)
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback, Port: from})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	go func() {
		receiver := &net.UDPAddr{IP: loopback, Port: to}
		var sender *net.UDPAddr
		data := make([]byte, 2000)
		for count := 0; ; {
			n, source, err := socket.ReadFromUDP(data)
			if err != nil {
				return
			}
			if source.Port == to {
				_, _ = socket.WriteToUDP(data[:n], sender)
				continue
			}
			sender = source
			if count++; !lose(data[:n], count) {
				_, _ = socket.WriteToUDP(data[:n], receiver)
			}
		}
	}()
}

func TestTheRecipesForLinksRepairLoss(t *testing.T) {
	t.Parallel()
	for _, link := range []struct {
		heading string
		ports   []int // from the first
		// system says to use the system's GStreamer, since conda-forge's has no SRT.
		system bool
	}{{"SRT", []int{0}, true}, {"RIST", []int{0, 1}, false}, {"SMPTE 2022-1", []int{0, 2, 4}, false}} {
		t.Run(link.heading, func(t *testing.T) {
			t.Parallel()
			sending, receiving, blocks := loopedFolder(t, 5), recipes.NewFolder(t), broadcast.Blocks(t, link.heading)
			receiver, sender := receiving.Command(blocks[0]), sending.Command(blocks[1])
			if !link.system {
				gst128.Use(t, receiver)
				gst128.Use(t, sender)
			}
			recipes.Start(t, receiver)
			var lost atomic.Int32
			for _, port := range link.ports {
				gsttest.AwaitListener(t, receiving.Port+port)
				relay(t, sending.Port+port, receiving.Port+port, func(packet []byte, count int) bool {
					// RIST's repairs have an odd SSRC. ristsrc asks for some packets so seldom that chance could take them all.
					repair := link.heading == "RIST" && packet[11]%2 == 1
					return port == 0 && count > 100 && count%41 == 0 && !repair && lost.Add(1) > 0
				})
			}
			recipes.Start(t, sender)
			awaitSize(t, receiving.Path("out.266"), len(testfiles.Read(t, sending.Path("in.266")))*2/3)
			interrupt(t, receiver)
			expectPictures(t, sending, gst128.FFmpegPictures(t, receiving.Path("out.266"), "-f", "vvc"), 180)
			if lost.Load() < 3 {
				t.Errorf("only %d packets were lost", lost.Load())
			}
		})
	}
}
