package gortpsrc_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

func TestEachFormatComesOutAsFromItsDepayloaderWithoutCaps(t *testing.T) {
	t.Parallel()
	for _, s := range []sample{vvc, evc, vp9} {
		t.Run(s.path, func(t *testing.T) {
			t.Parallel()
			want := s.depayloaded(t)
			p, port := listen(t, "", "identity")
			s.send(t, port)
			got := append(p.Await(len(want)), finish(t, p)...)
			sameData(t, got, want)
			for i := range want {
				if miss := got[i].PTS - got[0].PTS - (want[i].PTS - want[0].PTS); miss.Abs() > 5*time.Millisecond {
					t.Fatalf("frame %d is %v off", i, miss)
				}
			}
			for _, field := range []string{"width", "height", "profile", "stream-format", "alignment"} {
				if got[0].Caps.Name != want[0].Caps.Name || !reflect.DeepEqual(got[0].Caps.Fields[field], want[0].Caps.Fields[field]) {
					t.Fatalf("got %v, want %v", got[0].Caps, want[0].Caps)
				}
			}
			if p.Stat("src", "packets") < len(want) || p.Stat("src", "lost-packets") != 0 || len(p.Warnings()) > 0 {
				t.Errorf("%v; %q", p.Element("src").Get("payload-stats"), p.Warnings())
			}
		})
	}
}

func TestDownstreamChoosesTheStreamFormat(t *testing.T) {
	t.Parallel()
	p, port := listen(t, "", "video/x-h266,stream-format=vvc1")
	vvc.send(t, port)
	if caps := p.Await(1)[0].Caps; caps.Fields["codec_data"] == nil {
		t.Errorf("got %v", caps)
	}
}

func TestARestartedSenderIsFollowedOnTheSamePad(t *testing.T) {
	t.Parallel()
	p, port := listen(t, "", "identity")
	var last time.Duration
	for _, s := range []sample{vp9, vp9, vvc} {
		want := s.depayloaded(t)
		s.send(t, port)
		got := p.Await(len(want))
		sameData(t, got, want)
		if got[0].Caps.Name != want[0].Caps.Name || got[0].PTS <= last {
			t.Errorf("%v at %v follows %v", got[0].Caps, got[0].PTS, last)
		}
		last = got[len(got)-1].PTS
	}
}

func TestItWaitsForTheSDPFile(t *testing.T) {
	t.Parallel()
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 2)
	p := play(t, gsttest.New(t, "gortpsrc sdp-location=%s ! identity", location))
	awaitWarning(t, p, "Still waiting for the SDP file "+location)
	writeSDP(t, location, "m=video %d RTP/AVP 96\na=rtpmap:96 H266/90000\n", port)
	gsttest.AwaitListener(t, port)
	want := vvc.depayloaded(t)
	vvc.send(t, port)
	sameData(t, p.Await(len(want)), want)
}

func writeSDP(t *testing.T, location, media string, args ...any) {
	t.Helper()
	text := "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\n" + fmt.Sprintf(media, args...)
	if err := os.WriteFile(location, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestASilentStreamIsNamedAndTheOthersGoOn(t *testing.T) {
	t.Parallel()
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 4)
	writeSDP(t, location, "m=audio %d RTP/AVP 0\nm=video %d RTP/AVP 96\na=rtpmap:96 VP9/90000\n", port, port+2)
	p := play(t, gsttest.New(t, "gortpsrc name=src sdp-location=%s src.src_0 ! fakesink src.src_1 ! identity", location))
	want := vp9.depayloaded(t)
	vp9.send(t, port+2)
	sameData(t, p.Await(len(want)), want)
	awaitWarning(t, p, fmt.Sprint("audio of port ", port))
	finish(t, p)
}

func TestAPadThatIsNotLinkedStopsNoOther(t *testing.T) {
	t.Parallel()
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 4)
	writeSDP(t, location, "m=audio %d RTP/AVP 0\nm=video %d RTP/AVP 96\na=rtpmap:96 VP9/90000\n", port, port+2)
	p := play(t, gsttest.New(t, "gortpsrc name=src sdp-location=%s src.src_1 ! identity", location))
	play(t, gsttest.New(t, "audiotestsrc is-live=true ! mulawenc ! rtppcmupay ! udpsink host=127.0.0.1 port=%d", port))
	want := vp9.depayloaded(t)
	vp9.send(t, port+2)
	sameData(t, append(p.Await(len(want)), finish(t, p)...), want)
}

func TestItFailsWhenNothingTakesItsStream(t *testing.T) {
	t.Parallel()
	p, port := listen(t, "", "audio/x-raw ! fakesink")
	vp9.send(t, port)
	if err := p.Wait(); err == nil || !strings.Contains(err.Error(), "not-linked") {
		t.Errorf("got %v", err)
	}
}

func TestASinkThatBlocksCostsDataAndNeverStopsTheSession(t *testing.T) {
	t.Parallel()
	p := gsttest.New(t, "gortpsrc name=src address=127.0.0.1 port=0 ! identity")
	release := make(chan struct{})
	defer close(release)
	p.OnOutput = func(gst.Input) { <-release }
	play(t, p)
	socket, err := net.Dial("udp4", fmt.Sprint("127.0.0.1:", p.Element("src").Get("port")))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = socket.Close() }()
	sound := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: 1}, Payload: []byte{0}}
	sendSome := func() {
		for range 500 {
			sound.SequenceNumber++
			data, _ := sound.Marshal()
			_, _ = socket.Write(data)
		}
	}
	gsttest.Await(t, "a full queue", func() bool {
		sendSome()
		return slices.ContainsFunc(p.Warnings(), func(text string) bool { return strings.Contains(text, "Dropping frames of src_0") })
	})
	packets := p.Stat("src", "packets")
	gsttest.Await(t, "more packets", func() bool {
		sendSome()
		return p.Stat("src", "packets") > packets
	})
}

func TestTheTimeoutEndsAStreamOrSaysThatNoneCame(t *testing.T) {
	t.Parallel()
	p, _ := listen(t, "timeout=50000000", "fakesink")
	if err := p.Wait(); err == nil || !strings.Contains(err.Error(), "no stream has come within the timeout of 50ms") {
		t.Errorf("got %v", err)
	}
	want := vp9.depayloaded(t)
	p, port := listen(t, "timeout=3000000000", "identity")
	vp9.send(t, port)
	if err := p.Wait(); err != nil {
		t.Fatal(err)
	}
	sameData(t, p.Take(), want)
}

func TestItIsLiveAndItsFramesComeWithinItsLatency(t *testing.T) {
	t.Parallel()
	p := gsttest.New(t, "gortpsrc name=src address=127.0.0.1 port=0 latency=300 ! identity")
	ages := make(chan time.Duration, 1000)
	p.OnOutput = func(in gst.Input) { ages <- p.RunningTime() - in.Timing().PTS }
	play(t, p)
	vp9.send(t, int(p.Element("src").Get("port").(gst.Int)))
	latency, ok := p.Out.PeerLatency()
	if !ok || latency < 300*time.Millisecond || latency > 400*time.Millisecond {
		t.Errorf("the latency is %v", latency)
	}
	finish(t, p)
	var all []time.Duration
	for len(ages) > 0 {
		all = append(all, <-ages)
	}
	slices.Sort(all)
	if median := all[len(all)/2]; median > latency || median < -100*time.Millisecond {
		t.Errorf("frames come %v after their time", median)
	}
}

func TestAPauseLeavesNoDelayBehind(t *testing.T) {
	t.Parallel()
	p := gsttest.New(t, "gortpsrc name=src address=127.0.0.1 port=0 ! identity")
	ages := make(chan time.Duration, 1000)
	var segment gst.Segment
	p.OnEvent = func(e gst.Event) {
		if e.Type() == gst.EventSegment {
			segment = e.Segment()
		}
	}
	p.OnOutput = func(in gst.Input) { ages <- p.RunningTime() - segment.RunningTime(in.Timing().PTS) }
	play(t, p)
	play(t, gsttest.New(t, "%s keyframe-max-dist=5 ! gortpvp9pay ! udpsink host=127.0.0.1 port=%v", camera, p.Element("src").Get("port")))
	gsttest.Await(t, "frames", func() bool { return len(ages) >= 10 })
	p.SetState(gst.Paused)
	time.Sleep(500 * time.Millisecond)
	before := len(ages)
	time.Sleep(time.Second)
	if len(ages) != before {
		t.Error("frames came out in the pause")
	}
	play(t, p)
	gsttest.Await(t, "frames", func() bool { return len(ages) >= before+10 })
	for range before + 9 {
		<-ages
	}
	if age := <-ages; age < -500*time.Millisecond {
		t.Errorf("a frame is due in %v", -age)
	}
}

func TestItRestartsAndFreesItsPort(t *testing.T) {
	t.Parallel()
	want, port := vp9.depayloaded(t), gsttest.FreePorts(t, 1)
	p := gsttest.New(t, "gortpsrc name=src address=127.0.0.1 port=%d", port)
	for range 2 {
		play(t, p)
		if n := p.Stat("src", "packets"); n != 0 {
			t.Errorf("it starts with %d packets", n)
		}
		sender := play(t, gsttest.New(t, "%s ! udpsink host=127.0.0.1 port=%d sync=false", vp9.packets(t), port))
		gsttest.Await(t, "packets", func() bool { return p.Stat("src", "packets") >= len(want) })
		if _, err := p.Element("src").Pad("src_0"); err != nil {
			t.Error(err)
		}
		sender.Close()
		p.SetState(gst.Null)
		if _, err := p.Element("src").Pad("src_0"); err == nil {
			t.Error("the pad is still there")
		}
	}
	for range 50 {
		play(t, p).SetState(gst.Null)
	}
}

func TestEOSEndsAPipelineThatHasHadNoPacket(t *testing.T) {
	for _, properties := range []string{"address=127.0.0.1 port=0", "sdp-location=" + filepath.Join(t.TempDir(), "missing.sdp")} {
		finish(t, play(t, gsttest.New(t, "gortpsrc %s ! filesink location=%s", properties, filepath.Join(t.TempDir(), "out"))))
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	_, taken := listen(t, "", "fakesink")
	secure := filepath.Join(t.TempDir(), "s.sdp")
	writeSDP(t, secure, "m=video 5004 RTP/SAVP 96\na=rtpmap:96 VP9/90000\n")
	for properties, want := range map[string]string{
		fmt.Sprintf("address=127.0.0.1 port=%d", taken): "already in use",
		"sdp-location=" + secure:                        "SRTP",
		"sdp=v=0 sdp-location=missing.sdp":              "set only one",
		"sdp-location=" + testfiles.Sample(t, vvc.path): "cannot be read",
	} {
		if err := gsttest.New(t, "gortpsrc %s ! fakesink", properties).Try(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", properties, err, want)
		}
	}
}

func TestPlayersPlayItsURI(t *testing.T) {
	t.Parallel()
	for _, player := range []string{"playbin", "playbin3"} {
		t.Run(player, func(t *testing.T) {
			t.Parallel()
			port := gsttest.FreePorts(t, 1)
			p := play(t, gsttest.New(t, `%s uri=gortp://127.0.0.1:%d video-sink="fakesink sync=true"`, player, port))
			gsttest.AwaitListener(t, port)
			play(t, gsttest.New(t, "%s ! gortpvp9pay ! udpsink host=127.0.0.1 port=%d", camera, port))
			gsttest.Await(t, "pictures", func() bool {
				for e := range p.Elements {
					if stats, ok := e.Get("stats").(gst.Structure); ok && e.IsA("GstFakeSink") {
						return stats.Fields["rendered"].(gst.Uint64) >= 20
					}
				}
				return false
			})
			if errs := p.Errors(); len(errs) > 0 {
				t.Error(errs)
			}
		})
	}
}

func TestAURIGivesAddressAndPort(t *testing.T) {
	for uri, want := range map[string]string{
		"gortp://127.0.0.1:6000": "127.0.0.1 6000", "gortp://:6000": " 6000",
		"gortp://[::1]:6000/": "::1 6000", "gortp://localhost": "localhost 5004",
		"gortp://host:70000": "", "gortp://host:6000/s.sdp": "", "gortp://host?port=1": "",
	} {
		gsttest.Register(t)
		got := ""
		if pipeline, err := gsttest.Parse(uri + " ! fakesink"); err == nil {
			for e := range pipeline.Elements {
				if e.IsA("GstGoRtpSrc") {
					got = fmt.Sprintf("%v %v", e.Get("address"), e.Get("port"))
				}
			}
			pipeline.Unref()
		}
		if got != want {
			t.Errorf("%s gives %q, want %q", uri, got, want)
		}
	}
}
