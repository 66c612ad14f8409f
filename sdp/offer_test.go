package sdp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/payload/v3c"
	"gortp/sdp"
)

func offerer(direction sdp.Direction, formats ...sdp.Format) *sdp.Endpoint {
	return &sdp.Endpoint{Host: "192.0.2.1", Port: 40000, Direction: direction, Formats: formats}
}

// sent gives a description as its peer reads it.
func sent(t *testing.T) func(*sdp.Session, error) *sdp.Session {
	t.Helper()
	return func(s *sdp.Session, err error) *sdp.Session {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		read := parse(t, written(t, s))
		if read.Warnings != nil {
			t.Fatalf("%v, in:\n%s", read.Warnings, written(t, s))
		}
		return read
	}
}

func wantBody(t *testing.T, s *sdp.Session, want string) {
	t.Helper()
	if got := body(t, s); got != strings.TrimPrefix(want, "\n") {
		t.Errorf("got\n%s\nwant%s", got, want)
	}
}

func TestOfferOfAStream(t *testing.T) {
	vp9 := format("vp9", "max-fr=30;max-fs=3600")
	vp9.PayloadType = 96
	vp9.Feedback = []string{"nack pli"}
	vvc := format("H266", "level-id=83")
	vvc.Sources = map[uint32]payload.Parameters{7: {"sprop-pps": "AIEG"}}
	opus := sdp.Format{Encoding: "opus", ClockRate: 48000, EncodingParams: "2"}
	e := offerer(sdp.SendRecv, vvc, vp9, opus, format("v3c", ""), format("rtx", "rtx-time=500"))
	e.CNAME = "me"
	e.Extensions = []string{"urn:example"}
	wantBody(t, sent(t)(e.Offer(sdp.Stream{}, sdp.Stream{Type: "audio", Formats: []sdp.Format{opus, {Encoding: "PCMU", ClockRate: 8000}}})), `
m=video 40000 RTP/AVPF 97 96 98 99
a=rtpmap:97 H266/90000
a=fmtp:97 level-id=83
a=ssrc:7 fmtp:97 sprop-pps=AIEG
a=rtpmap:96 VP9/90000
a=fmtp:96 max-fr=30;max-fs=3600
a=rtcp-fb:96 nack pli
a=rtpmap:98 RTX/90000
a=fmtp:98 apt=97;rtx-time=500
a=rtpmap:99 RTX/90000
a=fmtp:99 apt=96;rtx-time=500
a=mid:1
a=extmap:1 urn:example
a=ssrc:7 cname:me
m=audio 40002 RTP/AVP 96 0
a=rtpmap:96 OPUS/48000/2
a=rtpmap:0 PCMU/8000
a=mid:2
a=extmap:1 urn:example
`)
}

func TestOfferHasTheParametersOfItsDirection(t *testing.T) {
	const (
		configuration = "profile-id=33;level-id=51;"
		receiver      = "max-recv-level-id=67;max-fps=3000;depack-buf-cap=9;"
		sender        = "sprop-sps=AHkD;sprop-max-don-diff=1;sprop-depack-buf-bytes=8;"
	)
	for direction, want := range map[sdp.Direction]string{
		sdp.SendRecv: configuration + receiver + sender,
		sdp.SendOnly: configuration + sender,
		sdp.RecvOnly: configuration + receiver,
		sdp.Inactive: configuration,
	} {
		f := format("H266", configuration+receiver+sender+"recv-ols-id=0;recv-sublayer-id=0")
		f.Sources = map[uint32]payload.Parameters{7: {"sprop-pps": "AIEG"}}
		e := offerer(direction, f)
		e.CNAME = "me"
		m := sent(t)(e.Offer()).Media[0]
		got := m.Formats[0]
		if got.Parameters.String() != payload.ParseParameters(want).String() || m.Direction != direction ||
			(got.Sources != nil) != strings.Contains(want, sender) {
			t.Errorf("%v: %v, %+v", direction, m.Direction, got)
		}
	}
	if got := sent(t)(offerer(sdp.RecvOnly, format("evc", "max-recv-level-id=90")).Offer()).Media[0].Formats[0].Parameters; len(got) > 0 {
		t.Errorf("the default level is repeated as %v", got)
	}
}

func TestMulticastOfferLetsMembersReceive(t *testing.T) {
	e := offerer(sdp.SendOnly, format("evc", "level-id=60"))
	if origin := sent(t)(e.Offer()).Origin; origin != e.Host {
		t.Errorf("a unicast offer is from %s", origin)
	}
	e.Host = "233.252.0.1"
	offer := sent(t)(e.Offer())
	if c := offer.Media[0].Connection; c.TTL != 1 || offer.Origin == e.Host || offer.Media[0].Direction != sdp.SendRecv {
		t.Error(written(t, offer))
	}
	receiver := endpoint(format("evc", ""))
	receiver.Direction = sdp.RecvOnly
	agreed, err := e.CheckAnswer(offer, sent(t)(receiver.Answer(offer)))
	if err != nil || agreed[0].Connection.Host != e.Host || len(agreed[0].Send) != 1 || agreed[0].Receive != nil {
		t.Errorf("%+v, %v", agreed, err)
	}
}

var pointCloud = []sdp.Component{
	{Unit: v3c.UnitHeader{Type: v3c.Occupancy}},
	{Unit: v3c.UnitHeader{Type: v3c.Geometry}, Formats: []sdp.Format{format("H266", "profile-id=33")}},
	{Unit: v3c.UnitHeader{Type: v3c.Atlas}},
}

func exampleParameterSet(t *testing.T) []byte {
	t.Helper()
	p, err := v3c.ParseParams(payload.ParseParameters(exampleSet))
	if err != nil {
		t.Fatal(err)
	}
	return p.ParameterSet
}

func TestOfferOfAV3CSession(t *testing.T) {
	e := offerer(sdp.SendOnly, format("H265", ""), format("v3c", "v3c-ptl-level-idc=90;sprop-v3c-tile-id=0,1"))
	e.Bundle = sdp.BundleZeroPort
	e.Extensions = []string{sdp.MIDExtension}
	wantBody(t, sent(t)(e.OfferV3C(exampleParameterSet(t), pointCloud...)), `
a=group:BUNDLE 1 2 3
a=group:V3C 1 2 3
a=v3cfmtp:`+exampleSet+`;v3c-ptl-codec-idc=1;v3c-ptl-level-idc=60;v3c-ptl-rec-idc=255;v3c-ptl-tier-flag=0;v3c-ptl-toolset-idc=0
m=video 40000 RTP/AVP 96
a=rtpmap:96 H265/90000
a=v3cfmtp:sprop-v3c-unit-header=EAAAAA==
a=sendonly
a=mid:1
a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid
a=rtcp-mux
m=video 0 RTP/AVP 97
a=rtpmap:97 H266/90000
a=fmtp:97 profile-id=33
a=v3cfmtp:sprop-v3c-unit-header=GAAAAA==
a=sendonly
a=bundle-only
a=mid:2
a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid
m=application 0 RTP/AVP 98
a=rtpmap:98 v3c/90000
a=fmtp:98 sprop-v3c-tile-id=0,1
a=v3cfmtp:sprop-v3c-unit-header=CAAAAA==
a=sendonly
a=bundle-only
a=mid:3
a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid
`)
}

func TestV3CSessionIsAgreedWithEachBundlePolicy(t *testing.T) {
	policies := []sdp.BundlePolicy{sdp.NoBundle, sdp.BundleSharedPort, sdp.BundleZeroPort}
	ports := [3][3]string{ // by the offerer's policy, then the answerer's
		{"[50000 50002 50004]", "[50000 50002 50004]", "[50000 50002 50004]"},
		{"[50000 50002 50004]", "[50000 50000 50000]", "[50000 50000 50000]"},
		{"[50000 0 0]", "[50000 50000 50000]", "[50000 50000 50000]"},
	}
	for _, ours := range policies {
		for _, theirs := range policies {
			e := offerer(sdp.SendOnly, format("H265", ""))
			e.Bundle = ours
			peer := v3cEndpoint("v3c-ptl-level-idc=30")
			peer.Bundle = theirs
			offer := sent(t)(e.OfferV3C(exampleParameterSet(t), pointCloud...))
			agreed, err := e.CheckAnswer(offer, sent(t)(peer.Answer(offer)))
			var got []int
			for _, a := range agreed {
				got = append(got, a.Port)
			}
			if err != nil || fmt.Sprint(got) != ports[ours][theirs] {
				t.Fatalf("policies %d and %d: ports %v, %v", ours, theirs, got, err)
			}
			if atlas := agreed[2]; !atlas.Rejected() && atlas.Send[0].Parameters["v3c-ptl-level-idc"] != "30" {
				t.Errorf("the atlas is sent with %v", atlas.Send[0].Parameters)
			}
		}
	}
}

func TestAReceiverOffersV3CWithoutAParameterSet(t *testing.T) {
	atlas := sdp.Component{Unit: v3c.UnitHeader{Type: v3c.Atlas}, Formats: []sdp.Format{format("v3c", "v3c-ptl-level-idc=30")}}
	got := sent(t)(offerer(sdp.RecvOnly).OfferV3C(nil, atlas)).Media[0].V3C.String()
	if got != "sprop-v3c-unit-header=CAAAAA==;v3c-ptl-level-idc=30" {
		t.Error(got)
	}
}

func TestGivenPayloadTypesAreKept(t *testing.T) {
	formats := []sdp.Format{format("VP9", ""), format("VP9", "profile-id=2"), format("rtx", "apt=101"), {PayloadType: 8}}
	formats[0].PayloadType = 100
	formats[1].PayloadType = 101
	offer := sent(t)(offerer(sdp.SendRecv).Offer(sdp.Stream{Formats: formats[:3]}, sdp.Stream{Type: "audio", Formats: formats[3:]}))
	if text := body(t, offer); !strings.Contains(text, "RTP/AVP 100 101 96\n") || !strings.Contains(text, "RTP/AVP 8\n") {
		t.Error(text)
	}
}

func TestOffersThatCannotBeMade(t *testing.T) {
	numbered := func(encoding, parameters string) []sdp.Format {
		f := format(encoding, parameters)
		f.PayloadType = 100
		return []sdp.Format{f}
	}
	refuses := func(want string) func(*sdp.Session, error) {
		return func(_ *sdp.Session, err error) {
			t.Helper()
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
	e := offerer(sdp.SendOnly)
	offer := func(formats ...sdp.Format) (*sdp.Session, error) { return e.Offer(sdp.Stream{Formats: formats}) }

	refuses("needs a host")(new(sdp.Endpoint).Offer())
	refuses("no video format")(e.Offer())
	refuses("no video format")(offer(format("rtx", "")))
	refuses("level-id=x")(offer(format("evc", "level-id=x")))
	refuses("needs a sprop-depack-buf-bytes")(offer(format("H266", "sprop-max-don-diff=2")))
	refuses("needs a sprop-vps")(offer(format("H266", "sprop-ols-id=1")))
	refuses("needs m=application")(offer(format("VP9", ""), format("v3c", exampleSet)))
	refuses("needs a ClockRate")(e.Offer(sdp.Stream{Type: "audio", Formats: []sdp.Format{format("opus", "")}}))
	refuses("sprop-v3c-parameter-set is missing")(offer(format("v3c", "")))
	refuses("given to two formats")(offer(slices.Concat(numbered("VP9", ""), numbered("VP9", ""))...))
	refuses("more formats than")(offer(slices.Repeat([]sdp.Format{format("VP9", "")}, 33)...))

	e.Formats = []sdp.Format{format("H265", "")}
	refuses("sprop-v3c-parameter-set is missing")(e.OfferV3C(nil, pointCloud...))
	refuses("too short")(e.OfferV3C([]byte{1}, pointCloud...))
	refuses("needs a host")(new(sdp.Endpoint).OfferV3C(nil, pointCloud...))
	refuses("needs an atlas")(e.OfferV3C(exampleParameterSet(t), pointCloud[:2]...))
	refuses("is no component")(e.OfferV3C(exampleParameterSet(t), sdp.Component{}))

	two := []sdp.Stream{{Formats: numbered("VP9", "")}, {Formats: numbered("VP9", "profile-id=2")}}
	sent(t)(e.Offer(two...))
	e.Bundle = sdp.BundleSharedPort
	sent(t)(e.Offer(two[0], two[0]))
	refuses("given to two formats")(e.Offer(two...))
	refuses("given to two formats")(e.Offer(two[0], sdp.Stream{Formats: numbered("evc", "")}))
}
