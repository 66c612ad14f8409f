package inspect_test

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/capture/datagram"
	"gortp/capture/inspect"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/vp9test"
)

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// oneAfterAnother gives a capture in which so many sources each send the packets.
func oneAfterAnother(packets []*rtp.Packet, streams uint32) (file []byte) {
	for ssrc := range streams {
		for _, p := range packets {
			p.SSRC = ssrc
		}
		file = append(file, ct.Framed(packets...)...)
	}
	return file
}

func TestStreamsThatHaveEndedKeepNoFrame(t *testing.T) {
	const streams = 12
	padding := bytes.Repeat([]byte{0x55}, 2<<20) // more packets than wait at a stream's start
	vvc, frames := ct.Sample(t, "vvc/lowdelay.266"), vp9test.Sample(t, "plain")
	for _, units := range [][][]byte{vvc.AccessUnits[0], frames} {
		units[len(units)-1] = slices.Concat(units[len(units)-1], padding)
	}
	for name, packets := range map[string][]*rtp.Packet{"VVC": vvc.Packets(t), "VP9": ct.VP9(t, &vp9.Packetizer{}, frames)} {
		file := oneAfterAnother(packets, streams)
		before, most := liveBytes(), 0
		check := func(int) error {
			most = max(most, liveBytes()-before)
			return nil
		}
		r, err := inspect.Run(bytes.NewReader(file), inspect.Options{Options: capture.Options{Check: check}})
		if err != nil || len(r.Streams) != streams || r.Streams[streams-1].Frames != 60 {
			t.Fatalf("%s: %+v, %v", name, r, err)
		}
		if most > streams*len(padding)/2 {
			t.Errorf("%s: %d streams take %d MiB", name, streams, most>>20)
		}
	}
}

func TestInterleavedStreamsThatHaveEndedGiveUpTheirBuffers(t *testing.T) {
	const streams = 24
	vvc := ct.Sample(t, "vvc/lowdelay.266")
	units := vvc.AccessUnits[0]
	units[len(units)-1] = slices.Concat(units[len(units)-1], bytes.Repeat([]byte{0x55}, 1e6))
	packets := vvc.Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff, p.MaxPayload = 4, 500 })
	file := oneAfterAnother(packets, streams)
	before := liveBytes()
	check := func(int) error {
		if liveBytes()-before > streams<<20 {
			return datagram.ErrLimit
		}
		return nil
	}
	session := ct.Session(t, "m=video 9 RTP/AVP 96", "a=rtpmap:96 H266/90000",
		"a=fmtp:96 sprop-max-don-diff=4;sprop-depack-buf-bytes=9999999")
	r, err := inspect.Run(bytes.NewReader(file), inspect.Options{Options: capture.Options{Session: session, Check: check}})
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range r.Streams {
		if s.Frames != 60 || problems(s) != "" {
			t.Errorf("stream %d has %d frames, and the problems %q", s.SSRC, s.Frames, problems(s))
		}
	}
}

func TestWhatEachStreamTakesInAnyCaseIsToldApartFromFrames(t *testing.T) {
	const streams = 300
	packets := ct.Sample(t, "vvc/lowdelay.266").Packets(t)[:20]
	file := oneAfterAnother(packets, streams)
	before, most := liveBytes(), 0
	check := func(fixed int) error {
		most = max(most, liveBytes()-before-fixed)
		return nil
	}
	if _, err := inspect.Run(bytes.NewReader(file), inspect.Options{Options: capture.Options{Check: check}}); err != nil {
		t.Fatal(err)
	}
	if waiting := streams * len(packets) * 2048; most > waiting {
		t.Errorf("%d KiB count as frames, where the packets that wait take %d KiB at most", most>>10, waiting>>10)
	}
}
