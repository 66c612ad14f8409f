package rtpsvcfilter_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/forward"
	"gortp/payload/vp9"
	"gortp/test/kit/forwardtest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

const (
	vp9Caps = "application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9"
	l3t3    = "gortpvp9pay scalability-mode=L3T3 mtu=200 pt=96 ssrc=1"
)

func sourceOf(t *testing.T, sample string) string {
	t.Helper()
	format, _, _ := strings.Cut(sample, "/")
	parser := map[string]string{
		"vp9": "ivfparse", "vvc": "vvcparse framerate=30/1", "evc": "evcparse framerate=30/1", "v3c": "v3cdemux name=d d.atlas_0",
	}[format]
	return fmt.Sprintf("filesrc location=%s ! %s", testfiles.Sample(t, sample), parser)
}

func contents(buffers []gsttest.Buffer) (data [][]byte) {
	for _, b := range buffers {
		data = append(data, b.Data)
	}
	return data
}

func vp9Packets(t *testing.T) []*rtp.Packet {
	t.Helper()
	p := &vp9.Packetizer{MaxPayload: 200, Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}
	return forwardtest.SendVP9(t, p, vp9test.Sample(t, "l3t3"), forwardtest.Fixed(forward.Limit{}))
}

func TestGivesTheFramesThatThePayloaderThinsTo(t *testing.T) {
	for _, c := range []struct{ sample, pay, depay, properties string }{
		{"vp9/l3t3.ivf", l3t3, "gortpvp9depay", "max-spatial-layer=1 max-temporal-layer=1"},
		{"vvc/randomaccess.266", "rtpvvcpay aggregate-mode=max", "rtpvvcdepay", "max-temporal-layer=2"},
		{"vvc/slices.266", "rtpvvcpay mtu=100", "rtpvvcdepay", "max-temporal-layer=0 ols-id=0"},
		{"evc/baseline.evc", "rtpevcpay", "rtpevcdepay", "max-temporal-layer=2"},
		{"evc/main.evc", "rtpevcpay", "rtpevcdepay", "max-temporal-layer=1"},
		{"v3c/pointcloud.v3c", "rtpv3cpay tile-id-present=true", "rtpv3cdepay", "max-temporal-layer=0"},
	} {
		t.Run(c.sample, func(t *testing.T) {
			want := gsttest.New(t, "%s ! %s %s ! %s", sourceOf(t, c.sample), c.pay, c.properties, c.depay).Run()
			p := gsttest.New(t, "%s ! %s ! rtpsvcfilter name=filter %s ! %s name=depay", sourceOf(t, c.sample), c.pay, c.properties, c.depay)
			naltest.SameUnits(t, contents(p.Run()), contents(want))
			if p.Stat("depay", "lost-packets") > 0 || p.Stat("filter", "frames") != len(want) || len(p.Warnings()) > 0 {
				t.Errorf("%d lost, %d frames counted, warnings %q", p.Stat("depay", "lost-packets"), p.Stat("filter", "frames"), p.Warnings())
			}
		})
	}
}

func TestChangesNothingWithoutALimit(t *testing.T) {
	in := gsttest.Buffers(t, vp9Packets(t)...)
	p := gsttest.New(t, "rtpsvcfilter").Start(vp9Caps + ",a-framerate=(string)30")
	naltest.SameUnits(t, contents(p.Push(in...).Finish()), contents(in))
	if p.Caps().Fields["a-framerate"] != gst.String("30") {
		t.Errorf("the caps are %v", p.Caps())
	}
}

func TestPropertiesChangeWhilePlaying(t *testing.T) {
	packets := vp9Packets(t)
	in := gsttest.Buffers(t, packets...)
	p := gsttest.New(t, "rtpsvcfilter name=filter").Start(vp9Caps)
	changes := map[uint32]string{10: "0", 20: "1"}
	for i, b := range in {
		if value, ok := changes[packets[i].Timestamp/naltest.Ticks]; ok {
			p.SetProperty("filter", "max-spatial-layer", value)
		}
		p.Push(b)
	}
	out := p.Finish()
	var tops string
	for i, packet := range gsttest.Packets(t, out) {
		if info, _ := vp9.Inspect(packet); packet.Marker {
			tops += fmt.Sprint(info.Spatial)
		}
		if out[i].PTS != in[slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Timestamp == packet.Timestamp })].PTS {
			t.Fatalf("packet %d has the PTS %v", i, out[i].PTS)
		}
	}
	// The next key picture is the 32nd.
	if want := strings.Repeat("2", 10) + strings.Repeat("0", 22) + strings.Repeat("1", 28); tops != want || len(p.KeyRequests()) == 0 {
		t.Errorf("the top layers are %s, after %d requests for a key frame", tops, len(p.KeyRequests()))
	}
}

func TestKeyFrameRequestsPass(t *testing.T) {
	p := gsttest.New(t, "rtpsvcfilter max-temporal-layer=0").Start(vp9Caps)
	p.Out.PushEvent(gst.NewKeyUnitRequest(true))
	if !slices.Equal(p.KeyRequests(), []bool{true}) {
		t.Errorf("got %v", p.KeyRequests())
	}
}

// The stock senders of retransmissions stand before the filter, and so know only the sender's numbers.
func TestRetransmission(t *testing.T) {
	for name, sender := range map[string]string{
		"in the stream": "rtprtxqueue max-size-packets=0",
		"RFC 4588":      `rtprtxsend max-size-packets=0 payload-type-map="map,0=(uint)97"`,
	} {
		t.Run(name, func(t *testing.T) {
			packets := vp9Packets(t)
			in := gsttest.Buffers(t, packets...)
			p := gsttest.New(t, "%s ! rtpsvcfilter max-spatial-layer=1 max-temporal-layer=0", sender).Start(vp9Caps + ",payload=0,ssrc=(uint)0")
			first := gsttest.Packets(t, p.Push(in[:len(in)-1]...).Take())
			lost := first[slices.IndexFunc(first, func(p *rtp.Packet) bool { return p.Marker && p.Timestamp > 0 })]
			p.Out.PushEvent(gsttest.NewRetransmissionRequest(lost.SequenceNumber, 0))

			again := gsttest.Packets(t, p.Push(in[len(in)-1]).Finish())
			if len(again) != 1 {
				t.Fatalf("%d packets came", len(again))
			}
			got := again[0]
			if got.PayloadType == 97 {
				got.SequenceNumber = binary.BigEndian.Uint16(got.Payload)
				got.Payload = got.Payload[2:]
			}
			if got.SequenceNumber != lost.SequenceNumber || !got.Marker || !slices.Equal(got.Payload, lost.Payload) || (got.PayloadType == 97) != (name == "RFC 4588") {
				t.Errorf("got %v, want %v", got, lost)
			}
		})
	}
}

func TestOtherPayloadTypes(t *testing.T) {
	packets := vp9Packets(t)[:4]
	packets[1].PayloadType = 100 // FEC, whose numbers would no longer fit
	packets[2].PayloadType = 101
	packets[2].SSRC = 5
	packets[3].SequenceNumber--
	p := gsttest.New(t, "rtpsvcfilter max-temporal-layer=0").Start(vp9Caps)
	out := gsttest.Packets(t, p.Push(gsttest.Buffers(t, packets...)...).Push(gsttest.Buffer{Data: []byte("junk")}).Finish())
	if len(out) != 3 || out[1].SSRC != 5 || out[2].SequenceNumber != out[0].SequenceNumber+1 || len(p.Warnings()) != 1 {
		t.Errorf("got %v and %q", out, p.Warnings())
	}
}

func TestTheVideoIsFoundAmongSoundAndRTCPIfTheCapsNameNoType(t *testing.T) {
	sound := &rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 111, SSRC: 5}, Payload: make([]byte, 1000)}
	others := append(gsttest.Buffers(t, sound), gsttest.Buffer{Data: []byte{0x80, 201, 0, 1, 0, 0, 0, 1}})
	video := gsttest.Buffers(t, vp9Packets(t)...)
	passed := func(in []gsttest.Buffer) [][]byte {
		return contents(gsttest.New(t, "rtpsvcfilter max-temporal-layer=0").Start(vp9Caps).Push(in...).Finish())
	}
	naltest.SameUnits(t, passed(slices.Concat(others, video)), slices.Concat(contents(others), passed(video)))
}

func TestEqualsThePackageOnChromiumsCalls(t *testing.T) {
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "rtp/chromium_*.pcap")) {
		datagrams := testfiles.Datagrams(t, path)
		port := forwardtest.NewPort(t, forward.NewVP9, forward.Limit{SpatialLayers: 1, TemporalLayers: 2})
		p := gsttest.New(t, "rtpsvcfilter max-spatial-layer=0 max-temporal-layer=1").Start(vp9Caps)
		for _, data := range datagrams {
			p.Push(gsttest.Buffer{Data: data})
		}
		naltest.SameUnits(t, contents(p.Finish()), port.Finish(datagrams...))
	}
}

func TestAKeyFrameRequestIsAFIRUnlessPLIIsAgreed(t *testing.T) {
	packets := vp9Packets(t)
	in := gsttest.Buffers(t, packets...)
	half := slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Timestamp == 10*naltest.Ticks })
	for feedback, allHeaders := range map[string]bool{"rtcp-fb-ccm-fir=true": true, "rtcp-fb-ccm-fir=true,rtcp-fb-nack-pli=true": false} {
		p := gsttest.New(t, "rtpsvcfilter name=filter max-spatial-layer=0").Start(vp9Caps + "," + feedback).Push(in[:half]...)
		p.SetProperty("filter", "max-spatial-layer", "1")
		p.Push(in[half:]...).Finish()
		if got := p.KeyRequests(); len(got) == 0 || got[0] != allHeaders {
			t.Errorf("%s: the requests are %v", feedback, got)
		}
	}
}

func TestCapsDescribeWhatIsSent(t *testing.T) {
	check := func(t *testing.T, source, properties, byPayloader string) {
		t.Helper()
		const pay = "rtpvvcpay ssrc=1 timestamp-offset=0 seqnum-offset=0"
		got := gsttest.New(t, "%s ! %s ! rtpsvcfilter %s", source, pay, properties).Run()
		want := gsttest.New(t, "%s ! %s %s", source, pay, byPayloader).Run()
		if got, want := got[len(got)-1].Caps.String(), want[len(want)-1].Caps.String(); got != want {
			t.Errorf("%s: the caps are\n%s, want\n%s", properties, got, want)
		}
	}
	check(t, sourceOf(t, "vvc/randomaccess.266"), "max-temporal-layer=2", "max-temporal-layer=2")
	layered := fmt.Sprintf("filesrc location=%s ! vvcparse", testfiles.Corpus(t, "vvc/SPATSCAL_A_Qualcomm_4.bit"))
	check(t, layered, "ols-id=0", "ols-id=0")
	check(t, layered, "max-spatial-layer=30", "ols-id=1")
}

func TestMaxBitrate(t *testing.T) {
	const loops, settling = 8, 3
	source := vp9test.Sample(t, "l3t3")
	packets := forwardtest.SendVP9(t, &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}},
		slices.Repeat(source, loops), forwardtest.Fixed(forward.Limit{}))
	rate := func(limit int) int {
		out := gsttest.New(t, "rtpsvcfilter max-bitrate=%d", limit).Start(vp9Caps).Push(gsttest.Buffers(t, packets...)...).Finish()
		out = slices.DeleteFunc(out, func(b gsttest.Buffer) bool { return b.PTS < naltest.At(settling*len(source)).PTS })
		return int(float64(8*len(slices.Concat(contents(out)...))) / naltest.At((loops-settling)*len(source)).PTS.Seconds())
	}
	whole := rate(0)
	for _, limit := range []int{whole / 5, whole / 2, 2 * whole} {
		if got := rate(limit); got > limit || got < min(limit/2, whole) {
			t.Errorf("%d bit/s under a limit of %d; the whole stream has %d", got, limit, whole)
		}
	}
}

func TestWarningsAndErrors(t *testing.T) {
	for pipeline, want := range map[string]string{
		sourceOf(t, "vp9/plain.ivf") + " ! rtpvp9pay ! rtpsvcfilter max-temporal-layer=0": "no layer information",
		sourceOf(t, "vp9/l3t3.ivf") + " ! " + l3t3 + " ! rtpsvcfilter max-bitrate=10":     "more than max-bitrate",
		sourceOf(t, "vvc/lowdelay.266") + " ! rtpvvcpay ! rtpsvcfilter ols-id=3":          "Ignoring ols-id",
	} {
		p := gsttest.New(t, "%s", pipeline)
		if out := p.Run(); len(out) == 0 || len(p.Warnings()) != 1 || !strings.Contains(p.Warnings()[0], want) {
			t.Errorf("%s: %d packets, and %q", pipeline, len(out), p.Warnings())
		}
	}
	err := gsttest.New(t, "%s ! rtpevcpay max-don-diff=3 ! rtpsvcfilter", sourceOf(t, "evc/main.evc")).Try()
	if err == nil || !strings.Contains(err.Error(), "interleaved") {
		t.Errorf("an interleaved stream gives %v", err)
	}
}

func TestSeekAndRestart(t *testing.T) {
	p := gsttest.New(t, "%s ! rtpvvcpay ! rtpsvcfilter max-temporal-layer=1 ! rtpvvcdepay", sourceOf(t, "vvc/slices.266"))
	want := contents(p.Run())
	if !p.Out.PushEvent(gsttest.NewSeek(0)) {
		t.Fatal("the seek failed")
	}
	naltest.SameUnits(t, contents(p.Run()), want)
	p.SetState(gst.Null)
	naltest.SameUnits(t, contents(p.Run()), want)
}

func TestEqualsThePackageUnderLossAndReordering(t *testing.T) {
	vvc := naltest.VVC.NewPacketizer()
	vvc.MaxPayload = 20 // for frames of many packets
	whole := forwardtest.Fixed(forward.Limit{})
	for _, c := range []struct {
		caps    string
		packets []*rtp.Packet
		link    func() *forwardtest.Link
	}{
		{vp9Caps, vp9Packets(t), func() *forwardtest.Link { return forwardtest.NewLink(t, forward.NewVP9()) }},
		{
			naltest.VVC.RTPCaps, forwardtest.SendNAL(t, naltest.VVC, vvc, naltest.VVC.Sample(t, "randomaccess.266"), whole),
			func() *forwardtest.Link { return forwardtest.NewNAL(t, naltest.VVC) },
		},
	} {
		for seed := range uint64(4) {
			for _, p := range c.packets[:seed/2*uint64(len(c.packets))] {
				p.CSRC = []uint32{9}
				if err := p.SetExtension(1, []byte{byte(p.SequenceNumber)}); err != nil {
					t.Fatal(err)
				}
			}
			arrived := forwardtest.Network{Loss: 0.01, Delay: 0.02, Double: 0.01}.Carry(seed, c.packets)
			limit := forward.Limit{SpatialLayers: 2, TemporalLayers: 2, Bitrate: int(seed % 2 * 40_000)}
			link := c.link()
			link.Finish(forwardtest.Fixed(limit), arrived...)

			p := gsttest.New(t, "rtpsvcfilter name=filter max-spatial-layer=1 max-temporal-layer=1 max-bitrate=%d", limit.Bitrate).Start(c.caps)
			naltest.SameUnits(t, contents(p.Push(gsttest.Buffers(t, arrived...)...).Finish()), contents(gsttest.Buffers(t, link.Out...)))
			if want := link.Stats(); p.Stat("filter", "packets") != len(arrived) || p.Stat("filter", "dropped-layer") != int(want.Dropped[payload.Layer]) {
				t.Errorf("the counts are not %+v", want)
			}
		}
	}
}
