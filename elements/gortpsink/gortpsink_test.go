package gortpsink_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/gst"
	"gortp/sdp"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestAPlainReceiverGetsEveryFormatInRealTime(t *testing.T) {
	t.Parallel()
	for encoding, c := range map[string]struct{ source, pay, depay string }{
		"H266": {vvcFile(t, "randomaccess.266", "30/1"), "rtpvvcpay config-interval=-1", "rtpvvcdepay"},
		"EVC":  {"filesrc location=" + testfiles.Sample(t, "evc/main.evc") + " ! evcparse framerate=30/1", "rtpevcpay config-interval=-1", "rtpevcdepay"},
		"VP9":  {vp9File(t), "gortpvp9pay", "rtpvp9depay"},
	} {
		t.Run(encoding, func(t *testing.T) {
			t.Parallel()
			want, port := gsttest.New(t, "%s ! %s ! %s", c.source, c.pay, c.depay).Run(), gsttest.FreePorts(t, 2)
			receiver := gsttest.New(t, "udpsrc address=127.0.0.1 port=%d caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=%s"+
				" ! rtpjitterbuffer ! %s", port, encoding, c.depay)
			receiver.SetState(gst.Playing)
			sender, start := gsttest.New(t, "%s ! gortpsink port=%d", c.source, port), time.Now()
			if sender.Run(); time.Since(start) < time.Duration(len(want)-10)*time.Second/30 || sender.Warnings() != nil {
				t.Errorf("%d frames took %v; %q", len(want), time.Since(start), sender.Warnings())
			}
			var got []gsttest.Buffer
			gsttest.Await(t, "all frames", func() bool {
				got = append(got, receiver.Take()...)
				return len(got) >= len(want)
			})
			if !slices.EqualFunc(got, want, func(a, b gsttest.Buffer) bool { return bytes.Equal(a.Data, b.Data) }) {
				t.Error("the frames differ")
			}
		})
	}
}

func TestParameterSetsGoWithEachKeyFrame(t *testing.T) {
	t.Parallel()
	source, keyFrames := vvcFile(t, "paramsets-once.266", "300/1"), 0
	for _, frame := range gsttest.New(t, "%s", source).Run() {
		if !frame.Has(gst.DeltaUnit) {
			keyFrames++
		}
	}
	sender, peer := send(t, source, "")
	sender.Run()
	peer.awaitByes(1)
	const sps = 15
	sets := slices.DeleteFunc(peer.media(96), func(a arrival) bool { return a.media.Payload[1]>>3 != sps })
	if keyFrames < 2 || len(sets) != keyFrames {
		t.Errorf("%d SPS for %d key frames", len(sets), keyFrames)
	}
}

// One thread feeds both streams, as a demuxer's does, and their pads are requested only once it runs.
func TestSoundAndPictureShareASession(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file, location := filepath.Join(dir, "in.mkv"), filepath.Join(dir, "s.sdp")
	gsttest.New(t, "%s ! mux. audiotestsrc num-buffers=100 samplesperbuffer=160 ! audio/x-raw,rate=8000,channels=1 ! mulawenc ! mux. matroskamux name=mux ! filesink location=%s", vp9File(t), file).Run()
	for _, bundle := range []bool{false, true} {
		port := gsttest.FreePorts(t, 4)
		video, sound, soundPort := listen(t, port), listen(t, port+2), port+2
		if bundle {
			sound, soundPort = video, port
		}
		sender := gsttest.New(t, "filesrc location=%s ! matroskademux name=d d.video_0 ! sink.sink_0 d.audio_0 ! rtppcmupay mtu=300 ! sink.sink_1 "+
			"gortpsink name=sink port=%d bundle=%t mtu=320 sdp-location=%s", file, port, bundle, location)
		sender.Run()
		video.awaitByes(1)
		sound.awaitByes(1)
		if got := len(video.media(96)) + len(sound.media(0)); len(video.frames()) != 60 || got != sender.Stat("sink", "packets") {
			t.Errorf("%d frames, and %d of %d packets", len(video.frames()), got, sender.Stat("sink", "packets"))
		}
		for _, a := range slices.Concat(video.media(96), sound.media(0)) {
			if a.size > 320 || len(a.media.GetExtension(5)) != 2 || (a.media.GetExtension(1) != nil) != bundle {
				t.Fatalf("%d bytes: %v", a.size, a.media)
			}
		}
		s, err := sdp.ReadFile(location)
		if err != nil || len(s.Media) != 2 || (s.GroupOf(sdp.GroupBundle, &s.Media[1]) != nil) != bundle {
			t.Fatalf("%v\n%s", err, testfiles.Read(t, location))
		}
		for _, line := range []string{
			fmt.Sprintf("m=video %d RTP/AVPF 96 97", port), fmt.Sprintf("m=audio %d RTP/AVPF 0 99", soundPort), "a=rtpmap:96 VP9/90000",
			"a=fmtp:97 apt=96", "a=fmtp:99 apt=0", "a=rtcp-fb:96 nack", "a=rtcp-fb:96 nack pli", "a=rtcp-fb:96 transport-cc", "a=rtcp-mux",
			"a=extmap:5 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01",
		} {
			if text := testfiles.Read(t, location); !bytes.Contains(text, []byte(line+"\r\n")) {
				t.Errorf("%q is not in\n%s", line, text)
			}
		}
	}
}

func TestASenderReportTellsTheTimeOfItsStream(t *testing.T) {
	t.Parallel()
	sender, peer := send(t, vp9File(t), "")
	sender.Run()
	peer.awaitByes(1)
	reports := controls[*rtcp.SenderReport](peer)
	report, earliest := reports[len(reports)-1], time.Hour
	const ntpEpoch = 2208988800
	reported := time.Unix(int64(report.NTPTime>>32)-ntpEpoch, int64(report.NTPTime&0xffffffff*1e9>>32))
	for _, a := range peer.frames() {
		due := reported.Add(time.Duration(int32(a.media.Timestamp-report.RTPTime)) * time.Second / 90000)
		earliest = min(earliest, a.at.Sub(due))
	}
	if earliest < -5*time.Millisecond || earliest > 30*time.Millisecond {
		t.Errorf("by the report, the promptest frame came %v after its time", earliest)
	}
}

func TestItNamesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	taken := gsttest.FreePorts(t, 2)
	listen(t, taken)
	for _, c := range []struct{ source, properties, want string }{
		{vp9File(t), `host=""`, "is not a known name"},
		{vp9File(t), "mtu=30", "need an mtu of 38 or more"},
		{vp9File(t), fmt.Sprint("bind-port=", taken), "already in use"},
		{vp9File(t), "host=239.255.77.2 ttl-mc=0 multicast-iface=none0", `no interface "none0"`},
		{vp9File(t), "sdp-location=" + t.TempDir() + "/missing/s.sdp", "sdp-location"},
		{"filesrc location=" + testfiles.Sample(t, "vvc/lowdelay.266"), "", "put a parser or demuxer before sink"},
	} {
		sender, _ := send(t, c.source, c.properties)
		if err := sender.Try(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
		sender.Close()
	}
}
