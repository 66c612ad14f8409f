package peers_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// announce prepares a sender and has it write its SDP file. Nothing is sent until send is called.
func announce(t *testing.T, source, pay string) (path string, send func()) {
	t.Helper()
	path, port := filepath.Join(t.TempDir(), "stream.sdp"), gsttest.FreePorts(t, 2)
	sender := gsttest.New(t, "%s ! %s ! sdpwrite location=%s ! udpsink host=127.0.0.1 port=%d", source, pay, path, port)
	return path, prerolled(t, sender, port)
}

// prerolled pauses a sender, and gives a function that plays it once its port has a listener.
func prerolled(t *testing.T, sender *gsttest.Pipeline, port int) (send func()) {
	t.Helper()
	if !sender.SetState(gst.Paused) || !sender.AwaitState(gsttest.Timeout) {
		t.Fatal(sender.Errors())
	}
	return func() {
		t.Helper()
		gsttest.AwaitListener(t, port)
		sender.Run()
	}
}

func TestReceiversOfAnSDPFile(t *testing.T) {
	t.Parallel()
	for name, receiver := range map[string]string{
		"sdpdemux and decodebin": "filesrc location=%s ! sdpdemux timeout=0 ! decodebin caps=%s ! appsink name=out",
		"playbin":                `playbin uri=sdp://%s video-sink="appsink caps=%s" flags=video+native-video`,
	} {
		t.Run(name, func(t *testing.T) {
			forEachFormat(t, func(t *testing.T, f format) {
				want := f.frames(t, f.source(t))
				path, send := announce(t, f.source(t), f.pay)
				player := start(t, "player.py", fmt.Sprintf(receiver, path, f.caps))
				send()
				player.expectFrames(want)
				player.expectLine("element " + f.depay)
				f.checkCaps(t, player)
			})
		})
	}
}

func TestTheStockVP9DepayloaderStaysTheDefault(t *testing.T) {
	t.Parallel()
	path, send := announce(t, vp9.source(t), vp9.pay)
	player := startWith(t, "GST_PLUGIN_FEATURE_RANK=", "player.py",
		"filesrc location="+path+" ! sdpdemux timeout=0 ! decodebin caps=video/x-vp9 ! appsink name=out")
	send()
	player.expectFrames(testfiles.IVF(t, testfiles.Sample(t, vp9.sample)))
	player.expectLine("element rtpvp9depay")
}

// pictureSums reads the checksums from the output of FFmpeg's framemd5.
func pictureSums(t *testing.T, out string) (sums []string) {
	t.Helper()
	for line := range strings.Lines(out) {
		if strings.HasPrefix(line, "0,") {
			sums = append(sums, line[strings.LastIndex(line, " "):])
		}
	}
	if len(sums) == 0 {
		t.Fatalf("FFmpeg decoded nothing:\n%s", out)
	}
	return sums
}

func decodeWithFFmpeg(t *testing.T, input string) func() string {
	const options = "-nostdin -v error -protocol_whitelist file,udp,rtp -probesize 32 -threads 1 -i %s -vsync passthrough -frames:v 60 -f framemd5 -"
	return background(t, gsttest.Command(t, "ffmpeg", strings.Fields(fmt.Sprintf(options, input))...))
}

func TestFFmpegDecodesOurVP9(t *testing.T) {
	t.Parallel()
	for sample, properties := range map[string]string{
		"plain.ivf": "", "profile2.ivf": "", "altref.ivf": "", "l1t3.ivf": "",
		// FFmpeg reads the layer indices of an early draft, so it can be sent none.
		"l3t3.ivf": "split-superframes=false",
	} {
		t.Run(sample, func(t *testing.T) {
			t.Parallel()
			file := testfiles.Sample(t, "vp9/"+sample)
			path, send := announce(t, vp9.sourceOf(file), vp9.pay+" "+properties)
			expectFFmpegToShow(t, file, path, send)
		})
	}
}

// expectFFmpegToShow plays a description while a file is sent, and compares the pictures with the file's.
func expectFFmpegToShow(t *testing.T, file, description string, send func()) {
	t.Helper()
	wait := decodeWithFFmpeg(t, description)
	send()
	if got, want := pictureSums(t, wait()), pictureSums(t, decodeWithFFmpeg(t, file)()); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%d pictures differ from the file's %d", len(got), len(want))
	}
}

func TestWeReceiveFFmpegsVP9(t *testing.T) {
	t.Parallel()
	file, path, port := testfiles.Sample(t, vp9.sample), filepath.Join(t.TempDir(), "ffmpeg.sdp"), gsttest.FreePorts(t, 2)
	player := start(t, "player.py", fmt.Sprintf("udpsrc address=127.0.0.1 port=%d buffer-size=1000000 "+
		"caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9 ! gortpvp9depay ! appsink name=out", port))
	gsttest.AwaitListener(t, port)
	const options = "-nostdin -v error -re -i %s -c copy -strict experimental -sdp_file %s -f rtp rtp://127.0.0.1:%d"
	background(t, gsttest.Command(t, "ffmpeg", strings.Fields(fmt.Sprintf(options, file, path, port))...))()
	for i, want := range testfiles.IVF(t, file) {
		if got, key := player.frame(); !bytes.Equal(got, want) || key != (i%30 == 0) {
			t.Fatalf("frame %d: %d bytes, key %v", i, len(got), key)
		}
	}
	if s, err := sdp.ReadFile(path); err != nil || s.Media[0].Port != port || s.Media[0].Formats[0].Encoding != "VP9" {
		t.Errorf("FFmpeg's SDP reads as %+v, %v", s, err)
	}
}

func TestCtrlCEndsGstLaunchCleanly(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		want := bytes.Join(f.frames(t, f.source(t))[:3], nil)
		out := filepath.Join(t.TempDir(), "out")
		cmd := gsttest.Launcher(t, "-e %s ! %s ! %s ! identity sync=true ! filesink buffer-mode=unbuffered location=%s",
			f.longSource(t), f.pay, f.depay, out)
		wait := background(t, cmd)
		gsttest.Await(t, "three frames", func() bool {
			data, _ := os.ReadFile(out)
			return bytes.HasPrefix(data, want)
		})
		if err := cmd.Process.Signal(os.Interrupt); err != nil {
			t.Fatal(err)
		}
		if text := wait(); !strings.Contains(text, "Forcing EOS") || !strings.Contains(text, "Got EOS") {
			t.Error(text)
		}
	})
}
