package sdpcaps_test

import (
	"maps"
	"strings"
	"testing"

	"gortp/elements/internal/sdpcaps"
	"gortp/sdp"
)

func with(more sdpcaps.Fields) sdpcaps.Fields {
	fields := sdpcaps.Fields{"media": "video", "payload": "96", "clock-rate": "90000", "encoding-name": "H266"}
	maps.Copy(fields, more)
	return fields
}

func TestMedia(t *testing.T) {
	m, warnings, err := sdpcaps.Media(with(sdpcaps.Fields{
		"sprop-sps": "AHkB, AHkC", "a-framerate": "25", "x-dimensions": "2,2", "a-v3cfmtp": "b=2; a=1", "a-mid": "m",
		"rtcp-fb-nack-pli": "true", "rtcp-fb-ccm-fir": "false", "extmap-1": "urn:a", "extmap-2": "sendonly\turn:b\tvad=on",
		"ssrc": "1", "seqnum-offset": "2", "srtp-key": "secret", "a-recvonly": "",
		// Each of these would add a line or a parameter.
		"level-id": "1;evil=1", "a-tool": "x\r\na=evil", "a-fmtp": "96 evil=1", "extmap-x": "urn:evil",
	}))
	if err != nil || len(warnings) != 4 {
		t.Fatal(warnings, err)
	}
	data, err := (&sdp.Session{Media: []sdp.Media{m}}).Marshal()
	_, got, _ := strings.Cut(strings.ReplaceAll(string(data), "\r", ""), "t=0 0\n")
	if want := `m=video 0 RTP/AVPF 96
a=rtpmap:96 H266/90000
a=fmtp:96 sprop-sps=AHkB,AHkC
a=rtcp-fb:96 nack pli
a=v3cfmtp:a=1;b=2
a=mid:m
a=extmap:1 urn:a
a=extmap:2/sendonly urn:b vad=on
a=framerate:25
a=x-dimensions:2,2
`; got != want {
		t.Error(got, err)
	}
}

func TestCapsThatDescribeNoStream(t *testing.T) {
	for name, value := range map[string]string{"media": "video 1", "payload": "128", "clock-rate": "", "encoding-name": "A\na=evil"} {
		if _, _, err := sdpcaps.Media(with(sdpcaps.Fields{name: value})); err == nil {
			t.Errorf("%s=%q was taken", name, value)
		}
	}
}

// FuzzMedia checks that one caps field gives at most one line and one parameter of a=fmtp.
func FuzzMedia(f *testing.F) {
	for _, name := range []string{"level-id", "a-tool", "a-v3cfmtp", "a-mid", "a-ssrc", "x-a", "extmap-1", "rtcp-fb-nack", "encoding-params"} {
		f.Add(name, "1")
		f.Add(name, "1 fmtp:96 a=1;b=2\r\na=x")
	}
	f.Fuzz(func(t *testing.T, name, value string) {
		m, _, err := sdpcaps.Media(with(sdpcaps.Fields{name: value}))
		if err != nil || name == "rtx-payload" { // a number, which stands for a whole format
			return
		}
		data, err := (&sdp.Session{Media: []sdp.Media{m}}).Marshal()
		if err != nil {
			t.Fatal(err)
		}
		const mostLines = 8 // v, o, s, c, t, m, rtpmap and the field's
		if text := string(data); strings.Count(text, "\n") > mostLines || strings.Count(text, "\r") > mostLines {
			t.Fatalf("wrote %q", text)
		}
		if s, err := sdp.Parse(data); err == nil {
			if f := s.Media[0].Formats; len(f) != 1 || len(f[0].Parameters) > 1 || f[0].Sources != nil {
				t.Fatalf("%q reads as %+v", data, f)
			}
		}
	})
}
