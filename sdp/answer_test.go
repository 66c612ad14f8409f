package sdp_test

import (
	"fmt"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/sdp"
)

func format(encoding, parameters string) sdp.Format {
	return sdp.Format{Encoding: encoding, Parameters: payload.ParseParameters(parameters)}
}

func endpoint(formats ...sdp.Format) *sdp.Endpoint {
	return &sdp.Endpoint{Host: "192.0.2.2", Port: 50000, Formats: formats}
}

func answer(t *testing.T, e *sdp.Endpoint, offer string) *sdp.Session {
	t.Helper()
	a, err := e.Answer(parse(t, head+offer))
	if err != nil {
		t.Fatal(err)
	}
	if again := parse(t, written(t, a)); again.Warnings != nil {
		t.Errorf("the answer has bad values: %v", again.Warnings)
	}
	return a
}

const multicast = "c=IN IP4 233.252.0.1/16"

// rule is one format offered and answered. A want that starts with "!" is the
// reason for a rejection.
type rule struct{ name, lines, offered, local, want string }

func checkRules(t *testing.T, encoding string, rules []rule) {
	t.Helper()
	media := map[bool]string{true: "application", false: "video"}[encoding == "v3c"]
	for _, r := range rules {
		t.Run(r.name, func(t *testing.T) {
			a := answer(t, endpoint(format(encoding, r.local)),
				fmt.Sprintf("m=%s 49170 RTP/AVP 98\na=rtpmap:98 %s/90000\n%s\na=fmtp:98 %s", media, encoding, r.lines, r.offered))
			m := a.Media[0]
			if reason, reject := strings.CutPrefix(r.want, "!"); reject {
				if !m.Rejected() || !strings.Contains(fmt.Sprint(a.Warnings), reason) {
					t.Errorf("port %d, %v; want a rejection over %s", m.Port, a.Warnings, reason)
				}
			} else if got := m.Formats[0].Parameters.String() + m.V3C.String(); m.Rejected() || m.Formats[0].PayloadType != 98 ||
				got != payload.ParseParameters(r.want).String() {
				t.Errorf("got %s, %v; want %s", got, a.Warnings, r.want)
			}
		})
	}
}

func TestVVCRules(t *testing.T) {
	const (
		configuration = "profile-id=33;tier-flag=1;sub-profile-id=AAAAAQ;interop-constraints=AA==;"
		receiver      = "max-lsr=40000000;max-fps=3000;depack-buf-cap=9;"
		sender        = "sprop-dci=AGkB;sprop-vps=AHEC;sprop-sps=AHkD;sprop-pps=AIEG;sprop-sei=ALkH;sprop-sublayer-id=2;" +
			"sprop-max-don-diff=1;sprop-depack-buf-bytes=8;"
	)
	checkRules(t, "H266", []rule{
		{"the example of 7.3.1", "", "profile-id=1; level_id=83;", "profile-id=1;level-id=67", "profile-id=1;level-id=67"},
		{"configuration is repeated", "", configuration, "profile-id=49;tier-flag=1", configuration},
		{"defaults are implied", "", "unknown=1", "profile-id=1", ""},
		{"profile", "", configuration, "profile-id=1", "!profile-id=1 cannot decode"},
		{"tier", "", configuration, "tier-flag=0", "!tier-flag"},
		{"sub-profile", "", configuration, "sub-profile-id=AAAAAg", "!sub-profile-id"},
		{"constraints", "", configuration, "interop-constraints=gA==", "!interop-constraints"},
		{"a bad configuration", "", "profile-id=200", "", "!profile-id=200"},
		{"a bad property", "", "sprop-sps=*", "", ""},
		{"the level is never raised", "", "level-id=64", "level-id=83", "level-id=64"},
		{"the default level is lowered", "", "", "level-id=35", "level-id=35"},
		{"a higher level to receive", "", "level-id=67", "level-id=64;max-recv-level-id=83", "level-id=64;max-recv-level-id=83"},
		{"no max-recv-level-id at the default level", "a=sendonly", "level-id=83", "level-id=64;max-recv-level-id=83", "level-id=83"},
		{"sendrecv", "", "", receiver + sender, receiver + sender},
		{"recvonly has no properties", "a=sendonly", "", receiver + sender, receiver},
		{"sendonly has no capabilities", "a=recvonly", "", receiver + sender + "max-recv-level-id=52", sender},
		{"the offer's own are not repeated", "", receiver + sender, "", ""},
		{"max-lsr out of the agreed level's range", "", "level-id=16", receiver, "level-id=16;max-fps=3000;depack-buf-cap=9"},
		{"a stream that the offer cannot decode", "a=recvonly", "", "profile-id=33", "!the offer's profile-id=1"},
		{"a stream that it can", "a=recvonly", "profile-id=33", "profile-id=1", "profile-id=33"},
		{"sets of too high a level are left out", "", "", "level-id=83;sprop-sps=AHkD", ""},
		{"interleaving needs a buffer size", "", "sprop-max-don-diff=1", "", "!sprop-depack-buf-bytes"},
		{"a receiver's properties are ignored", "a=recvonly", "sprop-max-don-diff=1", "", ""},
		{"our buffer is too small", "", sender, "depack-buf-cap=7", "!the local depack-buf-cap=7"},
		{"their buffer is too small", "", "depack-buf-cap=7", sender, "!the offer's depack-buf-cap=7"},
		{"a sender's capabilities are ignored", "a=sendonly", "depack-buf-cap=7", sender, ""},
		{"multicast keeps the level", multicast, "level-id=64", "level-id=83", "level-id=64"},
		{"multicast recvonly is ours too", multicast + "\na=recvonly", "", receiver + sender, receiver},
		{"multicast sendonly is ours too", multicast + "\na=sendonly", "", receiver + sender, sender},
		{"multicast that we cannot decode", multicast + "\na=recvonly", "profile-id=33", "profile-id=1", "!the local profile-id=1"},
		{"multicast cannot lower it", multicast, "level-id=83", "level-id=64", "!cannot be lowered"},
	})
}

func TestEVCRules(t *testing.T) {
	const tools = "profile-id=1;toolset-id=AAAAAwAAAAA=;"
	const own = "sprop-sps=MgAB;sprop-pps=NAAD;sprop-sei=OgAE;sprop-max-don-diff=3;sprop-depack-buf-bytes=9;"
	checkRules(t, "evc", []rule{
		{"the example of 7.3.1", "", "profile-id=1; level_id=90;", "profile-id=1;level-id=60", "profile-id=1;level-id=60"},
		{"configuration is repeated", "", tools + "level-id=60", "level-id=120", tools + "level-id=60"},
		{"Main takes Baseline", "", "", "profile-id=1", ""},
		{"profile", "", tools, "profile-id=0", "!profile-id"},
		{"toolset", "", tools, "toolset-id=AAAAAQAAAAA=", "!toolset-id"},
		{"sendrecv", "", "", own + "depack-buf-cap=5;max-recv-level-id=120", own + "depack-buf-cap=5;max-recv-level-id=120"},
		{"recvonly", "a=sendonly", "", own + "depack-buf-cap=5", "depack-buf-cap=5"},
		{"sendonly", "a=recvonly", "", own + "depack-buf-cap=5", own},
		{"buffer", "", own, "depack-buf-cap=5", "!depack-buf-cap"},
		{"multicast", multicast, "", "level-id=60", "!cannot be lowered"},
	})
}

func TestVP9Rules(t *testing.T) {
	const example = "max-fr=30;max-fs=3600;profile-id=0" // section 6.1.1.1
	checkRules(t, "VP9", []rule{
		{"limits are independent", "", example, "max-fr=60;max-fs=1200", "max-fr=60;max-fs=1200;profile-id=0"},
		{"a sender has no limits", "a=recvonly", example, "max-fr=60;max-fs=1200", "profile-id=0"},
		{"profile", "", "profile-id=2", "profile-id=0", "!profile-id"},
		{"the default profile", "", "", "profile-id=2", "!profile-id"},
		{"any profile", "", "profile-id=2", "", "max-fr=300;max-fs=139264;profile-id=2"},
		{"a receiver states both limits", "", "", "max-fr=60", "max-fr=60;max-fs=139264"},
	})
}

func TestRulesOfV3CVideoFormats(t *testing.T) {
	checkRules(t, "H265", []rule{
		{"level", "", "profile-id=2;level-id=120;max-br=9;sprop-sps=QgE=", "level-id=93", "profile-id=2;level-id=93"},
		{"profile", "", "profile-id=2", "profile-id=1", "!profile-id"},
	})
	checkRules(t, "H264", []rule{
		{"repeated", "", "packetization-mode=1;sprop-parameter-sets=Zw==", "", "packetization-mode=1"},
		{"different", "", "packetization-mode=2", "packetization-mode=1", "!packetization-mode"},
	})
}

func TestDirections(t *testing.T) {
	for _, c := range [][3]sdp.Direction{ // offered, local, answered
		{sdp.SendRecv, sdp.SendRecv, sdp.SendRecv}, {sdp.SendRecv, sdp.RecvOnly, sdp.RecvOnly}, {sdp.SendRecv, sdp.SendOnly, sdp.SendOnly},
		{sdp.SendOnly, sdp.SendRecv, sdp.RecvOnly}, {sdp.SendOnly, sdp.SendOnly, sdp.Inactive},
		{sdp.RecvOnly, sdp.SendRecv, sdp.SendOnly}, {sdp.RecvOnly, sdp.RecvOnly, sdp.Inactive}, {sdp.Inactive, sdp.SendRecv, sdp.Inactive},
	} {
		e := endpoint(format("VP9", ""))
		e.Direction = c[1]
		if got := answer(t, e, "m=video 1 RTP/AVP 96\na=rtpmap:96 VP9/90000\na="+c[0].String()).Media[0].Direction; got != c[2] {
			t.Errorf("%v: got %v", c, got)
		}
	}
}

func TestMulticastKeepsAddressPortAndDirection(t *testing.T) {
	m := answer(t, endpoint(format("VP9", "")), "m=video 9 RTP/AVP 96\n"+multicast+"\na=rtpmap:96 VP9/90000\na=recvonly").Media[0]
	if m.Connection != (sdp.Connection{Host: "233.252.0.1", TTL: 16}) || m.Port != 9 || m.Direction != sdp.RecvOnly {
		t.Errorf("got %+v", m)
	}
}

func TestAnswerKeepsOnlyWhatIsSupported(t *testing.T) {
	e := endpoint(format("VP9", "profile-id=1"), format("VP9", "profile-id=0"), format("rtx", ""), format("H266", ""))
	e.Formats[1].Feedback, e.Extensions = []string{"nack pli", "ccm fir"}, []string{"urn:b"}
	got := body(t, answer(t, e, `a=group:LS a b
m=video 1 RTP/AVPF 96 97 98 99 100
a=rtpmap:96 VP9/90000
a=fmtp:96 profile-id=2
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
a=rtpmap:98 VP9/90000
a=rtpmap:99 rtx/90000
a=fmtp:99 apt=98
a=rtpmap:100 H266/8000
a=rtcp-fb:* nack pli
a=rtcp-fb:* goog-remb
a=extmap:1 urn:a
a=extmap:2/sendonly urn:b
a=mid:a
m=video 0 RTP/AVP 96
a=rtpmap:96 VP9/90000
a=mid:b
m=application 9 UDP/DTLS/SCTP webrtc-datachannel`))
	if want := `m=video 50000 RTP/AVPF 98 99
a=rtpmap:98 VP9/90000
a=fmtp:98 max-fr=300;max-fs=139264
a=rtcp-fb:98 nack pli
a=rtpmap:99 RTX/90000
a=fmtp:99 apt=98
a=mid:a
a=extmap:2/recvonly urn:b
m=video 0 RTP/AVP 96
a=rtpmap:96 VP9/90000
a=mid:b
m=application 0 UDP/DTLS/SCTP webrtc-datachannel
`; got != want {
		t.Error(got)
	}
}

func TestSourceAttribute(t *testing.T) {
	const offer = "m=video 1 RTP/AVP 98\na=rtpmap:98 H266/90000\na=fmtp:98 level-id=83;max-fps=100;sprop-sei=ALkH\n" +
		"a=ssrc:1 fmtp:98 sprop-sps=AHkB\na=ssrc:2 fmtp:98 sprop-sps=AHkC\n"
	offered := &parse(t, head+offer).Media[0].Formats[0]
	for _, c := range []struct {
		local string
		ssrc  uint32
		want  string
	}{
		{"", 1, "level-id=83;sprop-sei=ALkH;sprop-sps=AHkB"},
		{"", 2, "level-id=83;sprop-sei=ALkH;sprop-sps=AHkC"},
		{"", 3, "level-id=83;sprop-sei=ALkH"},
		{"level-id=67", 1, "level-id=67;sprop-sei=ALkH"}, // the sets come in band
		{"level-id=67;max-recv-level-id=86", 1, "level-id=83;sprop-sei=ALkH;sprop-sps=AHkB"},
	} {
		answered := &answer(t, endpoint(format("H266", c.local)), offer).Media[0].Formats[0]
		if got := sdp.Incoming(offered, answered, c.ssrc).String(); got != c.want || answered.Sources != nil {
			t.Errorf("%+v: got %s", c, got)
		}
	}

	e := endpoint(sdp.Format{Encoding: "H266", Sources: map[uint32]payload.Parameters{9: {"sprop-sps": "AHkJ"}}})
	e.CNAME = "b@example"
	if got := body(t, answer(t, e, offer)); !strings.HasSuffix(got, "a=ssrc:9 fmtp:98 sprop-sps=AHkJ\na=ssrc:9 cname:b@example\n") {
		t.Error(got)
	}
}

func TestDeclarativeUse(t *testing.T) {
	const ignored = "max-lsr=1;max-fps=1;max-recv-level-id=99;depack-buf-cap=1;recv-sublayer-id=0;recv-ols-id=0"
	for _, c := range []struct{ encoding, declared, local, want string }{
		{"H266", "level-id=67;" + ignored, "level-id=51;max-recv-level-id=67", ""},
		{"H266", "level-id=83", "level-id=67", "level-id=83 is above"},
		{"H266", "profile-id=33", "profile-id=1", "profile-id"},
		{"evc", "sprop-max-don-diff=1;sprop-depack-buf-bytes=9", "depack-buf-cap=8", "depack-buf-cap"},
		{"VP9", "profile-id=1", "profile-id=0", "profile-id"},
		{"v3c", exampleSet, "v3c-ptl-level-idc=60;v3c-ptl-rec-idc=255", ""},
		{"v3c", exampleSet, "v3c-ptl-level-idc=30", "v3c-ptl-level-idc=60 is above"},
		{"v3c", exampleSet, "v3c-ptl-rec-idc=0", "v3c-ptl-rec-idc"},
		{"v3c", "", "", "sprop-v3c-parameter-set is missing"},
	} {
		media := map[bool]string{true: "application", false: "video"}[c.encoding == "v3c"]
		s := parse(t, fmt.Sprintf("m=%s 0 RTP/AVP 98\na=rtpmap:98 %s/90000\na=fmtp:98 %s", media, c.encoding, c.declared))
		if err := endpoint(format(c.encoding, c.local)).CanReceive(s); (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
	if f := format("H266", "level-id=67;"+ignored); f.Declared().String() != "level-id=67" {
		t.Error(f.Declared())
	}
}

func TestUnusableEndpoints(t *testing.T) {
	for want, e := range map[string]*sdp.Endpoint{
		"needs a host": {Port: 5000},
		"port 65535":   {Host: "a", Port: 65535},
		"level-id=999": endpoint(format("H266", "level-id=999")),
		"CNAME":        endpoint(sdp.Format{Sources: map[uint32]payload.Parameters{1: nil}}),
	} {
		if _, err := e.Answer(parse(t, oneLine)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
