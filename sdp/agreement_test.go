package sdp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/sdp"
)

func check(t *testing.T, offer, answer string) ([]sdp.Agreement, error) {
	t.Helper()
	return new(sdp.Endpoint).CheckAnswer(parse(t, head+offer), parse(t, head+answer))
}

// verdict is one format offered and answered. It wants the parameters to send with
// or, after a "!", a part of the error.
type verdict struct{ name, lines, offered, answered, want string }

func checkVerdicts(t *testing.T, encoding string, verdicts []verdict) {
	t.Helper()
	media := map[bool]string{true: "application", false: "video"}[encoding == "v3c"]
	for _, v := range verdicts {
		t.Run(v.name, func(t *testing.T) {
			line := fmt.Sprintf("m=%s 49170 RTP/AVP 98\na=rtpmap:98 %s/90000\n%%s\na=fmtp:98 x=1;%%s", media, encoding)
			opposite := strings.NewReplacer("sendonly", "recvonly", "recvonly", "sendonly").Replace(v.lines)
			agreed, err := check(t, fmt.Sprintf(line, v.lines, v.offered), fmt.Sprintf(line, opposite, v.answered))
			if reason, broken := strings.CutPrefix(v.want, "!"); broken {
				if err == nil || !strings.Contains(err.Error(), reason) || !agreed[0].Rejected() {
					t.Errorf("%+v, %v; want an error about %s", agreed, err, reason)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			got := append(agreed[0].Send, agreed[0].Receive...)[0].Parameters
			if want := payload.ParseParameters("x=1;" + v.want); got.String() != want.String() {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

const (
	sendonly = "a=sendonly"
	recvonly = "a=recvonly"
)

func TestVVCAnswers(t *testing.T) {
	const (
		main10      = "profile-id=1;tier-flag=0;interop-constraints=gA==;"
		interleaved = "sprop-max-don-diff=1;sprop-depack-buf-bytes=8;"
	)
	checkVerdicts(t, "H266", []verdict{
		{"the example of 7.3.1", "", "profile-id=1; level_id=83;", "profile-id=1; level_id=67", main10 + "level-id=67"},
		{"defaults are spelt out", "", "", "", main10 + "level-id=51"},
		{"a default equals its value", "", main10, "", main10 + "level-id=51"},
		{"an absent profile is Main 10", "", "profile-id=33", "", "!profile-id=1 differs from the offer's 33"},
		{"an absent level is 3.1", "", "level-id=32", "", "!level-id=51 is above the offer's 32"},
		{"up to the offer's highest level", "", "max-recv-level-id=83", "level-id=67", main10 + "level-id=67"},
		{"tier", "", "", "tier-flag=1", "!tier-flag"},
		{"an added sub-profile", "", "", "sub-profile-id=AAAAAQ", "!sub-profile-id"},
		{"a dropped sub-profile", "", "sub-profile-id=AAAAAQ", "", "!sub-profile-id"},
		{"constraints", "", "", "interop-constraints=AA==", "!interop-constraints"},
		{"a level that cannot be read", "", "", "level-id=x", "!level-id=x"},
		{"a limit that cannot be read is none", "", "", "max-fps=x", main10 + "level-id=51"},
		{"limits are for sending", "", "", "max-fps=3000;sprop-sps=AHkD", main10 + "level-id=51;max-fps=3000"},
		{"properties are for receiving", recvonly, "", "max-fps=3000;sprop-sps=AHkD", main10 + "level-id=51;sprop-sps=AHkD"},
		{"their buffer is too small", sendonly, interleaved, "depack-buf-cap=7", "!the answer's depack-buf-cap"},
		{"our buffer is too small", recvonly, "depack-buf-cap=7", interleaved, "!the offer's depack-buf-cap"},
		{"a buffer that is not used", recvonly, interleaved, "depack-buf-cap=7", main10 + "level-id=51"},
		{"a stream that is not sent", sendonly, "depack-buf-cap=7", interleaved, main10 + "level-id=51"},
		{"interleaving without a buffer size", "", "", "sprop-max-don-diff=1", "!sprop-depack-buf-bytes"},
		{"multicast keeps the level", multicast, "level-id=67", "", "!multicast answer must keep"},
	})
}

func TestAnswersThatChooseLayers(t *testing.T) {
	const (
		top    = "profile-id=49;tier-flag=0;interop-constraints=wA==;"
		middle = "profile-id=17;tier-flag=0;interop-constraints=wA==;recv-ols-id=1;"
	)
	vps := threeLayers()
	offer := top + vps + "level-id=83;sprop-ols-id=2;sprop-sublayer-id=1;"
	checkVerdicts(t, "H266", []verdict{
		{"an output layer set", sendonly, offer, middle + "level-id=67", middle + "level-id=67"},
		{"above its level", sendonly, offer, middle + "level-id=83", "!above the offer's 67"},
		{"without its profile", sendonly, offer, top + "recv-ols-id=1", "!profile-id=49"},
		{"the offered one", sendonly, top + vps + "sprop-ols-id=1", top + "recv-ols-id=1", top + "level-id=51;recv-ols-id=1"},
		{"one with more layers", sendonly, top + vps + "sprop-ols-id=1", top + "recv-ols-id=2", "!within the offered one"},
		{"none was offered", sendonly, top + vps, middle, "!no sprop-ols-id"},
		{"a sublayer", sendonly, offer, middle + "recv-sublayer-id=0;level-id=64", middle + "recv-sublayer-id=0;level-id=64"},
		{"above the sublayer's level", sendonly, offer, middle + "recv-sublayer-id=0;level-id=67", "!above the offer's 64"},
		{"a sublayer that was not offered", sendonly, offer, top + "recv-sublayer-id=2", "!sprop-sublayer-id of 1"},
		{"a sender has no choice", recvonly, offer, middle, "!profile-id=17"},
		{"nor has a multicast receiver", multicast, offer, top + "level-id=83;recv-ols-id=1", top + "level-id=83"},
		{"the VPS is symmetric", "", offer, top + "sprop-vps=AHEC", "!sprop-vps differs"},
		{"except with one layer", "", "sprop-vps=AHED", "sprop-vps=AHEC", "profile-id=1;tier-flag=0;level-id=51;interop-constraints=gA=="},
	})
}

func TestAnswersInOtherFormats(t *testing.T) {
	const toolset = "toolset-id=AAAAAQAAAAA=;"
	checkVerdicts(t, "evc", []verdict{
		{"EVC's defaults", "", "", "", "profile-id=0;level-id=90"},
		{"an absent profile is Baseline", "", "profile-id=1", "", "!profile-id=0"},
		{"an absent level is 3", "", "level-id=60", "", "!level-id=90"},
		{"an absent toolset is the offer's", "", toolset, "level-id=60", toolset + "profile-id=0;level-id=60"},
		{"another toolset", "", toolset, "toolset-id=AAAAAgAAAAA=", "!toolset-id"},
	})
	checkVerdicts(t, "VP9", []verdict{
		{"each side has its own limits", "", "max-fr=30;max-fs=3600", "max-fr=60;max-fs=1200", "profile-id=0;max-fr=60;max-fs=1200"},
		{"an absent profile is 0", "", "profile-id=2", "", "!profile-id=0"},
	})
	const profile = "v3c-ptl-tier-flag=0;v3c-ptl-codec-idc=1;v3c-ptl-toolset-idc=0;"
	checkVerdicts(t, "v3c", []verdict{
		{"the example's answer has no parameters", sendonly, exampleSet, "", profile + "v3c-ptl-level-idc=60"},
		{"a lower level", sendonly, exampleSet, "v3c-ptl-level-idc=30", profile + "v3c-ptl-level-idc=30"},
		{"a higher level", sendonly, exampleSet, "v3c-ptl-level-idc=90", "!above the offer's 60"},
		{"another codec group", sendonly, exampleSet, "v3c-ptl-codec-idc=0", "!v3c-ptl-codec-idc"},
		{"a receiver learns the stream", recvonly, "", exampleSet, profile + "v3c-ptl-level-idc=60;v3c-ptl-rec-idc=255;" + exampleSet},
		{"a receiver needs the parameter set", recvonly, "", "", "!sprop-v3c-parameter-set is missing"},
	})
	checkVerdicts(t, "H265", []verdict{
		{"H.265's defaults", "", "level-id=120", "", "profile-space=0;profile-id=1;tier-flag=0;level-id=93;tx-mode=SRST"},
		{"another H.265 profile", "", "", "profile-id=2", "!profile-id=2"},
	})
	checkVerdicts(t, "H264", []verdict{{"unknown rules", "", "profile-level-id=42e01f", "profile-level-id=42e00a", "profile-level-id=42e00a"}})
}

func TestAnswersThatBreakTheRulesOfALine(t *testing.T) {
	const (
		formats = " RTP/AVP 98\na=rtpmap:98 VP9/90000\n"
		line    = "m=video 5000" + formats
		closed  = "m=video 0" + formats
		bundle  = "a=group:BUNDLE a b\n" + line + "a=mid:a\n" + closed + "a=mid:b\na=bundle-only\n"
		atlas   = " RTP/AVP 99\na=rtpmap:99 v3c/90000\n" + multicast + "\na=mid:b\n"
		volume  = "a=group:V3C a b\n" + line + multicast + "\na=mid:a\nm=application "
	)
	for _, c := range []struct{ offer, answer, want string }{
		{line, line + line, "2 m= lines"},
		{closed, line, "offered with port 0"},
		{line, "m=audio 5000" + formats, "answered as audio"},
		{line, strings.Replace(line, "AVP", "SAVP", 1), "over RTP/SAVP"},
		{line + "a=mid:a", line + "a=mid:b", "a=mid:b"},
		{line + sendonly, line, "sendrecv is no answer to sendonly"},
		{line + recvonly, line + recvonly, "recvonly is no answer to recvonly"},
		{line, strings.Replace(line, "VP9", "VP8", 1), "none of the offered formats"},
		{line, strings.Replace(line, "90000", "9000", 1), "none of the offered formats"},
		{line + multicast, line, "multicast line"},
		{line + multicast, "m=video 5002" + formats + multicast, "multicast line"},
		{line + multicast, line + multicast + "\n" + recvonly, "multicast line"},
		{line + "a=mid:a", "a=group:BUNDLE a\n" + line + "a=mid:a", "did not group"},
		{"a=group:BUNDLE a\n" + line + "a=mid:a\n" + line + "a=mid:b", bundle, "did not group"},
		{"a=group:V3C a\n" + line + "a=mid:a", "a=group:BUNDLE a\n" + line + "a=mid:a", "did not group"},
		{"m=audio 1 RTP/AVP 0", "m=audio 1 RTP/AVP 8\na=rtpmap:8 PCMA/8000", "none of the offered formats"},
		{"m=audio 1 RTP/AVP 0\na=rtpmap:0 PCMU/8000", "m=audio 1 RTP/AVP 8", "none of the offered formats"},
		{bundle, line + "a=mid:a\n" + line + "a=mid:b", "bundle-only"},
		{line, closed + "a=bundle-only", "bundle-only"},
		{volume + "5002" + atlas, volume + "0" + atlas, "multicast atlas was rejected"},
		{volume + "5002" + atlas, volume + "5002" + strings.ReplaceAll(atlas, "99", "100"), "keep the offer's payload type"},
		{
			"m=video 1 RTP/AVP 98\na=rtpmap:98 H266/90000", "m=video 1 RTP/AVP 99\na=rtpmap:99 H266/90000\na=fmtp:99 recv-sublayer-id=0",
			"keep the offer's payload type",
		},
	} {
		if _, err := check(t, c.offer, c.answer); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q, for:\n%s", err, c.want, c.answer)
		}
	}
}

func TestAnswersThatAreAllowed(t *testing.T) {
	const (
		plain    = "m=video 1 RTP/AVP 96\na=rtpmap:96 VP9/90000\n"
		repaired = "m=video 1 RTP/AVP 96 97\na=rtpmap:96 VP9/90000\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\n"
		atlas    = "m=application 1 RTP/AVP 96\na=rtpmap:96 v3c/90000\n"
	)
	for _, c := range [][2]string{
		{repaired, plain},
		{plain, repaired},
		{plain + multicast, strings.ReplaceAll(plain, "96", "99") + multicast},
		{atlas, strings.ReplaceAll(atlas, "96", "99")},
		{"m=audio 1 RTP/AVP 0\na=rtpmap:0 PCMU/8000", "m=audio 1 RTP/AVP 0"},
	} {
		if agreed, err := check(t, c[0], c[1]); err != nil || len(agreed[0].Send) != 1 {
			t.Errorf("%+v, %v, for:\n%s", agreed, err, c[1])
		}
	}
	if _, err := check(t, plain+multicast+"\n"+recvonly, plain+multicast+"\n"+recvonly); err != nil {
		t.Errorf("a multicast direction is not reversed, yet: %v", err)
	}
}

func TestAMissingSessionIsAnError(t *testing.T) {
	e := endpoint()
	_, answering := e.Answer(nil)
	_, noOffer := e.CheckAnswer(nil, &sdp.Session{})
	_, noAnswer := e.CheckAnswer(&sdp.Session{}, nil)
	if errs := []error{answering, noOffer, noAnswer, e.CanReceive(nil)}; slices.Contains(errs, nil) {
		t.Error(errs)
	}
}

func TestAgreementHasEachSidesNumbers(t *testing.T) {
	agreed, err := check(t, `m=video 1 RTP/AVPF 96 97 98 99 100
a=rtpmap:96 VP9/90000
a=rtpmap:97 VP9/90000
a=fmtp:97 profile-id=2
a=rtcp-fb:97 nack
a=rtcp-fb:97 ccm fir
a=rtpmap:98 rtx/90000
a=fmtp:98 apt=96
a=rtpmap:99 rtx/90000
a=fmtp:99 apt=97
a=rtpmap:100 evc/90000
a=extmap:1 urn:a
m=audio 3 RTP/AVP 0
m=audio 5 RTP/AVP 0`, `m=video 7 RTP/AVPF 110 111 112 100
c=IN IP4 192.0.2.9
a=rtpmap:110 VP9/90000
a=fmtp:110 profile-id=2
a=rtcp-fb:110 nack
a=rtcp-fb:110 goog-remb
a=rtpmap:111 rtx/90000
a=fmtp:111 apt=110
a=rtpmap:112 VP9/90000
a=fmtp:112 profile-id=3
a=rtpmap:100 evc/90000
a=fmtp:100 profile-id=1
a=extmap:1/recvonly urn:a
a=extmap:2 urn:b
m=audio 9 RTP/AVP 0
a=rtpmap:0 PCMU/8000
a=inactive
m=audio 0 RTP/AVP 0`)
	if err == nil || !strings.HasPrefix(err.Error(), "m= line 1: payload type 100 (EVC): profile-id=1") || strings.Contains(err.Error(), "\n") {
		t.Errorf("the error is %v", err)
	}
	const want = "[{{192.0.2.9 0} 7 {192.0.2.9 0} 8 map[] " +
		"[{110 VP9 90000  profile-id=2 map[] [nack]} {111 RTX 90000  apt=110 map[] []}] " +
		"[{97 VP9 90000  profile-id=2 map[] [nack]} {99 RTX 90000  apt=97 map[] []}] [{1 sendonly urn:a }]} " +
		"{{192.0.2.1 0} 9 {192.0.2.1 0} 10 map[] [] [] []} {{ 0} 0 { 0} 0 map[] [] [] []}]"
	if got := fmt.Sprint(agreed); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestEveryAnswerOfOursPassesTheCheck(t *testing.T) {
	layers := "profile-id=49;level-id=83;interop-constraints=wA==;sprop-ols-id=2;sprop-sublayer-id=1;" + threeLayers()
	accepted := 0
	for encoding, all := range map[string][]string{
		"H266": {
			"", "level-id=32", "profile-id=33;level-id=83;max-recv-level-id=96", "profile-id=1;recv-sublayer-id=0", layers, "recv-ols-id=1",
			"sprop-max-don-diff=1;sprop-depack-buf-bytes=8", "depack-buf-cap=7", "sub-profile-id=AAAAAQ", "level-id=67;sprop-sps=AHkD",
		},
		"evc":  {"", "profile-id=1;level-id=120", "level-id=60;max-recv-level-id=150", "toolset-id=AAAAAQAAAAA="},
		"VP9":  {"", "profile-id=2", "max-fr=30;max-fs=3600"},
		"H265": {"", "level-id=60", "profile-id=2;level-id=120"},
		"v3c":  {exampleSet, exampleSet + ";v3c-ptl-level-idc=30"},
	} {
		for i := range len(all) * len(all) * 16 {
			ours := format(encoding, all[i/16%len(all)])
			e := offerer(sdp.Direction(i&3), ours)
			peer := endpoint(format(encoding, all[i/16/len(all)]))
			peer.Direction = sdp.Direction(i >> 2 & 3)

			offer := sent(t)(e.Offer(sdp.Stream{Formats: e.Formats}))
			answer := sent(t)(peer.Answer(offer))
			agreed, err := e.CheckAnswer(offer, answer)
			if err != nil || agreed[0].Rejected() != answer.Media[0].Rejected() {
				t.Fatalf("%v, for\n%s\nand\n%s", err, body(t, offer), body(t, answer))
			}
			accepted += len(agreed[0].Send)
		}
	}
	if accepted < 300 {
		t.Errorf("only %d answers let the offerer send", accepted)
	}
}
