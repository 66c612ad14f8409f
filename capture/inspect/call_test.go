package inspect_test

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"gortp/capture/inspect"
	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

// events lists each as kind@seconds+duration.
func events(s inspect.Stream, kinds ...string) string {
	var list []string
	for _, e := range s.Events {
		if len(kinds) == 0 || slices.Contains(kinds, e.Kind) {
			list = append(list, strings.TrimSuffix(fmt.Sprintf("%s@%.1f+%.1f", e.Kind, e.Seconds, e.Duration), "+0.0"))
		}
	}
	return strings.Join(list, " ")
}

func TestCallsOfChromium(t *testing.T) {
	for name, want := range map[string]string{
		"default_red":        "1/ L1T1 62 640x360 repaired 0; ",
		"l1t3_loss_rtx":      "1/ L1T3 62 640x360 repaired 6; ",
		"l3t3_dd":            "0/ L3T3 61 240x136 480x270 960x540 repaired 0; ",
		"l3t3key_layers_off": "0/ L3T3_KEY 104 240x136 480x270 960x540 repaired 0 layer-off@1.3+1.5 layer-off@4.0+1.4 layer-off@4.0+1.4; ",
		"s2t1":               "0/ S2T1 62 320x180 640x360 repaired 0; ",
		"screen_l3t1":        "0/q L3T1 62 240x135 240x135 240x135 repaired 0; ",
		"simulcast":          "0/q L1T3 62 240x136 repaired 0; 0/h L1T3 62 480x270 repaired 0; 0/f L1T3 61 960x540 repaired 0; ",
	} {
		path := testfiles.Corpus(t, "rtp/chromium_"+name)
		offer, err := sdp.ReadFile(path + ".sdp")
		if err != nil {
			t.Fatal(err)
		}
		for _, session := range []*sdp.Session{nil, offer} {
			r, got := report(t, testfiles.Read(t, path+".pcap"), session), ""
			for _, s := range r.Streams {
				const opus = 111
				if problems(s) != "" || len(r.Warnings) > 0 || s.Format != "vp9" && s.Repairs == nil && s.PayloadType != opus {
					t.Errorf("%s: SSRC %d is %s, with the problems %q and the warnings %q", name, s.SSRC, s.Format, problems(s), r.Warnings)
				}
				if s.Format != "vp9" {
					continue
				}
				got += fmt.Sprintf("%s/%s %s %d", s.MID, s.RID, s.ScalabilityMode, s.Frames)
				for _, l := range s.Layers {
					got += fmt.Sprintf(" %dx%d", l.Width, l.Height)
				}
				got += strings.TrimRight(fmt.Sprintf(" repaired %d %s", s.Repaired, events(s, "freeze", "pause", "layer-off")), " ") + "; "
				if math.Abs(s.FrameRate-15) > 0.1 {
					t.Errorf("%s: %g frames a second", name, s.FrameRate)
				}
			}
			if got != want {
				t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
			}
		}
	}
}

func frameOf(packets []*rtp.Packet, i int) int {
	return int(packets[i].Timestamp-packets[0].Timestamp) / ct.FrameTicks
}

func startOf(packets []*rtp.Packet, frame int) (i int) {
	for frameOf(packets, i) < frame {
		i++
	}
	return i
}

func TestAFreezeIsExplained(t *testing.T) {
	packets := ct.VP9(t, &vp9.Packetizer{MaxPayload: 200}, vp9test.Sample(t, "plain")) // key frames at 0 s and 1.2 s
	flow := ct.ToPort(ct.Port)
	records := flow.Records(packets...)
	repaired, lost := startOf(packets, 3), startOf(packets, 11)
	records[repaired] = ct.Record{Time: 170 * time.Millisecond, Data: flow.Ethernet(ct.Marshal(ct.Retransmissions(packets[repaired])[0]))}
	records = slices.Delete(records, lost, lost+1)
	for milliseconds, message := range map[time.Duration]rtcp.Packet{
		460:  &rtcp.TransportLayerNack{MediaSSRC: ct.SSRC, Nacks: []rtcp.NackPair{{PacketID: 1, LostPackets: 5}}},
		700:  &rtcp.PictureLossIndication{MediaSSRC: ct.SSRC},
		800:  &rtcp.PictureLossIndication{MediaSSRC: 5},
		1100: &rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: ct.SSRC}}},
		1500: &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: ct.SSRC, TotalLost: 2}}},
		3000: &rtcp.Goodbye{Sources: []uint32{ct.SSRC}},
	} {
		data, _ := message.Marshal()
		records = append(records, ct.Record{Time: milliseconds * time.Millisecond, Data: ct.Flow{From: flow.To,
			To: flow.From}.Ethernet(data)})
	}
	slices.SortStableFunc(records, func(a, b ct.Record) int { return cmp.Compare(a.Time, b.Time) })
	r := report(t, ct.Pcap(ct.LinkEthernet, records...), nil)
	s := r.Streams[0]
	const want = "repair@0.1 freeze@0.4+0.8 nack@0.5 key-frame-request@0.7 key-frame-request@1.1 receiver-report@1.5 bye@3.0"
	if events(s) != want || s.Lost != 1 || s.Repaired != 1 || s.FrameRate != 25 ||
		*s.Feedback != (inspect.Feedback{PLI: 1, FIR: 1, NACK: 1, NACKedPackets: 3, ReceiverReports: 1, ReportedLost: 2}) {
		t.Errorf("got %s; %d lost, %d repaired, %g frames/s, %+v", events(s), s.Lost, s.Repaired, s.FrameRate, s.Feedback)
	}
	var text, page bytes.Buffer
	if err := cmp.Or(r.WriteText(&text), r.WriteHTML(&page, "call")); err != nil {
		t.Fatal(err)
	}
	const why = "1 packet lost and not repaired, 18 frames undecodable, with 1 NACK and 2 key frame requests; a key frame ends it"
	if !strings.Contains(text.String(), why) || !strings.Contains(page.String(), why) ||
		!strings.Contains(page.String(), `data-kind="nack"`) {
		t.Errorf("the text or the page lacks the reason:\n%s", &text)
	}
}

func TestAFreezeThatLastsToTheEndWithoutMarkers(t *testing.T) {
	packets := ct.Sample(t, "evc/lowdelay.evc").Packets(t)
	for _, p := range packets {
		p.Marker = false
	}
	s := only(t, ct.Capture(slices.Delete(packets, startOf(packets, 36), startOf(packets, 37))...), nil)
	if len(s.Events) != 1 || s.Events[0].Kind != "freeze" || s.Events[0].Duration < 0.9 ||
		!strings.Contains(s.Events[0].Message, "to the end") {
		t.Errorf("got %+v", s.Events)
	}
}

func TestPicturesThatLoseTheirTopLayerDoNotEndAFreeze(t *testing.T) {
	packets := ct.VP9(t, &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}, vp9test.Sample(t, "l3t3"))
	for _, frame := range []int{20, 4} {
		last := startOf(packets, frame+1) - 1
		packets = slices.Delete(packets, last, last+1)
	}
	if s := only(t, ct.Capture(packets...), nil); events(s) != "freeze@0.1+1.2" {
		t.Errorf("got %+v", s.Events)
	}
}

func TestKSVCFreezesOverItsTopLayerOnly(t *testing.T) {
	sender := &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3, KeyOnly: true}}
	packets := ct.VP9(t, sender, vp9test.Sample(t, "l3t3-key"))
	s := only(t, ct.Capture(slices.Delete(packets, startOf(packets, 4), startOf(packets, 4)+1)...), nil)
	if events(s) != "" || s.Lost != 1 || s.ScalabilityMode != "L3T3_KEY" {
		t.Errorf("%s has the events %+v", s.ScalabilityMode, s.Events)
	}
	sender = &vp9.Packetizer{Mode: sender.Mode, Flexible: true}
	packets = ct.VP9(t, sender, vp9test.Sample(t, "l3t3-key"))
	s = only(t, ct.Capture(slices.Delete(packets, startOf(packets, 5)-1, startOf(packets, 5))...), nil)
	if len(s.Events) != 1 || s.Events[0].Kind != "freeze" || s.Events[0].Duration < 0.9 {
		t.Errorf("a loss in the top layer gives the events %+v", s.Events)
	}
}

func TestTimestampsAgainstTheCapturesTimes(t *testing.T) {
	for name, test := range map[string]struct {
		// From frame 20 on, the timestamps are later by stamped, and the packets by captured.
		stamped, captured time.Duration
		problems, events  string
		seconds           float64
	}{
		"a jump ahead":   {time.Hour, 0, "timestamp-jump", "", 2.4},
		"a small one":    {2 * time.Second, 0, "timestamp-jump", "", 2.4},
		"a jump back":    {-5 * time.Second, 0, "timestamp-jump", "", 2.4},
		"a pause":        {20 * time.Second, 20 * time.Second, "", "pause@0.8+20.0", 22.4},
		"a late arrival": {0, 2 * time.Second, "", "freeze@0.8+2.0", 2.4},
	} {
		packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))
		flow := ct.ToPort(ct.Port)
		records := flow.Records(packets...)
		for i := startOf(packets, 20); i < len(packets); i++ {
			packets[i].Timestamp += uint32(test.stamped.Milliseconds() * 90)
			records[i] = ct.Record{Time: records[i].Time + test.captured, Data: flow.Ethernet(ct.Marshal(packets[i]))}
		}
		s := only(t, ct.Pcap(ct.LinkEthernet, records...), nil)
		kind, _, _ := strings.Cut(problems(s), "×1@")
		if kind != test.problems || len(s.Problems) > 1 || events(s) != test.events || math.Abs(s.Seconds-test.seconds) > 0.01 ||
			math.Abs(s.FrameRate-25) > 0.1 {
			t.Errorf("%s: %g s at %g frames/s, problems %q, events %q", name, s.Seconds, s.FrameRate, problems(s), events(s))
		}
	}
}

func TestFeedbackGoesToItsOwnWayOfARelayedStream(t *testing.T) {
	packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))
	out := ct.ToPort(ct.Port)
	back := ct.Flow{From: out.To, To: out.From}
	pli, _ := (&rtcp.PictureLossIndication{MediaSSRC: ct.SSRC}).Marshal()
	records := slices.Concat(out.Records(packets...), back.Records(packets...), []ct.Record{{Data: out.Ethernet(pli)}})
	if streams := report(t, ct.Pcap(ct.LinkEthernet, records...), nil).Streams; streams[0].Feedback != nil || streams[1].Feedback == nil {
		t.Errorf("the ways have the feedback %+v and %+v", streams[0].Feedback, streams[1].Feedback)
	}
}

func TestLayersThatStop(t *testing.T) {
	sender := &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}
	sender.OnPicture = func(_ int, _ []vp9.Size, at payload.Timing) {
		if at.PTS >= 20*ct.FrameTime {
			sender.Limit = vp9.Limit{SpatialLayers: 2, TemporalLayers: 2}
		}
	}
	s := only(t, ct.Capture(ct.VP9(t, sender, vp9test.Sample(t, "l3t3"))...), nil)
	if events(s) != "layer-off@0.8+1.6 layer-off@0.8+1.6" || s.ScalabilityMode != "L3T3" || s.Layers[2].Frames != 20 ||
		s.Layers[2].Width != 320 {
		t.Errorf("%s with the events %q and the layers %+v", s.ScalabilityMode, events(s), s.Layers)
	}
}

func TestAnEncodingOfASimulcastThatStops(t *testing.T) {
	var records []ct.Record
	for rid, frames := range map[string]int{"q": 60, "f": 20} {
		packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain")[:frames])
		for _, p := range packets {
			p.SSRC = uint32(frames)
			_ = cmp.Or(p.SetExtension(4, []byte("video")), p.SetExtension(10, []byte(rid)))
		}
		records = append(records, ct.ToPort(ct.Port).Records(packets...)...)
	}
	for _, s := range report(t, ct.Pcap(ct.LinkEthernet, records...), nil).Streams {
		if want := map[string]string{"f": "layer-off@0.8+1.6"}[s.RID]; events(s) != want || s.MID != "video" || s.RID == "" {
			t.Errorf("MID %q, rid %q has the events %q", s.MID, s.RID, events(s))
		}
	}
}

func TestFindingsCiteOnlySectionsThatHoldTheirRule(t *testing.T) {
	for want, spoil := range map[string]func([]byte) []byte{
		"RFC 9328 section 4.3.1": func(unit []byte) []byte { return append([]byte{0, 0, 0, 1}, unit...) },
		"RFC 9328 section 6":     func(unit []byte) []byte { return slices.Concat(unit[:1], []byte{unit[1] | 0xf8}, unit[2:]) },
	} {
		packets := ct.Sample(t, "vvc/slices.266").Packets(t)
		const suffixSEI = 24
		p := packets[slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Payload[1]>>3 == suffixSEI })]
		p.Payload = spoil(p.Payload)
		if got := only(t, ct.Capture(packets...), nil).Problems; len(got) != 1 || got[0].Section != want {
			t.Errorf("got %+v, want %s", got, want)
		}
	}
}
