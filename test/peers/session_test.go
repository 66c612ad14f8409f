package peers_test

import (
	"fmt"
	"testing"

	"gortp/test/kit/gsttest"
)

func startSession(t *testing.T, mode, source string, f format) *host {
	t.Helper()
	return start(t, "session.py", mode, fmt.Sprint(gsttest.FreePorts(t, 3)), source, f.pay, f.depay)
}

func TestALossBringsAKeyFrameRequestToTheSource(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"pli", "fir"} {
		t.Run(mode, func(t *testing.T) {
			forEachFormat(t, func(t *testing.T, f format) {
				session := startSession(t, mode, f.longSource(t), f)
				if got := session.next("request"); got != mode {
					t.Errorf("the request came as a %s", got)
				}
				session.expectLine("lost")
			})
		})
	}
}

func TestARealEncoderAnswersWithAKeyFrame(t *testing.T) {
	t.Parallel()
	const encoder = "videotestsrc is-live=true pattern=ball ! video/x-raw,width=160,height=120 ! " +
		"vp9enc deadline=1 cpu-used=8 lag-in-frames=0 keyframe-mode=disabled keyframe-max-dist=100000"
	session := startSession(t, "pli", encoder, vp9)
	session.next("request")
	for key := false; !key; {
		_, key = session.frame()
	}
}

func TestRetransmissionRepairsEveryLoss(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		source := f.longSource(t)
		session := startSession(t, "rtx", source, f)
		session.expectFrames(f.frames(t, source)[:48])
		session.expectLine("lost")
	})
}

func TestAHeaderExtensionReachesTheReceiver(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		player := start(t, "extension.py", f.source(t), f.pay, f.depay)
		player.expectFrames(f.frames(t, f.source(t)))
		player.expectLine("mid left")
	})
}

func TestHeaderExtensionsCountTowardsTheMTU(t *testing.T) {
	const (
		mtu         = 80
		transportCC = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
	)
	forEachFormat(t, func(t *testing.T, f format) {
		out := gsttest.New(t, `%s ! %s mtu=%d ! capsfilter caps="application/x-rtp,extmap-3=(string)\"%s\""`, f.source(t), f.pay, mtu, transportCC).Run()
		largest := 0
		for i, p := range gsttest.Packets(t, out) {
			if largest = max(largest, len(out[i].Data)); len(p.GetExtension(3)) != 2 {
				t.Fatalf("packet %d has no transport-wide sequence number", i)
			}
		}
		if largest > mtu || largest < mtu-16 {
			t.Errorf("the largest packet has %d bytes", largest)
		}
	})
}

func TestAMetaPassesThrough(t *testing.T) {
	forEachFormat(t, func(t *testing.T, f format) {
		for _, mtu := range []string{"100", "3000"} { // so that small frames follow fragmented ones
			program := start(t, "metas.py", f.source(t), f.pay, f.depay, mtu)
			for number := 1; number <= 10; number++ {
				if got := program.next("reference"); got != fmt.Sprint(number) {
					t.Errorf("frame %d has the reference timestamp %s", number, got)
				}
			}
		}
	})
}
