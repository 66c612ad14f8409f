package naldepay_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/payload/nal"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

type (
	format     = naltest.Format
	accessUnit = naltest.AccessUnit
)

var sampleOf = map[*format]string{naltest.VVC: "randomaccess.266", naltest.EVC: "main.evc"}

func each(t *testing.T, test func(*testing.T, *format)) {
	t.Helper()
	naltest.Each(t, naltest.All, test)
}

// start runs a depayloader, whose properties may be followed by more of a pipeline.
func start(t *testing.T, f *format, rest, fields string) *gsttest.Pipeline {
	t.Helper()
	return gsttest.New(t, "rtp%sdepay name=depay %s", f.Short, rest).Start(f.RTPCaps + fields)
}

func send(t *testing.T, f *format, stream ...accessUnit) []gsttest.Buffer {
	t.Helper()
	p := f.NewPacketizer()
	p.MaxPayload = 300
	return gsttest.Buffers(t, f.Send(t, p, stream...)...)
}

func field(name string, unit []byte) string {
	return fmt.Sprintf(",%s=(string)%q", name, base64.StdEncoding.EncodeToString(unit))
}

func TestFlagsAndTimestamps(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(25)
		out := start(t, f, "", "").Push(send(t, f, stream...)...).Take() // all are out before the end
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), stream...)
		for i, b := range out {
			if b.PTS != naltest.At(i).PTS || b.Has(gst.DeltaUnit) != (i%10 != 0) || b.Has(gst.Discont) && i > 0 || !b.Has(gst.Marker) {
				t.Errorf("buffer %d: PTS %v, flags %x", i, b.PTS, b.Flags)
			}
		}
	})
}

func TestDrainsAtTheEnd(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		key := f.Synthetic(1)[0]
		p := start(t, f, "", "").Push(gsttest.Buffers(t, new(naltest.Wire).Add(0, false, f.Aggregate(key...)).Packets...)...)
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Take()))
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Finish()), key)
	})
}

func TestOutputInUnits(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		out := start(t, f, "! "+strings.Replace(f.Caps, "=au", "=nal", 1), "").Push(send(t, f, stream...)...).Finish()
		got := []accessUnit{nil}
		for _, b := range out {
			units := f.Split(t, b.Data)
			if len(units) != 1 || b.PTS != naltest.At(len(got)-1).PTS {
				t.Fatalf("a buffer has %d units and the PTS %v", len(units), b.PTS)
			}
			if got[len(got)-1] = append(got[len(got)-1], units[0]); b.Has(gst.Marker) {
				got = append(got, nil)
			}
		}
		naltest.SameAccessUnits(t, got, stream...)
	})
}

func TestOutputWithLengths(t *testing.T) {
	f := naltest.VVC
	stream := slices.Concat(f.Sample(t, "randomaccess.266")[:3], f.Sample(t, "slices.266")[:1])
	for _, streamFormat := range []string{"vvc1", "vvi1"} {
		out := start(t, f, "! video/x-h266,stream-format="+streamFormat, "").Push(send(t, f, stream...)...).Finish()
		for i, b := range out {
			want, sets := stream[i], stream[i/3*3][:2]
			if i%3 == 0 && streamFormat == "vvc1" {
				want = want[2:]
			}
			units, _ := nalu.Length4.Split(nil, b.Data)
			naltest.SameUnits(t, units, want)
			config, err := vvc.ParseConfig(b.Caps.Fields["codec_data"].(gst.Bytes))
			if err != nil || b.Caps.Fields["width"] != gst.Int(416) || b.Caps.Fields["alignment"] != gst.String("au") {
				t.Fatalf("%v: %v", b.Caps, err)
			}
			naltest.SameUnits(t, config.Units, sets)
		}
		if len(out) != len(stream) {
			t.Errorf("%d buffers", len(out))
		}
	}

	p := start(t, f, "! video/x-h266,stream-format=vvc1", "")
	if out := p.Push(send(t, f, stream[1:]...)...).Finish(); len(out) != 1 || p.Stat("depay", "dropped-undecodable") != len(stream[1])+len(stream[2]) {
		t.Errorf("%d buffers came out, and only the last has parameter sets", len(out))
	}
}

func TestOutputFormChangesWhilePlaying(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "slices.266")[:2]
	in := send(t, f, stream...)
	p := start(t, f, "! capsfilter name=form", "").Push(in[:len(in)-1]...)
	p.SetProperty("form", "caps", "video/x-h266,stream-format=vvi1")
	out := p.Push(in[len(in)-1]).Finish()
	naltest.SameUnits(t, [][]byte{out[0].Data, out[1].Data}, [][]byte{f.Join(stream[0]...), nalu.Length4.Append(nil, stream[1]...)})
	if out[1].Caps.Fields["stream-format"] != gst.String("vvi1") {
		t.Errorf("caps %v", out[1].Caps)
	}
}

func TestOutOfBandSets(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])[:3]
		fields := field("sprop-sps", stream[0][0]) + field("sprop-pps", stream[0][1])
		for _, first := range []accessUnit{stream[0], stream[0][2:]} {
			p := start(t, f, "", fields)
			naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Push(send(t, f, first, stream[1], stream[2])...).Finish()), stream...)
		}
	})
}

func TestBadOutOfBandSets(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		units := f.Sample(t, sampleOf[f])[0]
		for _, value := range []string{"", "AA==", "not*base64"} {
			p := start(t, f, "", fmt.Sprintf(",sprop-sps=(string)%q", value)+field("sprop-pps", units[1]))
			out := p.Push(send(t, f, slices.Concat(units[:1], units[2:]))...).Finish()
			naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), units)
			if warnings := p.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "sprop-sps") {
				t.Errorf("sprop-sps=%q: warnings %q", value, warnings)
			}
		}
	})
}

func TestStr0mCapture(t *testing.T) {
	packets := testfiles.Pcap(t, testfiles.Corpus(t, "rtp/str0m_h266.pcap"))
	if out := start(t, naltest.VVC, "", "").Push(gsttest.Buffers(t, packets...)...).Finish(); len(out) != 209 {
		t.Errorf("%d access units, want the 209 from the capture's first key frame on", len(out))
	}
}

func TestInterleaving(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream, sender := f.Sample(t, sampleOf[f]), f.NewPacketizer()
		sender.MaxDONDiff = 10
		packets := f.Send(t, sender, stream...)
		in := gsttest.Buffers(t, packets...)
		for i, packet := range packets {
			in[i].PTS = naltest.At(int(packet.Timestamp) / naltest.Ticks).PTS
		}
		const fields = ",sprop-max-don-diff=10,sprop-depack-buf-bytes=(string)50000,a-framerate=(string)500"
		p := start(t, f, "", fields)
		if latency, _ := p.Out.PeerLatency(); latency != 20*time.Millisecond {
			t.Errorf("latency from the caps: %v", latency)
		}
		out := p.Push(in...).Finish()
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), stream...)
		for i, b := range out {
			if b.PTS != naltest.At(i).PTS {
				t.Errorf("buffer %d has the PTS %v", i, b.PTS)
			}
		}
		if latency, _ := p.Out.PeerLatency(); latency < 4*naltest.FrameTime {
			t.Errorf("latency after units have waited longer: %v", latency)
		}
		start(t, f, "depack-buf-cap=49999", fields).Refuses(in[0], "50000", "49999")
	})
}

// decorate adds what an RTP header can have, and starts near both wraps.
func decorate(t *testing.T, packets []*rtp.Packet) (decorated []*rtp.Packet) {
	for i, p := range packets {
		p.SequenceNumber, p.Timestamp, p.PayloadType = p.SequenceNumber-200, p.Timestamp-20*naltest.Ticks, 96
		p.CSRC = make([]uint32, i%3)
		if p.Padding = i%5 == 0; p.Padding {
			p.Header.PaddingSize = 7
		}
		if i%4 == 0 {
			if err := p.SetExtension(1, []byte("abc")); err != nil {
				t.Fatal(err)
			}
		}
	}
	return packets
}

func TestBadNetworks(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(200)
		for _, network := range naltest.Networks {
			sender := f.NewPacketizer()
			sender.MaxPayload, sender.Aggregation = 200, nal.Aggregation(network.Seed%2)
			packets := decorate(t, f.Send(t, sender, stream...))
			arrived, came, inTime := network.Carry(packets)

			// The packets come far ahead of their times, so none is late for the jitter buffer.
			for before, kept := range map[string][]bool{"identity": inTime, "rtpjitterbuffer mode=none": came} {
				p := gsttest.New(t, "%s ! rtp%sdepay name=depay", before, f.Short).Start(f.RTPCaps + ",payload=96")
				out := p.Push(gsttest.Buffers(t, arrived...)...).Finish()
				want, indices := naltest.Survivors(stream, f.Whole(packets, kept))
				first := len(want) - len(out)
				if first < 0 || indices[first]%10 != 0 || first > 0 && !slices.Contains(kept[:10], false) {
					t.Fatalf("%v: %d of %d access units", network, len(out), len(want))
				}
				want, indices = want[first:], indices[first:]
				// The first may have gained parameter sets from before it.
				naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out)[1:], want[1:]...)
				for i := 1; i < len(out); i++ {
					if indices[i] > indices[i-1]+1 && !out[i].Has(gst.Discont) {
						t.Fatalf("%v: no flag on buffer %d, after a gap", network, i)
					}
				}
				if before == "identity" && (p.Stat("depay", "packets") != len(arrived) || (p.Stat("depay", "dropped-late") > 0) != (network.Disorder > 0)) {
					t.Errorf("%v: %v", network, p.Element("depay").Get("payload-stats"))
				}
			}
		}
	})
}

func TestPaddingAndRestartedSenders(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(3)
		for _, before := range []string{"", "rtpjitterbuffer mode=none ! "} {
			p := gsttest.New(t, "%srtp%sdepay", before, f.Short).Start(f.RTPCaps + ",payload=96")
			var packets []*rtp.Packet
			for _, sender := range []rtp.Header{{SSRC: 1, SequenceNumber: 30000}, {SSRC: 1, SequenceNumber: 10}, {SSRC: 2, SequenceNumber: 20000}} {
				for _, packet := range f.Send(t, f.NewPacketizer(), stream...) {
					padding := &rtp.Packet{Header: rtp.Header{Padding: true, PaddingSize: 30, Timestamp: packet.Timestamp}}
					for _, q := range []*rtp.Packet{packet, padding} {
						q.SSRC, q.SequenceNumber, q.PayloadType = sender.SSRC, sender.SequenceNumber, 96
						sender.SequenceNumber++
						packets = append(packets, q)
					}
				}
			}
			out := p.Push(gsttest.Buffers(t, packets...)...).Finish()
			if before != "" { // it discards what it holds at a restart
				naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out[len(out)-3:]), stream...)
				continue
			}
			naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), slices.Repeat(stream, 3)...)
			if !out[3].Has(gst.Discont) || out[4].Has(gst.Discont) || !out[6].Has(gst.Discont) {
				t.Error("the restarts are not flagged")
			}
		}
	})
}

func TestKeyframeProperties(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(20)
		in := send(t, f, stream...)
		in = slices.Delete(in, 9, 10) // in the third access unit
		p := start(t, f, "", "")
		if out := p.Push(in...).Finish(); len(out) != 20 || len(p.KeyRequests()) > 0 {
			t.Errorf("by default: %d buffers and the requests %v", len(out), p.KeyRequests())
		}

		began := time.Now()
		p = start(t, f, "request-keyframe=true wait-for-keyframe=true", "")
		out := p.Push(in...).Finish()
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), slices.Concat(stream[:2], stream[10:])...)
		if n := len(p.KeyRequests()); n < 1 || n > 1+int(time.Since(began)/(500*time.Millisecond)) || !out[2].Has(gst.Discont) {
			t.Errorf("%d requests in %v; flags %x", n, time.Since(began), out[2].Flags)
		}
	})
}

// rtpsession sends a FIR for a request with all-headers, and else a PLI.
func TestALossBringsNoFIRWherePLIIsAgreed(t *testing.T) {
	f := naltest.VVC
	in := slices.Delete(send(t, f, f.Synthetic(5)...), 9, 10)
	for feedback, want := range map[string]bool{",rtcp-fb-ccm-fir=true": true, ",rtcp-fb-ccm-fir=true,rtcp-fb-nack-pli=true": false} {
		p := start(t, f, "request-keyframe=true", feedback)
		p.Push(in...).Finish()
		if got := p.KeyRequests(); len(got) == 0 || got[0] != want {
			t.Errorf("with %s: all-headers is %v", feedback, got)
		}
	}
}

func TestLimitsAndIncompleteUnits(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		big, small := accessUnit{f.Unit(nalu.Slice, 1000, 0)}, accessUnit{f.Unit(nalu.Slice, 10, 0)}
		key := f.Synthetic(1)[0]
		in := send(t, f, key, big, small)
		for _, property := range []string{"max-fragmentation-unit-size", "max-frame-size"} {
			p := start(t, f, property+"=999", "")
			naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Push(in...).Finish()), key, small)
			if warnings := p.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "999 bytes of "+property) || p.Stat("depay", "dropped-too-large") != 1 {
				t.Errorf("warnings %q", warnings)
			}
		}
		out := start(t, f, "forward-incomplete=true", "").Push(append(in[:len(key)+1], in[len(in)-1])...).Finish()[1:]
		if unit := f.Split(t, out[0].Data)[0]; unit[0]&0x80 == 0 || len(unit) != 299 || !out[0].Has(gst.Corrupted) {
			t.Errorf("got % .4x, %d bytes, flags %x", unit, len(unit), out[0].Flags)
		}
	})
}

func TestWarningsAreRateLimited(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		began, p := time.Now(), start(t, f, "", "")
		var w naltest.Wire
		for range 500 {
			p.Push(gsttest.Buffer{Data: []byte("no RTP")})
			w.Add(0, false, []byte{1})
		}
		good := f.Synthetic(1)[0]
		out := p.Push(gsttest.Buffers(t, w.Add(1, true, f.Aggregate(good...)).Packets...)...).Finish()
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), good)
		if n := len(p.Warnings()); n < 2 || n > 2+2*int(time.Since(began)/(5*time.Second)) || p.Stat("depay", "dropped-malformed") != 1000 {
			t.Errorf("warnings %q, %v", p.Warnings(), p.Element("depay").Get("payload-stats"))
		}
	})
}

func TestLayersChangeWhilePlaying(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "slices.266")
	for _, element := range []string{"pay", "depay"} {
		p := gsttest.New(t, "rtpvvcpay name=pay ! rtpvvcdepay name=depay").Start(f.Caps)
		in := gsttest.Frames(f, stream...)
		p.Push(in[:3]...).SetProperty(element, "max-temporal-layer", "0")
		p.Push(in[3:17]...).SetProperty(element, "max-temporal-layer", "-1")
		// The 18th access unit is an IDR picture.
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Push(in[17:]...).Finish()), slices.Concat(stream[:3], stream[17:])...)
	}
}

func TestHeldBuffersAreNotReused(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(50)
		p := gsttest.New(t, "rtp%sdepay", f.Short)
		var held []gst.Buffer
		p.OnOutput = func(in gst.Input) { held = append(held, in.Ref()) }
		p.Start(f.RTPCaps).Push(send(t, f, stream...)...).Close()
		var got []accessUnit
		for _, buffer := range held {
			got = append(got, f.Split(t, buffer.Bytes()))
			buffer.Unref()
		}
		naltest.SameAccessUnits(t, got, stream...)
	})
}

func TestOutputBeginsAtAKeyFrameAndIsFlaggedAfterALoss(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(35)
		packets := slices.DeleteFunc(f.Send(t, f.NewPacketizer(), stream...), func(p *rtp.Packet) bool {
			return p.Timestamp < 3*naltest.Ticks || p.Timestamp == 25*naltest.Ticks
		})
		out := start(t, f, "", "").Push(gsttest.Buffers(t, packets...)...).Finish()
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, out), slices.Concat(stream[10:25], stream[26:])...)
		for i, b := range out {
			if want := i >= 15 && i < 19; b.Has(gst.Corrupted) != want {
				t.Errorf("buffer %d has the flags %x", i, b.Flags)
			}
		}
	})
}

func TestParameterSetsOfASourceAttributeAreUsedForThatSource(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])[:4]
		sets := strings.NewReplacer(",", ";", "(string)", "", `"`, "").Replace(spropOf(stream[0]))
		for attribute, want := range map[string]int{`ssrc-0-fmtp="96 `: 4, `ssrc-7-fmtp="96 `: 0, `ssrc-0-fmtp="97 `: 0} {
			packets := f.Send(t, f.NewPacketizer(), withoutSets(f, stream)...)
			for _, p := range packets {
				p.SSRC, p.PayloadType = 0, 96
			}
			out := start(t, f, "", ",payload=96,"+attribute+sets+`"`).Push(gsttest.Buffers(t, packets...)...).Finish()
			if len(out) != want {
				t.Errorf("with %s: %d access units, want %d", attribute, len(out), want)
			}
		}
	})
}
