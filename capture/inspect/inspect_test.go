package inspect_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/capture"
	"gortp/capture/inspect"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func report(tb testing.TB, file []byte, session *sdp.Session) *inspect.Report {
	tb.Helper()
	r, err := inspect.Run(bytes.NewReader(file), inspect.Options{Options: capture.Options{Session: session}, Timelines: true})
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func only(tb testing.TB, file []byte, session *sdp.Session) inspect.Stream {
	tb.Helper()
	streams := report(tb, file, session).Streams
	if len(streams) != 1 {
		tb.Fatalf("found %d streams", len(streams))
	}
	return streams[0]
}

// problems lists each as kind×count@packet.
func problems(s inspect.Stream) string {
	var list []string
	for _, p := range s.Problems {
		list = append(list, fmt.Sprintf("%s×%d@%d", p.Kind, p.Count, p.Packet))
	}
	return strings.Join(list, " ")
}

// ownStreams are the samples as our packetizers send them, in each of their modes.
func ownStreams(t *testing.T) map[string][]*rtp.Packet {
	all := map[string][]*rtp.Packet{}
	samples := map[string]ct.Stream{"v3c/atlas": ct.Atlas()}
	for _, name := range strings.Fields("vvc/randomaccess.266 vvc/slices.266 vvc/paramsets-once.266 evc/baseline.evc evc/main.evc evc/tiles.evc") {
		samples[name] = ct.Sample(t, name)
	}
	for name, s := range samples {
		for mode, configure := range map[string]func(*nal.Packetizer){
			"defaults":      func(*nal.Packetizer) {},
			"small packets": func(p *nal.Packetizer) { p.MaxPayload = 40 },
			"aggregation":   func(p *nal.Packetizer) { p.Aggregation, p.RepeatInterval = nal.AggregateMax, nal.EveryKeyframe },
			"interleaving":  func(p *nal.Packetizer) { p.MaxDONDiff, p.MaxPayload = 20, 300 },
			"all at one time": func(p *nal.Packetizer) {
				p.MaxDONDiff, p.Aggregation, p.TileIDs = 3, nal.AggregateMax, name == "v3c/atlas"
			},
		} {
			all[name+", "+mode] = s.Packets(t, configure)
		}
	}
	for name, mode := range map[string]vp9.Mode{
		"plain": {}, "altref": {}, "resize": {}, "l1t3": {SpatialLayers: 1, TemporalLayers: 3},
		"l3t3": {SpatialLayers: 3, TemporalLayers: 3}, "l3t3-key": {SpatialLayers: 3, TemporalLayers: 3, KeyOnly: true},
	} {
		for variant, p := range map[string]*vp9.Packetizer{
			"defaults": {}, "flexible": {Flexible: true, PictureIDMode: vp9.PictureID15Bit}, "whole": {KeepSuperframes: true},
			"small packets": {MaxPayload: 40, PictureIDMode: vp9.PictureID7Bit}, "thinned": {Limit: vp9.Limit{SpatialLayers: 2}},
		} {
			p.Mode = mode
			all["vp9/"+name+", "+variant] = ct.VP9(t, p, vp9test.Sample(t, name))
		}
	}
	return all
}

func framesOf(name string) int {
	if strings.HasPrefix(name, "evc/tiles") {
		return 48
	}
	return 60
}

func TestOurPacketizersHaveNoProblem(t *testing.T) {
	for name, packets := range ownStreams(t) {
		s := only(t, ct.Capture(packets...), nil)
		if s.Format != name[:3] || s.Frames != framesOf(name) || s.KeyFrames < 2 || s.Packets != len(packets) || s.FrameRate != 25 || problems(s) != "" {
			t.Errorf("%s: %s, %d frames at %g a second, %d key frames, problems %q", name, s.Format, s.Frames, s.FrameRate, s.KeyFrames, problems(s))
		}
	}
}

// What the network and the capture do must never be laid at the sender's door.
func TestTheSenderIsNotBlamed(t *testing.T) {
	for name, packets := range ownStreams(t) {
		random := rand.New(rand.NewPCG(1, uint64(len(packets))))
		records := ct.ToPort(ct.Port).Records(packets...)
		expect := func(harm string, records []ct.Record, kinds string) inspect.Stream {
			s := only(t, ct.Pcap(ct.LinkEthernet, records...), nil)
			for _, p := range s.Problems {
				if !slices.Contains(strings.Fields(kinds), p.Kind) {
					t.Errorf("%s, %s: %s", name, harm, problems(s))
					break
				}
			}
			return s
		}

		shuffled := slices.Concat(records, records[len(records)-9:])
		for i := 0; i+8 < len(shuffled); i += 8 {
			random.Shuffle(8, func(a, b int) { shuffled[i+a], shuffled[i+b] = shuffled[i+b], shuffled[i+a] })
		}
		if s := expect("shuffled", shuffled, ""); s.Frames != framesOf(name) || s.Lost != 0 || s.Reordered == 0 {
			t.Errorf("%s, shuffled: %d frames, %d lost, %d reordered", name, s.Frames, s.Lost, s.Reordered)
		}

		lossy := slices.Concat(records[:1], slices.DeleteFunc(slices.Clone(records[1:len(records)-1]), func(ct.Record) bool { return random.IntN(12) == 0 }), records[len(records)-1:])
		if s := expect("lossy", lossy, "loss missing-parameter-sets no-key-frame"); s.Lost != len(records)-len(lossy) {
			t.Errorf("%s: %d lost, want %d", name, s.Lost, len(records)-len(lossy))
		}

		expect("joined late and cut off", records[random.IntN(len(records)/3):len(records)-3], "missing-parameter-sets no-key-frame")

		for _, length := range []int{54, 56, 64, 78} {
			if s := expect("truncated", ct.Truncate(length, records), "truncated"); len(s.Problems) != 1 || s.Lost != 0 {
				t.Errorf("%s, truncated to %d bytes: %d lost, problems %q", name, length, s.Lost, problems(s))
			}
		}
	}
}

func TestDescription(t *testing.T) {
	l3t3 := &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}
	for want, packets := range map[string][]*rtp.Packet{
		"416x240 4:2:0 10-bit main-10, 2 keys 32 apart, layers 1x5, encoding-name=H266,payload=96": ct.Sample(t, "vvc/randomaccess.266").Packets(t),
		"320x240 4:2:0 10-bit baseline, 2 keys 32 apart, layers 1x4, encoding-name=EVC,payload=96": ct.Sample(t, "evc/baseline.evc").Packets(t),
		"320x240 4:2:0 8-bit 0, 2 keys 32 apart, layers 3x3, encoding-name=VP9,payload=96":         ct.VP9(t, l3t3, vp9test.Sample(t, "l3t3")),
		"320x240 4:2:0 10-bit 2, 2 keys 30 apart, layers 1x1, encoding-name=VP9,payload=96,profile-id=(string)2": ct.VP9(
			t, &vp9.Packetizer{}, vp9test.Sample(t, "profile2")),
	} {
		size := 0
		for _, p := range packets {
			size += len(p.Payload)
		}
		s := only(t, ct.Capture(packets...), nil)
		got := fmt.Sprintf("%dx%d %s %s, %d keys %g apart, layers %dx%d, %s", s.Width, s.Height, s.Samples, s.Profile, s.KeyFrames, s.KeyInterval,
			s.SpatialLayers, s.TemporalLayers, strings.TrimPrefix(s.Caps, "application/x-rtp,media=video,clock-rate=90000,"))
		if got != want || s.Seconds != 2.4 || math.Abs(float64(s.BitRate)-8*float64(size)/2.4) > 1 {
			t.Errorf("got  %s, %d bit/s for %g s\nwant %s", got, s.BitRate, s.Seconds, want)
		}
	}
}

func TestTruncatedCaptureStillCountsFrames(t *testing.T) {
	for _, packets := range [][]*rtp.Packet{ct.Sample(t, "vvc/slices.266").Packets(t), ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))} {
		whole := only(t, ct.Capture(packets...), nil)
		s := only(t, ct.Pcap(ct.LinkEthernet, ct.Truncate(96, ct.ToPort(1).Records(packets...))...), nil)
		if s.Frames != 60 || s.KeyFrames != 2 || s.BitRate != whole.BitRate {
			t.Errorf("%s: %d frames, %d key frames, %d bit/s", s.Format, s.Frames, s.KeyFrames, s.BitRate)
		}
	}
}

func TestParameterSetsInTheSDP(t *testing.T) {
	s := ct.Sample(t, "vvc/paramsets-once.266")
	var sets []string
	s.AccessUnits[0] = slices.DeleteFunc(s.AccessUnits[0], func(unit []byte) bool {
		name, isSet := map[nalu.Kind]string{nalu.SequenceSet: "sprop-sps=", nalu.PictureSet: "sprop-pps="}[s.KindOf(unit)]
		if isSet {
			sets = append(sets, name+base64.StdEncoding.EncodeToString(unit))
		}
		return isSet
	})
	file := ct.Capture(s.Packets(t)...)
	if got := problems(only(t, file, nil)); got != "missing-parameter-sets×60@1" {
		t.Errorf("without the SDP: %s", got)
	}
	got := only(t, file, ct.Session(t, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000", "a=fmtp:96 x='$(boom)';"+strings.Join(sets, ";")))
	if problems(got) != "" || got.Width != 416 || !strings.Contains(got.Caps, "sprop-sps=(string)") || strings.Contains(got.Caps, "boom") {
		t.Errorf("with the SDP: width %d, caps %s, problems %q", got.Width, got.Caps, problems(got))
	}
	for ssrc, want := range map[uint32]string{ct.SSRC: "", 7: "missing-parameter-sets×60@1"} {
		attribute := fmt.Sprintf("a=ssrc:%d fmtp:96 %s", ssrc, strings.Join(sets, ";"))
		if got := problems(only(t, file, ct.Session(t, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000", attribute))); got != want {
			t.Errorf("with the sets of source %d: %q", ssrc, got)
		}
	}
}

func TestParametersDoNotRepeatFieldsOfTheCaps(t *testing.T) {
	file := ct.Capture(ct.Sample(t, "vvc/lowdelay.266").Packets(t)...)
	session := ct.Session(t, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000", "a=fmtp:96 payload=5;encoding-name=VP8;ssrc=1;level-id=64")
	const want = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H266,payload=96,level-id=(string)64"
	if got := only(t, file, session).Caps; got != want {
		t.Errorf("the caps are %s", got)
	}
}

func TestInterleavingInTheCaps(t *testing.T) {
	file := ct.Capture(ct.Sample(t, "vvc/slices.266").Packets(t, func(p *nal.Packetizer) { p.MaxDONDiff = 6 })...)
	if caps := only(t, file, nil).Caps; !strings.HasSuffix(caps, ",sprop-max-don-diff=(string)6") {
		t.Errorf("the caps are %s", caps)
	}
	for diff, want := range map[string]bool{"6": false, "5": true} {
		got := problems(only(t, file, ct.Session(t, "m=video 5004 RTP/AVP 96", "a=rtpmap:96 H266/90000", "a=fmtp:96 sprop-depack-buf-bytes=99999;sprop-max-don-diff="+diff)))
		if strings.Contains(got, "don-spread") != want {
			t.Errorf("with sprop-max-don-diff=%s: %q", diff, got)
		}
	}
}

func TestOtherSenders(t *testing.T) {
	for name, want := range map[string]struct {
		format string
		frames int
		kinds  string
	}{
		"uvgrtp_vvc_lowdelay":       {"vvc", 60, "missing-marker aggregation-header p-bit"},
		"uvgrtp_vvc_randomaccess":   {"vvc", 60, "timestamp-order wrong-marker missing-marker p-bit"},
		"uvgrtp_vvc_slices":         {"vvc", 60, "timestamp-order wrong-marker missing-marker aggregation-header p-bit"},
		"uvgv3crtp_adjacent_ports":  {"v3c", 24, "shared-timestamp missing-marker"},
		"gpac_vvc_lowdelay_mtu1400": {"vvc", 60, "broken-fragment"},
		"gpac_vvc_slices":           {"vvc", 60, "p-bit"},
		"str0m_h266":                {"vvc", 240, "timestamp-order p-bit"},
		"str0m_vp9":                 {"vp9", 17, "loss"},
		"str0m_contiguous_vp9":      {"vp9", 15, "no-key-frame"},
		"membrane_vp9":              {"vp9", 300, "descriptor-mismatch"},
		"nokia_atlas":               {"v3c", 24, ""},
		"nokia_atlas_aggregated":    {"v3c", 24, ""},
		"nokia_atlas_fragmented":    {"v3c", 24, ""},
	} {
		path := testfiles.Corpus(t, "rtp/"+name)
		session, _ := sdp.ReadFile(path + ".sdp") // most have none
		s := report(t, testfiles.Read(t, path+".pcap"), session).Streams[0]
		var kinds []string
		for _, p := range s.Problems {
			kinds = append(kinds, p.Kind)
		}
		if s.Format != want.format || s.Frames != want.frames || strings.Join(kinds, " ") != want.kinds {
			t.Errorf("%s: %s, %d frames, %s", name, s.Format, s.Frames, problems(s))
		}
	}
}

func TestAllocationsDoNotGrowWithPackets(t *testing.T) {
	for _, packets := range [][]*rtp.Packet{ct.Sample(t, "vvc/slices.266").Packets(t), ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "l3t3"))} {
		allocations := func(loops int) float64 {
			file := ct.Capture(ct.Loop(packets, loops)...)
			return testing.AllocsPerRun(1, func() { report(t, file, nil) })
		}
		if more := allocations(40) - allocations(20); more > float64(20*len(packets))/50 {
			t.Errorf("%d more packets take %g more allocations", 20*len(packets), more)
		}
	}
}

// BenchmarkRun has small frames, which cost the most for each packet.
func BenchmarkRun(b *testing.B) {
	packets := ct.Loop(ct.Sample(b, "vvc/lowdelay.266").Packets(b), 400)
	file := ct.Capture(packets...)
	for b.Loop() {
		if _, err := inspect.Run(bytes.NewReader(file), inspect.Options{}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(packets)), "ns/packet")
}
