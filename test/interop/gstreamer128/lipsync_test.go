//go:build interop

package gstreamer128

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
)

// timesAt gives the running times of the buffers that a multifilesink has told of, in order of time.
func timesAt(log, element string) (times []time.Duration) {
	for _, match := range regexp.MustCompile(`element "`+element+`" .*running-time=\(guint64\)(\d+)`).FindAllStringSubmatch(log, -1) {
		nanoseconds, _ := strconv.ParseInt(match[1], 10, 64)
		times = append(times, time.Duration(nanoseconds))
	}
	slices.Sort(times)
	return times
}

// With room for a group of pictures, the jitter buffer moves the video half a second
// ahead and RTCP moves it back. With its default latency, it keeps starting afresh.
func TestSoundAndPictureStayTogetherThroughRtpbin(t *testing.T) {
	t.Parallel()
	port := gsttest.FreePorts(t, 12)
	for i, properties := range []string{"latency=200", "latency=1000", "buffer-mode=buffer"} {
		t.Run(properties, func(t *testing.T) {
			t.Parallel()
			checkLipSync(t, port+4*i, properties)
		})
	}
}

func checkLipSync(t *testing.T, port int, properties string) {
	const loops, seconds = 8, 16
	path := looped(t, "randomaccess", loops)
	dir := t.TempDir()
	teller := func(name string) string {
		return fmt.Sprintf("multifilesink name=%s location=%s/%[1]s post-messages=true async=false", name, dir)
	}
	line := func(session int, source, caps, sink string, packets int) string {
		return fmt.Sprintf(` %[3]s ! s.send_rtp_sink_%[1]d
			s.send_rtp_src_%[1]d ! udpsink host=127.0.0.1 port=%[2]d async=false
			s.send_rtcp_src_%[1]d ! udpsink host=127.0.0.1 port=%[6]d sync=false async=false
			udpsrc address=127.0.0.1 port=%[2]d buffer-size=2000000 num-buffers=%[7]d caps=application/x-rtp,%[4]s ! r.recv_rtp_sink_%[1]d
			udpsrc address=127.0.0.1 port=%[6]d ! r.recv_rtcp_sink_%[1]d
			r. ! %[5]s`, session, port+2*session, source, caps, sink, port+2*session+1, packets)
	}
	packets := len(timesAt(gst128.Launch(t, "-m filesrc location=%s ! vvcparse ! rtpvvcpay ! identity ! %s", path, teller("sent")), "sent"))
	log := gst128.Launch(t, "-m rtpbin name=s rtpbin name=r %s %s %s video. ! %s audio. ! %s", properties,
		line(0, "filesrc location="+path+" ! vvcparse framerate=30/1 ! tee name=video ! rtpvvcpay",
			"media=video,clock-rate=90000,encoding-name=H266", "rtpvvcdepay ! "+teller("shown"), packets),
		line(1, fmt.Sprintf("audiotestsrc samplesperbuffer=800 num-buffers=%d ! mulawenc ! tee name=audio ! rtppcmupay", 10*seconds),
			"media=audio,clock-rate=8000,encoding-name=PCMU", "rtppcmudepay ! "+teller("heard"), 10*seconds),
		teller("filmed"), teller("spoken"))

	// delays gives how far each buffer of the last two seconds is behind its original.
	delays := func(sent, received string, count int) (last []time.Duration) {
		in, out := timesAt(log, sent), timesAt(log, received)
		if len(in) != count || len(out) < count*15/16 {
			t.Fatalf("%d buffers were %s and %d %s, of %d", len(in), sent, len(out), received, count)
		}
		for i := count * 13 / 16; i < count*15/16; i++ {
			last = append(last, out[i]-in[i])
		}
		return last
	}
	picture, sound := delays("filmed", "shown", 30*seconds), delays("spoken", "heard", 10*seconds)
	apart := max(slices.Max(picture)-slices.Min(sound), slices.Max(sound)-slices.Min(picture))
	t.Logf("sound and picture are up to %v apart", apart)
	if apart > 40*time.Millisecond {
		t.Fail()
	}
}
