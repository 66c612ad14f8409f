package gortpsrc_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/nettest"
)

// camera makes VP9 at 30 pictures a second, with a key frame only at the start and on request.
const camera = "videotestsrc is-live=true pattern=ball ! video/x-raw,width=64,height=64,framerate=30/1 " +
	"! vp9enc deadline=1 cpu-used=8 threads=1 lag-in-frames=0 keyframe-max-dist=100000"

// stockSession is the RTP and RTCP of a session of the rtpbin b. Its RTCP leaves from the port on which it takes the answers.
func stockSession(t *testing.T, session, port int) string {
	return fmt.Sprintf(" b.send_rtp_sink_%d b.send_rtp_src_%[1]d ! udpsink host=127.0.0.1 port=%d "+
		"b.send_rtcp_src_%[1]d ! udpsink host=127.0.0.1 port=%[3]d bind-port=%d sync=false async=false "+
		"udpsrc address=127.0.0.1 port=%[4]d ! b.recv_rtcp_sink_%[1]d ", session, port, port+1, gsttest.FreePorts(t, 1))
}

// connect relays pairs of ports, and gives the first of those that the sender sends to.
func connect(t *testing.T, relay *nettest.Relay, port int) (front int) {
	front = gsttest.FreePorts(t, 2)
	relay.Connect(t, front, port)
	relay.Connect(t, front+1, port+1)
	return front
}

func TestAStockSenderRepairsEveryLoss(t *testing.T) {
	t.Parallel()
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 2)
	writeSDP(t, location, "m=video %d RTP/AVPF 96 97\na=rtpmap:96 VP9/90000\na=rtcp-fb:96 nack\n"+
		"a=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\n", port)
	const losses = 5
	heard, packets := false, 0
	relay := &nettest.Relay{Delay: 10 * time.Millisecond, Lose: func(data []byte) bool {
		// Requests go where the sender's reports come from, so none can be made before the first.
		if heard = heard || rtpstream.IsRTCP(data); !heard || data[1]&0x7f != 96 {
			return false
		}
		packets++
		return packets%7 == 0 && packets <= 7*losses
	}}
	p := play(t, gsttest.New(t, "gortpsrc name=src sdp-location=%s latency=1000 ! identity", location))
	sender := play(t, gsttest.New(t, `rtpbin name=b rtp-profile=avpf %s ! tee name=t ! queue ! rtpvp9pay pt=96 `+
		`! rtprtxsend payload-type-map="application/x-rtp-pt-map,96=(uint)97" ! %s t. ! identity`,
		camera, stockSession(t, 0, connect(t, relay, port))))
	gsttest.Await(t, "repairs", func() bool { return p.Stat("src", "retransmitted-packets")+p.Stat("src", "lost-packets") >= losses })
	got := p.Await(7 * losses)
	sameData(t, got, sender.Await(len(got))[:len(got)])
	if lost := p.Stat("src", "lost-packets"); lost > 0 {
		t.Errorf("%d packets are lost", lost)
	}
}

func TestAKeyFrameIsAskedForWhenARepairFails(t *testing.T) {
	t.Parallel()
	location, port := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 2)
	writeSDP(t, location, "m=video %d RTP/AVPF 96\na=rtpmap:96 VP9/90000\na=rtcp-fb:96 nack pli\n", port)
	heard, packets := false, 0
	relay := &nettest.Relay{Lose: func(data []byte) bool {
		if heard = heard || rtpstream.IsRTCP(data); !heard || rtpstream.IsRTCP(data) {
			return false
		}
		packets++
		return packets == 15
	}}
	p := play(t, gsttest.New(t, "gortpsrc name=src sdp-location=%s ! identity", location))
	play(t, gsttest.New(t, "rtpbin name=b rtp-profile=avpf %s ! rtpvp9pay pt=96 ! %s", camera, stockSession(t, 0, connect(t, relay, port))))
	got := p.Await(1)[1:]
	isKey := func(b gsttest.Buffer) bool { return !b.Has(gst.DeltaUnit) }
	for !slices.ContainsFunc(got, isKey) {
		got = append(got, p.Await(1)...)
	}
	key := slices.IndexFunc(got, isKey)
	followsLoss := func(b gsttest.Buffer) bool { return b.Has(gst.Discont | gst.Corrupted) }
	if !got[key].Has(gst.Discont) || slices.ContainsFunc(got[:key], followsLoss) {
		t.Error("frames came out between the loss and the key frame")
	}

	// A decoder's request goes the same way.
	requests := func() (n int) {
		_, back := relay.Seen()
		for _, data := range back {
			for _, packet := range rtpstream.ReadRTCP(data) {
				if _, ok := packet.(*rtcp.PictureLossIndication); ok {
					n++
				}
			}
		}
		return n
	}
	p.Await(30)
	before := requests()
	p.Out.PushEvent(gst.NewKeyUnitRequest(false))
	gsttest.Await(t, "a request", func() bool { return requests() > before })
}

func TestSoundAndPictureAreWithin40MillisecondsThoughTheirWaysDiffer(t *testing.T) {
	t.Parallel()
	const sound = "audiotestsrc is-live=true samplesperbuffer=160 ! audio/x-raw,rate=8000 ! mulawenc ! rtppcmupay"
	for _, sender := range []string{"rtpbin", "gortpsink"} {
		t.Run(sender, func(t *testing.T) {
			t.Parallel()
			location, port, front := filepath.Join(t.TempDir(), "s.sdp"), gsttest.FreePorts(t, 4), gsttest.FreePorts(t, 4)
			near, far := &nettest.Relay{}, &nettest.Relay{Delay: 120 * time.Millisecond}
			for i := range 2 {
				near.Connect(t, front+i, port+i)
				far.Connect(t, front+2+i, port+2+i)
			}
			writeSDP(t, location, "m=audio %d RTP/AVP 0\nm=video %d RTP/AVP 98\na=rtpmap:98 VP9/90000\n", port, port+2)
			p := gsttest.New(t, "gortpsrc name=d sdp-location=%s %s", location, branches([]string{"src_0", "src_1"}))
			sounds, pictures := p.Tap("src_0"), p.Tap("src_1")
			play(t, p)
			// What is sent shows when it was recorded.
			description := fmt.Sprintf("%s ! tee name=a ! identity name=src_0 %s ! tee name=v ! identity name=src_1 ", sound, camera)
			if sender == "rtpbin" {
				description += "rtpbin name=b rtp-profile=avpf a. ! queue !" + stockSession(t, 0, front) +
					"v. ! queue ! rtpvp9pay pt=98 !" + stockSession(t, 1, front+2)
			} else {
				description += fmt.Sprintf("gortpsink name=b port=%d a. ! queue ! b.sink_0 v. ! queue ! gortpvp9pay pt=98 ! b.sink_1", front)
			}
			s := gsttest.New(t, "%s", description)
			sentSounds, sentPictures := s.Tap("src_0"), s.Tap("src_1")
			play(t, s)

			gsttest.Await(t, "a report of each stream", func() bool { return hasReport(near) && hasReport(far) })
			var shown, filmed, heard, spoken []gsttest.Buffer
			apartAfter := func(more int) time.Duration {
				shown = slices.Concat(shown, pictures.Take(), pictures.Await(more))
				picture := len(shown) - 1
				filmed = append(filmed, sentPictures.Await(len(shown)-len(filmed))...)
				for len(spoken) == 0 || spoken[len(spoken)-1].PTS < filmed[picture].PTS {
					spoken = append(spoken, sentSounds.Await(1)...)
				}
				sound := slices.IndexFunc(spoken, func(b gsttest.Buffer) bool { return b.PTS >= filmed[picture].PTS })
				heard = append(heard, sounds.Await(sound+1-len(heard))...)
				return shown[picture].PTS - filmed[picture].PTS - (heard[sound].PTS - spoken[sound].PTS)
			}
			apart := apartAfter(60)
			// An rtpbin reports wrong times until a packet has passed it with the pipeline's latency set. Its next reports mend that.
			for sender == "rtpbin" && apart.Abs() > 40*time.Millisecond && len(shown) < 40*30 {
				apart = apartAfter(30)
			}
			if apart.Abs() > 40*time.Millisecond {
				t.Errorf("the picture is %v after its sound", apart)
			}
			if caps := sounds.Caps(); caps.Fields["encoding-name"] != gst.String("PCMU") || caps.Fields["clock-rate"] != gst.Int(8000) {
				t.Errorf("the sound has %v", caps)
			}
		})
	}
}

// hasReport looks for a sender report. An rtpbin sends a receiver report until its stream has begun.
func hasReport(relay *nettest.Relay) bool {
	forward, _ := relay.Seen()
	return slices.ContainsFunc(forward, func(data []byte) bool { return data[1] == byte(rtcp.TypeSenderReport) })
}
