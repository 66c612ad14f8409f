package sdp_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"gortp/sdp"
)

const vvcLine = "m=video 4000 RTP/AVP 96\na=rtpmap:96 H266/90000\n"

func TestRTCPSharesThePortOnlyIfBothSidesCan(t *testing.T) {
	for _, c := range []struct {
		offered string
		can     bool
		want    string
	}{
		{"a=rtcp-mux", true, "shared"}, {"a=rtcp-mux", false, "apart"}, {"", true, "apart"},
		{"a=rtcp-mux\na=rtcp-mux-only", true, "shared"}, {"a=rtcp-mux\na=rtcp-mux-only", false, "rejected"},
	} {
		e := endpoint(format("H266", ""))
		e.RTCPMux = c.can
		a := answer(t, e, vvcLine+c.offered)
		got := "apart"
		if a.Media[0].Rejected() {
			got = "rejected"
		} else if strings.Contains(body(t, a), "a=rtcp-mux\n") {
			got = "shared"
		}
		if got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
		if offer, err := e.Offer(); err != nil || strings.Contains(body(t, offer), "a=rtcp-mux\n") != c.can {
			t.Errorf("%+v: offered %+v, %v", c, offer, err)
		}
	}
}

func TestAgreementSaysWhereRTCPGoes(t *testing.T) {
	for _, c := range []struct{ offered, answered, want string }{
		{"", "", "192.0.2.1 4001"},
		{"", "a=rtcp:5000", "192.0.2.1 5000"},
		{"", "a=rtcp:5000 IN IP4 192.0.2.9", "192.0.2.9 5000"},
		{"", "a=rtcp:none", "192.0.2.1 4001"},
		{"", "a=rtcp-mux", "192.0.2.1 4001"},
		{"a=rtcp-mux", "a=rtcp:5000\na=rtcp-mux", "192.0.2.1 4000"},
		{"a=rtcp-mux\na=rtcp-mux-only", "", "answered without a=rtcp-mux"},
	} {
		agreed, err := endpoint().CheckAnswer(parse(t, head+vvcLine+c.offered), parse(t, head+vvcLine+c.answered))
		if got := fmt.Sprintln(agreed[0].RTCPConnection.Host, agreed[0].RTCPPort, err); !strings.Contains(got, c.want) {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestAnAnswerNeedsAnAddress(t *testing.T) {
	agreed, err := endpoint().CheckAnswer(parse(t, head+vvcLine), parse(t, vvcLine))
	if !agreed[0].Rejected() || !strings.Contains(fmt.Sprint(err), "no c= line") {
		t.Error(agreed, err)
	}
}

func TestBundledLinesHaveOneProtocol(t *testing.T) {
	for policy, want := range map[sdp.BundlePolicy]int{sdp.NoBundle: 1, sdp.BundleSharedPort: 2, sdp.BundleZeroPort: 2} {
		e := endpoint(sdp.Format{Encoding: "H266", Feedback: []string{"nack"}})
		e.Bundle = policy
		offer, err := e.Offer(sdp.Stream{Type: "audio", Formats: []sdp.Format{{PayloadType: 8}}}, sdp.Stream{})
		if err != nil {
			t.Fatal(err)
		}
		if got := body(t, offer); strings.Count(got, " RTP/AVPF ") != want {
			t.Error(got)
		}
	}
}

func TestOneOfAlternativeExtensionsIsAnsweredUnderAFreeID(t *testing.T) {
	e := endpoint(format("H266", ""))
	e.Extensions = []string{"urn:b", "urn:c", "urn:d"}
	const alternatives = "a=extmap:4096 urn:a\na=extmap:4096 urn:b\na=extmap:4096 urn:c\na=extmap:4097 urn:d\n"
	offer := vvcLine + alternatives + vvcLine + "a=extmap:1 urn:x\n" + alternatives
	for _, m := range answer(t, e, offer).Media {
		if got := fmt.Sprint(m.Extensions); got != "[{2 sendrecv urn:b } {3 sendrecv urn:d }]" {
			t.Error(got)
		}
	}
	if agreed, _ := e.CheckAnswer(parse(t, head+offer), parse(t, head+offer)); agreed[0].Extensions != nil {
		t.Errorf("ids that no packet can carry are agreed: %v", agreed[0].Extensions)
	}
}

func TestBandwidthIsReadWrittenAndAgreed(t *testing.T) {
	s := parse(t, head+"b=CT:900\nb=AS:800\n"+vvcLine+"B = as : 500\nb=TIAS:480000\nb=RR:many")
	if got := written(t, s); !strings.Contains(got, "b=AS:800\nb=CT:900\nt=0 0\nm=video 4000 RTP/AVP 96\nb=AS:500\nb=TIAS:480000\na=") ||
		len(s.Warnings) != 1 {
		t.Error(got, s.Warnings)
	}
	e := endpoint(format("H266", ""))
	e.Bandwidth = sdp.Bandwidth{"AS": 64}
	offer, err := e.Offer()
	if err != nil || !strings.Contains(body(t, offer), "b=AS:64\n") {
		t.Fatal(offer, err)
	}
	agreed, err := e.CheckAnswer(offer, s)
	if err != nil || !maps.Equal(agreed[0].Bandwidth, sdp.Bandwidth{"AS": 500, "CT": 900, "TIAS": 480000}) {
		t.Error(agreed, err)
	}
	for lines, want := range map[string]uint64{"b=AS:500": 64, multicast + "\nb=AS:500": 500} {
		if got := answer(t, e, vvcLine+lines).Media[0].Bandwidth["AS"]; got != want {
			t.Errorf("%q is answered with b=AS:%d", lines, got)
		}
	}
	s.Bandwidth["AS:1\r\na=evil"] = 1
	if _, err := s.Marshal(); err == nil {
		t.Error("a bandwidth type adds a line")
	}
}
