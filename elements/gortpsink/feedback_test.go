package gortpsink_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
)

func TestEveryKindOfRequestForAKeyFrameReachesTheEncoder(t *testing.T) {
	t.Parallel()
	frames := gsttest.New(t, "%s", vp9File(t)).Run()
	for name, request := range map[string]func(ssrc uint32) rtcp.Packet{
		"PLI": func(ssrc uint32) rtcp.Packet { return &rtcp.PictureLossIndication{SenderSSRC: 1, MediaSSRC: ssrc} },
		"FIR": func(ssrc uint32) rtcp.Packet {
			return &rtcp.FullIntraRequest{SenderSSRC: 1, FIR: []rtcp.FIREntry{{SSRC: ssrc, SequenceNumber: 1}}}
		},
		"SLI": func(ssrc uint32) rtcp.Packet { // RFC 4585 section 6.3.2
			return new(rtcp.RawPacket(append(binary.BigEndian.AppendUint32([]byte{0x82, 206, 0, 3, 0, 0, 0, 1}, ssrc), 0, 0, 0, 0x40)))
		},
		"LRR": func(ssrc uint32) rtcp.Packet { // RFC 9627 section 3.1
			header := []byte{0x8a, 206, 0, 5, 0, 0, 0, 1, 0, 0, 0, 0}
			return new(rtcp.RawPacket(append(binary.BigEndian.AppendUint32(header, ssrc), 1, 96, 0, 0, 1, 1, 0, 0)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sender, peer := send(t, "identity", "")
			sender.Start("video/x-vp9").Push(frames[:2]...)
			ssrc := peer.awaitFrames(2)[0].media.SSRC
			if sender.KeyRequests() != nil {
				t.Error("it asks by itself")
			}
			peer.say(request(ssrc))
			gsttest.Await(t, "the request", func() bool { return sender.KeyRequests() != nil })
		})
	}
}

func TestTheLastPacketIsSentAgainAfterTheInputHasEnded(t *testing.T) {
	t.Parallel()
	sender, peer := send(t, vp9File(t), "")
	sender.SetState(gst.Playing)
	peer.say(nack(peer.awaitFrames(50)[49].media))
	last := peer.awaitFrames(60)[59].media
	time.Sleep(50 * time.Millisecond) // the frame's own duration
	peer.say(nack(last))
	if err := sender.Wait(); err != nil {
		t.Fatal(err)
	}
	peer.awaitByes(1)
	want := append(binary.BigEndian.AppendUint16(nil, last.SequenceNumber), last.Payload...)
	if !slices.ContainsFunc(peer.media(97), func(a arrival) bool { return bytes.Equal(a.media.Payload, want) }) ||
		sender.Stat("sink", "retransmitted-packets") != 2 {
		t.Error(sender.Element("sink").Get("payload-stats"))
	}
}

func TestMaxBitrateThinsTheStreamAndSetsTheTarget(t *testing.T) {
	t.Parallel()
	source, size := vvcFile(t, "randomaccess.266", "30/1"), 0
	for _, frame := range gsttest.New(t, "%s", source).Run() {
		size += len(frame.Data)
	}
	limit := size * 8 / 2 * 3 / 4
	sender, peer := send(t, source, "")
	if err := sender.Element("sink").Set("max-bitrate", gst.Uint(limit)); err != nil {
		t.Fatal(err)
	}
	sender.Run()
	peer.awaitByes(1)
	target := int(sender.Element("sink").Get("target-bitrate").(gst.Uint))
	if len(peer.frames()) == 60 || sender.Stat("sink", "thinned-packets") == 0 || target < limit/2 || target > limit {
		t.Errorf("%d frames, and a target of %d for %d", len(peer.frames()), target, limit)
	}
}

func TestTheBusSaysThatTheLowestLayerDoesNotFit(t *testing.T) {
	t.Parallel()
	sender, _ := send(t, vvcFile(t, "randomaccess.266", "20/1"), "max-bitrate=1000")
	sender.SetState(gst.Playing)
	gsttest.Await(t, "the warning", func() bool { return strings.Contains(strings.Join(sender.Warnings(), " "), "lowest layers") })
}

// The peer reports that nine packets in ten are lost, whatever is sent.
func TestTheCircuitBreakerIsAnError(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("the breaker takes its time")
	}
	sender, peer := send(t, "videotestsrc is-live=true pattern=snow ! video/x-raw,width=96,height=64 ! "+
		"vp9enc deadline=1 cpu-used=8 lag-in-frames=0 min-quantizer=2 max-quantizer=2", "")
	sender.SetState(gst.Playing)
	first := peer.awaitFrames(1)[0].media
	gsttest.Await(t, "the error", func() bool {
		time.Sleep(200 * time.Millisecond)
		count := uint32(len(peer.media(96)))
		peer.say(&rtcp.ReceiverReport{SSRC: 1, Reports: []rtcp.ReceptionReport{{
			SSRC: first.SSRC, FractionLost: 230, TotalLost: count * 9 / 10, LastSequenceNumber: uint32(first.SequenceNumber) + count,
		}}})
		return sender.Errors() != nil
	})
	if peer.awaitByes(1); !strings.Contains(sender.Errors()[0], "circuit breaker") || !strings.Contains(strings.Join(sender.Warnings(), " "), "too slow") {
		t.Errorf("%q, %q", sender.Errors(), sender.Warnings())
	}
}
