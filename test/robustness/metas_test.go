package robustness

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vp9test"
)

// holdup is a way to have the elements hold data back.
type holdup struct {
	name, caps, pay, depay string
	// frames has the input buffers of each frame.
	frames [][][]byte
}

func eachHoldup(t *testing.T, test func(*testing.T, holdup)) {
	t.Helper()
	var all []holdup
	for _, f := range naltest.All {
		var whole, parts [][][]byte
		for _, units := range f.Synthetic(20) {
			whole = append(whole, [][]byte{f.Join(units...)})
			var buffers [][]byte
			for _, unit := range units {
				buffers = append(buffers, f.Join(unit))
			}
			parts = append(parts, buffers)
		}
		pay, depay := "rtp"+f.Short+"pay", "rtp"+f.Short+"depay"
		all = append(all, holdup{f.Short, f.Caps, pay, depay, whole},
			holdup{f.Short + " interleaved", f.Caps, pay + " max-don-diff=12 aggregate-mode=max", depay, whole})
		if f == naltest.VVC {
			all = append(all, holdup{"vvc by unit", "video/x-h266,stream-format=byte-stream,alignment=nal", pay + " aggregate-mode=max", depay, parts})
		}
	}
	var whole, parts [][][]byte
	for _, superframe := range vp9test.Sample(t, "l3t3")[:20] {
		whole = append(whole, [][]byte{superframe})
		parts = append(parts, vp9test.Frames(t, superframe))
	}
	all = append(all, holdup{"vp9", "video/x-vp9", "gortpvp9pay", "gortpvp9depay", whole},
		holdup{"vp9 by frame", "video/x-vp9,alignment=frame", "gortpvp9pay", "gortpvp9depay", parts})
	for _, h := range all {
		t.Run(h.name, func(t *testing.T) { test(t, h) })
	}
}

const ntpID = 5

// captureTimeOf gives frame i a whole number of seconds.
func captureTimeOf(i int) time.Duration { return time.Duration(1000+i) * time.Second }

func frameOf(p *rtp.Packet) int { return int(p.Timestamp / naltest.Ticks) }

// send gives packets and their metas. Only a frame's first buffer has its capture time.
func (h holdup) send(t *testing.T) (packets []*rtp.Packet, metas []time.Duration, caps gst.Structure) {
	t.Helper()
	p := gsttest.New(t, "%s name=pay mtu=300 timestamp-offset=0", h.pay)
	p.Element("pay").AddNTPExtension(ntpID)
	p.OnOutput = func(in gst.Input) {
		packets = append(packets, gsttest.Packets(t, []gsttest.Buffer{{Data: bytes.Clone(in.Data)}})...)
		metas = append(metas, gsttest.CaptureTime(in.Buffer))
		if len(in.Data) > 300 {
			t.Errorf("a packet has %d bytes", len(in.Data))
		}
	}
	p.Start(h.caps)
	for i, buffers := range h.frames {
		at := gst.Timing(naltest.At(i))
		p.PushCaptured(gsttest.Buffer{Data: buffers[0], Timing: at}, captureTimeOf(i))
		for _, data := range buffers[1:] {
			p.Push(gsttest.Buffer{Data: data, Timing: at})
		}
	}
	p.Finish()
	if len(packets) < len(h.frames) {
		t.Fatalf("%d packets came out", len(packets))
	}
	return packets, metas, p.Caps()
}

func TestPacketsHaveTheCaptureTimeOfTheirOwnFrame(t *testing.T) {
	eachHoldup(t, func(t *testing.T, h holdup) {
		packets, metas, _ := h.send(t)
		for i, p := range packets {
			want := captureTimeOf(frameOf(p))
			wire := binary.BigEndian.AppendUint64(nil, uint64(want/time.Second)<<32)
			if got := p.GetExtension(ntpID); !bytes.Equal(got, wire) || metas[i] != want {
				t.Fatalf("packet %d, of frame %d, has the extension %x and the meta %v", i, frameOf(p), got, metas[i])
			}
		}
	})
}

func TestFramesHaveTheCaptureTimeOfTheirOwnPackets(t *testing.T) {
	eachHoldup(t, func(t *testing.T, h holdup) {
		packets, _, caps := h.send(t)
		var want []time.Duration
		for i := range h.frames {
			want = append(want, captureTimeOf(i))
		}
		receive := func(way string, feed func(p *gsttest.Pipeline)) {
			p := gsttest.New(t, "%s name=depay", h.depay)
			var got []time.Duration
			p.OnOutput = func(in gst.Input) { got = append(got, gsttest.CaptureTime(in.Buffer)) }
			feed(p)
			p.Finish()
			if !slices.Equal(got, want) {
				t.Errorf("by %s, the frames have %v", way, got)
			}
		}

		// As is usual, only a frame's first packet has the extension.
		seen := map[int]bool{}
		for _, p := range packets {
			if seen[frameOf(p)] {
				p.ClearExtensions()
			}
			seen[frameOf(p)] = true
		}
		buffers := gsttest.Buffers(t, packets...)
		receive("an extension in the caps", func(p *gsttest.Pipeline) { p.Start(caps.String()).Push(buffers...) })
		for _, p := range packets {
			p.ExtensionProfile = rtp.ExtensionProfileTwoByte
		}
		receive("the two-byte form", func(p *gsttest.Pipeline) { p.Start(caps.String()).Push(gsttest.Buffers(t, packets...)...) })
		delete(caps.Fields, "extmap-5")
		receive("an added extension", func(p *gsttest.Pipeline) {
			p.Element("depay").AddNTPExtension(ntpID)
			p.Start(caps.String()).Push(buffers...)
		})
		receive("metas", func(p *gsttest.Pipeline) {
			p.Start(caps.String())
			for i, b := range buffers {
				p.PushCaptured(b, captureTimeOf(frameOf(packets[i])))
			}
		})
	})
}

func TestContributingSourcesStayWithTheirFrame(t *testing.T) {
	sourcesOf := func(frame int) []uint32 { return []uint32{11, 12, 13}[:frame%4] }
	eachHoldup(t, func(t *testing.T, h holdup) {
		packets, _, caps := h.send(t)
		for _, p := range packets {
			p.ClearExtensions()
			p.SSRC = 1
			p.CSRC = sourcesOf(frameOf(p))
		}
		p := gsttest.New(t, "%s source-info=true ! %s source-info=true mtu=100 timestamp-offset=0", h.depay, h.pay)
		p.Start(caps.String())
		for i, b := range gsttest.Buffers(t, packets...) {
			b.Timing = gst.Timing(naltest.At(frameOf(packets[i])))
			p.Push(b)
		}
		out := p.Finish()
		for i, packet := range gsttest.Packets(t, out) {
			frame := int((packet.Timestamp + naltest.Ticks/2) / naltest.Ticks)
			if !slices.Equal(packet.CSRC, append(slices.Clone(sourcesOf(frame)), 1)) || len(out[i].Data) > 100 {
				t.Fatalf("packet %d, of frame %d, has %d bytes and the sources %v", i, frame, len(out[i].Data), packet.CSRC)
			}
		}
	})
}

// Only the last packet of a key frame carries this one.
func TestAnExtensionCanAddToTheOutputCaps(t *testing.T) {
	const colourSpace = "application/x-rtp,extmap-3=(string)http://www.webrtc.org/experiments/rtp-hdrext/color-space"
	f := vp9Format(t)
	p := gsttest.New(t, "%s mtu=200 ! %s ! %s", f.pay, colourSpace, f.depay).Start(f.caps + ",colorimetry=bt2020,chroma-site=mpeg2")
	out := p.Push(f.frames...).Finish()
	if site, _ := out[0].Caps.Text("chroma-site"); site != "mpeg2" {
		t.Errorf("the first frame has the caps %v", out[0].Caps)
	}
}
