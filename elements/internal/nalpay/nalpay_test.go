package nalpay_test

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

type format = naltest.Format

var sampleOf = map[*format]string{naltest.VVC: "slices.266", naltest.EVC: "tiles.evc"}

func each(t *testing.T, test func(*testing.T, *format)) {
	t.Helper()
	naltest.Each(t, naltest.Video, test)
}

// start runs a payloader, whose properties may be followed by more of a pipeline.
func start(t *testing.T, f *format, rest string) *gsttest.Pipeline {
	t.Helper()
	return gsttest.New(t, "rtp%spay name=pay %s", f.Short, rest).Start(f.Caps + ",framerate=25/1")
}

func received(t *testing.T, f *format, out []gsttest.Buffer) []naltest.AccessUnit {
	t.Helper()
	return f.NewReceiver().Finish(gsttest.Packets(t, out)...)
}

func encode(unit []byte) string { return base64.StdEncoding.EncodeToString(unit) }

func wantFields(t *testing.T, caps gst.Structure, want map[string]string) {
	t.Helper()
	for name, value := range want {
		if got, _ := caps.Fields[name].(gst.String); string(got) != value {
			t.Errorf("%s is %q, want the string %q", name, got, value)
		}
	}
}

func TestPackets(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		p := start(t, f, "mtu=300 pt=101 ssrc=7 seqnum-offset=65500 timestamp-offset=1000 aggregate-mode=zero-latency")
		out := p.Push(gsttest.Frames(f, stream...)...).Finish()
		naltest.SameAccessUnits(t, received(t, f, out), stream...)
		at, first := 0, true
		for i, packet := range gsttest.Packets(t, out) {
			key := slices.ContainsFunc(f.KindsOf(stream[at]), nalu.Kind.IsKey)
			if packet.PayloadType != 101 || packet.SSRC != 7 || packet.SequenceNumber != uint16(65500+i) ||
				packet.Timestamp != uint32(1000+at*naltest.Ticks) || len(out[i].Data) > 300 || out[i].PTS != naltest.At(at).PTS ||
				out[i].Has(gst.Marker) != packet.Marker || out[i].Has(gst.DeltaUnit) == (key && first) {
				t.Fatalf("packet %d: %v, flags %x", i, packet.Header, out[i].Flags)
			}
			if first = packet.Marker; first {
				at++
			}
		}
		kinds := p.Stat("pay", "single-packets") + p.Stat("pay", "aggregation-packets") + p.Stat("pay", "fragment-packets")
		if p.Stat("pay", "packets") != len(out) || kinds != len(out) || p.Stat("pay", "frames") != len(stream) {
			t.Errorf("stats: %v", p.Element("pay").Get("payload-stats"))
		}
	})
}

func TestCapsFollowTheBitstream(t *testing.T) {
	f := naltest.VVC
	a, b := f.Sample(t, "slices.266")[0], f.Sample(t, "lowdelay.266")[0]
	p := start(t, f, "")
	wantFields(t, p.Push(gsttest.Frames(f, a)...).Take()[0].Caps, map[string]string{
		"encoding-name": "H266", "profile-id": "1", "tier-flag": "0", "level-id": "51", "sprop-sublayer-id": "4",
		"interop-constraints": "gA==", "sprop-sps": encode(a[0]), "sprop-pps": encode(a[1]), "sprop-max-don-diff": "",
	})
	sps := b[slices.Index(f.KindsOf(b), nalu.SequenceSet)]
	wantFields(t, p.Push(gsttest.Frames(f, b)...).Take()[0].Caps, map[string]string{"sprop-sps": encode(sps)})

	f = naltest.EVC
	a, b = f.Sample(t, "baseline.evc")[0], f.Sample(t, "main.evc")[0]
	p = start(t, f, "")
	wantFields(t, p.Push(gsttest.Frames(f, a)...).Caps(), map[string]string{
		"encoding-name": "EVC", "profile-id": "0", "toolset-id": "AAAAAAAAAAA=", "sprop-sps": encode(a[0]), "sprop-pps": encode(a[1]),
	})
	wantFields(t, p.Push(gsttest.Frames(f, b)...).Caps(), map[string]string{"profile-id": "1", "sprop-sps": encode(b[0])})
}

func TestStreamWithoutSetsClaimsNoProfile(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := start(t, f, "").Push(gsttest.Frames(f, f.Sample(t, sampleOf[f])[2])...)
		wantFields(t, p.Caps(), map[string]string{"media": "video", "profile-id": "", "level-id": ""})
	})
}

func TestSpropSEI(t *testing.T) {
	for f, sei := range map[*format][]byte{naltest.VVC: {0, 0xb9, 5, 1, 7, 0x80}, naltest.EVC: {0x3a, 0, 5, 1, 7, 0x80}} {
		units := f.Sample(t, sampleOf[f])[0]
		p := start(t, f, `sprop-sei="`+encode(sei)+`" ! rtp`+f.Short+"depay").Push(gsttest.Frames(f, units)...)
		got := f.Split(t, p.Finish()[0].Data)
		at := slices.IndexFunc(got, func(unit []byte) bool { return slices.Equal(unit, sei) })
		if at < 0 || at > slices.IndexFunc(f.KindsOf(got), nalu.Kind.IsSlice) {
			t.Errorf("%s: the SEI is unit %d", f.Short, at)
		}
		start(t, f, `sprop-sei="`+encode(units[0])+`"`).Refuses(gsttest.Frames(f, units)[0], "sprop-sei", "another type")
	}
}

func TestInputInUnits(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		p := gsttest.New(t, "rtp%spay", f.Short).Start(strings.Replace(f.Caps, "=au", "=nal", 1))
		for i, units := range stream {
			for _, unit := range units {
				p.Push(gsttest.Buffer{Data: f.Join(unit), Timing: gst.Timing(naltest.At(i))})
			}
		}
		r := f.NewReceiver().Take(gsttest.Packets(t, p.Finish())...)
		naltest.SameAccessUnits(t, r.AccessUnits, stream...)
	})
}

func TestInputWithLengths(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "slices.266")[:3]
	for streamFormat, framing := range map[string]nalu.Framing{"vvc1": 4, "vvi1": 2} {
		record, err := vvc.Config{Framing: framing, Units: stream[0][:2], Complete: streamFormat == "vvc1"}.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		caps := gst.Structure{Name: "video/x-h266", Fields: gst.Fields{
			"stream-format": gst.String(streamFormat), "alignment": gst.String("au"), "codec_data": gst.Bytes(record),
		}}
		p := gsttest.New(t, "rtpvvcpay").Start(caps.String())
		for i, units := range stream {
			if i == 0 && streamFormat == "vvc1" {
				units = units[2:]
			}
			p.Push(gsttest.Buffer{Data: framing.Append(nil, units...), Timing: gst.Timing(naltest.At(i))})
		}
		naltest.SameAccessUnits(t, received(t, f, p.Finish()), stream...)
		wantFields(t, p.Caps(), map[string]string{"sprop-sps": encode(stream[0][0])})
	}
	gsttest.New(t, "rtpvvcpay").Start("video/x-h266,stream-format=vvc1,alignment=au").Refuses(gsttest.Frames(f, stream[0])[0], "codec_data")
}

func TestUnparsedInputNamesTheParser(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		for _, between := range []string{"", "! typefind", "! " + f.Caps} {
			path := testfiles.Sample(t, f.Short+"/"+sampleOf[f])
			err := gsttest.New(t, "filesrc location=%s %s ! rtp%spay", path, between, f.Short).Try()
			if err == nil || !strings.Contains(err.Error(), f.Short+"parse") {
				t.Errorf("filesrc %s: %v", between, err)
			}
		}
	})
}

func hasSets(f *format, units naltest.AccessUnit) bool {
	return slices.Contains(f.KindsOf(units), nalu.SequenceSet) && slices.Contains(f.KindsOf(units), nalu.PictureSet)
}

func TestKeyUnitRequest(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Frames(f, f.Sample(t, sampleOf[f])...)
		p := start(t, f, "").Push(in[:2]...)
		for i, allHeaders := range []bool{false, true} {
			p.Take()
			p.Out.PushEvent(gst.NewKeyUnitRequest(allHeaders))
			got := received(t, f, p.Push(in[2+2*i:][:2]...).Take())
			if hasSets(f, got[0]) != allHeaders || hasSets(f, got[1]) {
				t.Errorf("all-headers=%t: kinds %v", allHeaders, f.KindsOf(slices.Concat(got...)))
			}
		}
		if got := p.KeyRequests(); !slices.Equal(got, []bool{false, true}) {
			t.Errorf("upstream got %v", got)
		}
	})
}

// The encoder's key picture comes some pictures after the request.
func TestTheKeyPictureThatAnswersARequestGetsTheSets(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		first := f.Sample(t, sampleOf[f])[0]
		key := slices.DeleteFunc(slices.Clone(first), func(unit []byte) bool { return f.KindOf(unit).IsParameterSet() })
		in := gsttest.Frames(f, first, f.Sample(t, sampleOf[f])[1], key, key)
		for _, allHeaders := range []bool{false, true} {
			p := start(t, f, "").Push(in[0])
			p.Out.PushEvent(gst.NewKeyUnitRequest(allHeaders))
			got := received(t, f, p.Push(in[1:]...).Finish())
			if !hasSets(f, got[2]) || hasSets(f, got[3]) {
				t.Errorf("all-headers=%t: the key pictures have kinds %v and %v", allHeaders, f.KindsOf(got[2]), f.KindsOf(got[3]))
			}
		}
	})
}

func TestIntervalGoesOnInRunningTime(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		p := start(t, f, "config-interval=1").Push(gsttest.Frames(f, stream[:15]...)...)
		p.Take()
		p.In.PushEvent(gst.NewSegment(0, 15*naltest.FrameTime))
		got := received(t, f, p.Push(gsttest.Frames(f, slices.Repeat(stream[2:3], 15)...)...).Take())
		if at := slices.IndexFunc(got, func(units naltest.AccessUnit) bool { return hasSets(f, units) }); at != 10 {
			t.Errorf("the sets came with access unit %d of the second segment, want 10", at)
		}
	})
}

func TestFlushAndRestart(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])
		for _, interleaving := range []string{"0", "1000"} {
			p := start(t, f, "max-don-diff="+interleaving+" ! rtp"+f.Short+"depay").Push(gsttest.Frames(f, stream[:5]...)...)
			for _, interrupt := range []func(){p.Flush, func() { p.SetState(gst.Null); p.Start(f.Caps) }} {
				interrupt()
				p.Take()
				naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Push(gsttest.Frames(f, stream...)...).Finish()), stream...)
			}
		}
	})
}

func TestSeek(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream, path := f.Sample(t, sampleOf[f]), testfiles.Sample(t, f.Short+"/"+sampleOf[f])
		p := gsttest.New(t, "filesrc location=%s ! %[2]sparse ! rtp%[2]spay max-don-diff=4 ! rtp%[2]sdepay", path, f.Short)
		p.Run()
		if !p.Out.PushEvent(gsttest.NewSeek(0)) {
			t.Fatal("the seek failed")
		}
		naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Run()), stream...)
	})
}

func TestReceiverThatCannotDecode(t *testing.T) {
	for f, caps := range map[*format][]string{
		naltest.VVC: {"profile-id=(string)65", "profile-id=(int)65", "sub-profile-id=(string)AAAAAQ", "sprop-max-don-diff=(string)3"},
		naltest.EVC: {"profile-id=(string)0", `toolset-id=(string)"AAAAAAAAAAA="`},
	} {
		for _, field := range caps {
			name, _, _ := strings.Cut(field, "=")
			start(t, f, "! application/x-rtp,"+field).Refuses(gsttest.Frames(f, f.Sample(t, sampleOf[f])[0])[0], "the receiver's "+name)
		}
	}
}

func TestReceiverThatIsStrained(t *testing.T) {
	for f, caps := range map[*format][]string{
		naltest.VVC: {"level-id=(string)16"},
		naltest.EVC: {"level-id=(string)30"},
	} {
		for _, fields := range caps {
			name, _, _ := strings.Cut(fields[strings.LastIndex(fields, ",")+1:], "=")
			p := start(t, f, "! application/x-rtp,"+fields).Push(gsttest.Frames(f, f.Sample(t, sampleOf[f])[0])...)
			if warnings := strings.Join(p.Warnings(), "\n"); !strings.Contains(warnings, name) || len(p.Take()) == 0 {
				t.Errorf("%s: warnings %q", fields, warnings)
			}
		}
	}
}

func TestReceiverThatCanDecodeMore(t *testing.T) {
	f := naltest.VVC
	for _, caps := range []string{
		"application/x-rtp,profile-id=(string)33,tier-flag=(string)1,level-id=(string)102,x-unknown=(string)1",
		"application/x-rtp,payload=97,profile-id=(string)65;application/x-rtp,payload=98,profile-id=(string)1",
	} {
		p := start(t, f, "! "+caps).Push(gsttest.Frames(f, f.Sample(t, "slices.266")[0])...)
		if len(p.Warnings()) > 0 || gsttest.Packets(t, p.Take())[0].PayloadType == 97 {
			t.Errorf("%s: %q, %v", caps, p.Warnings(), p.Caps())
		}
	}
}

func TestReceiverPicksSublayers(t *testing.T) {
	f := naltest.VVC
	in := gsttest.Frames(f, f.Sample(t, "slices.266")...)
	p := start(t, f, "! capsfilter name=receiver caps=application/x-rtp,recv-sublayer-id=(string)2")
	for _, limit := range []string{"2", "0"} {
		p.SetProperty("receiver", "caps", "application/x-rtp,recv-sublayer-id=(string)"+limit)
		var highest uint8
		for _, packet := range gsttest.Packets(t, p.Push(in...).Take()) {
			highest = max(highest, f.TemporalID(nalu.HeaderOf(packet.Payload)))
		}
		if wantFields(t, p.Caps(), map[string]string{"sprop-sublayer-id": limit}); highest != limit[0]-'0' {
			t.Errorf("sublayer %d was sent, and the limit is %s", highest, limit)
		}
	}
}

func TestReceiverPicksLayers(t *testing.T) {
	f := naltest.VVC
	in := gsttest.Frames(f, f.Read(t, testfiles.Corpus(t, "vvc/SPATSCAL_A_Qualcomm_4.bit"))...)
	for _, rest := range []string{"ols-id=1", "! application/x-rtp,recv-ols-id=(string)1"} {
		p := start(t, f, rest)
		var highest uint8
		for _, packet := range gsttest.Packets(t, p.Push(in...).Take()) {
			highest = max(highest, f.Layer.Get(nalu.HeaderOf(packet.Payload)))
		}
		if wantFields(t, p.Caps(), map[string]string{"sprop-ols-id": "1"}); highest != 30 {
			t.Errorf("%s: layer %d was sent", rest, highest)
		}
	}
	start(t, f, "ols-id=9").Refuses(in[0], "ols-id", "0 to 2")
}

func TestInterleavingCaps(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Frames(f, f.Sample(t, sampleOf[f])...)
		p := start(t, f, "max-don-diff=5 ! application/x-rtp,depack-buf-cap=(string)20000").Push(in...)
		wantFields(t, p.Caps(), map[string]string{"sprop-max-don-diff": "5", "sprop-depack-buf-bytes": "20000"})
		if latency, _ := p.Out.PeerLatency(); latency != 200*time.Millisecond {
			t.Errorf("latency %v", latency)
		}
		start(t, f, "max-don-diff=5 ! application/x-rtp,depack-buf-cap=(string)100").Refuses(in[0], "depack-buf-cap", "100 bytes")
	})
}

func TestHeaderExtensionsFitTheMTU(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		in := gsttest.Frames(f, f.Sample(t, sampleOf[f])[0])
		const caps = " ! application/x-rtp,extmap-3=(string)http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
		out := start(t, f, "mtu=200"+caps).Push(in...).Finish()
		for i, packet := range gsttest.Packets(t, out) {
			if len(packet.GetExtension(3)) != 2 || len(out[i].Data) > 200 {
				t.Fatalf("packet %d has %d bytes and the extension %x", i, len(out[i].Data), packet.GetExtension(3))
			}
		}
		start(t, f, "mtu=28"+caps).Refuses(in[0], "MTU is too small", "raise mtu")
	})
}
