package peers_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// announceWithSound is announce for a programme that also has two seconds of Opus.
// Both streams have the default payload type.
func announceWithSound(t *testing.T, f format) (path string, send func()) {
	t.Helper()
	path, port := filepath.Join(t.TempDir(), "programme.sdp"), gsttest.FreePorts(t, 4)
	const out = " ! sdpwrite location=%s ! udpsink host=127.0.0.1 port=%d "
	sender := gsttest.New(t, "%s ! %s"+out+"audiotestsrc num-buffers=100 samplesperbuffer=960 ! audio/x-raw,rate=48000,channels=2 ! opusenc ! rtpopuspay"+out,
		f.source(t), f.pay, path, port, path, port+2)
	if !sender.SetState(gst.Paused) || !sender.AwaitState(gsttest.Timeout) {
		t.Fatal(sender.Errors())
	}
	return path, func() {
		t.Helper()
		gsttest.AwaitListener(t, port)
		gsttest.AwaitListener(t, port+2)
		sender.Run()
	}
}

func TestSDPDemuxTakesAProgrammeWithSound(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		want := f.frames(t, f.source(t))
		path, send := announceWithSound(t, f)
		wave := filepath.Join(t.TempDir(), "sound")
		player := start(t, "player.py", fmt.Sprintf("filesrc location=%s ! sdpdemux name=sdp timeout=0 sdp. ! %s ! appsink name=out async=false "+
			"sdp. ! rtpopusdepay ! opusdec ! filesink async=false buffer-mode=unbuffered location=%s", path, f.depay, wave))
		send()
		player.expectFrames(want)
		const second = 48000 * 2 * 2
		gsttest.Await(t, "the sound", func() bool { return len(testfiles.Read(t, wave)) > 19*second/10 })
	})
}

func TestFFmpegTakesAProgrammeOfVP9AndOpus(t *testing.T) {
	t.Parallel()
	decode := func(options string) func() string {
		const common = "-nostdin -v error -protocol_whitelist file,udp,rtp -threads 1 "
		return background(t, gsttest.Command(t, "ffmpeg", strings.Fields(common+options)...))
	}
	path, send := announceWithSound(t, vp9)
	wave := filepath.Join(t.TempDir(), "sound")
	const pictures = " -map v -vsync passthrough -frames:v 45 -f framemd5 -"
	wait := decode("-probesize 32 -i " + path + pictures + " -map a -t 1.5 -f s16le " + wave)
	send()
	got := pictureSums(t, wait())
	want := pictureSums(t, decode("-i "+testfiles.Sample(t, vp9.sample)+pictures)())
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%d pictures differ from the file's %d", len(got), len(want))
	}
	// The test source gives 440 Hz, so the left channel's sign changes 880 times a second.
	samples, changes := testfiles.Read(t, wave), 0
	for i := 5; i < len(samples); i += 4 {
		if (samples[i]^samples[i-4])&0x80 != 0 {
			changes++
		}
	}
	if seconds := float64(len(samples)) / (4 * 48000); seconds < 1.4 || float64(changes) < 850*seconds || float64(changes) > 950*seconds {
		t.Errorf("%.2f s of sound change sign %d times", seconds, changes)
	}
}
