package sdp_test

import (
	"encoding/binary"
	"errors"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"gortp/payload"
	"gortp/sdp"
)

const v3cLine = "sprop-v3c-atlas-data=SAGAFAQBaKjuXgABQEKA,SgHmIA==;sprop-v3c-parameter-set=AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA==;" +
	"sprop-v3c-sei=YAEHgFA=;sprop-v3c-unit-header=KAAAAA==;v3c-ptl-level-idc=60"

// clean uses every field, in the order that Marshal writes them.
const clean = `v=0
o=- 7 8 IN IP4 192.0.2.1
s=-
t=0 0
a=group:V3C 1 2
a=v3cfmtp:v3c-ptl-rec-idc=1
a=tool:1
m=video 5004 RTP/AVPF 96 97
c=IN IP4 233.252.0.1/16
a=rtpmap:96 H266/90000
a=fmtp:96 level-id=83;sprop-sps=AHkD,AHkEBQ==;sub-profile-id=AAAAAQ
a=ssrc:5 fmtp:96 sprop-pps=AIEGBw==
a=rtcp-fb:96 nack pli
a=rtpmap:97 evc/90000
a=v3cfmtp:` + v3cLine + `
a=sendonly
a=mid:1
a=extmap:3/sendonly urn:ietf:params:rtp-hdrext:sdes:mid
a=framerate:25
m=application 0 RTP/AVP 98
c=IN IP6 2001:db8::1
a=rtpmap:98 v3c/90000
a=bundle-only
a=mid:2
m=audio 5008 RTP/AVP 0 99 101
c=IN IP4 host.example
a=rtpmap:99 OPUS/48000/2
a=rtpmap:101 TELEPHONE-EVENT/8000
a=fmtp:101 0-15
m=application 9 UDP/DTLS/SCTP 5000
c=IN IP4 192.0.2.1
`

func TestParseFillsTheFields(t *testing.T) {
	s := parse(t, clean)
	want := sdp.Media{
		Type: "video", Port: 5004, Protocol: "RTP/AVPF", Connection: sdp.Connection{Host: "233.252.0.1", TTL: 16},
		Direction: sdp.SendOnly, MID: "1", V3C: payload.ParseParameters(v3cLine),
		Formats: []sdp.Format{{
			PayloadType: 96, Encoding: "H266", ClockRate: 90000, Feedback: []string{"nack pli"},
			Parameters: payload.Parameters{"level-id": "83", "sprop-sps": "AHkD,AHkEBQ==", "sub-profile-id": "AAAAAQ"},
			Sources:    map[uint32]payload.Parameters{5: {"sprop-pps": "AIEGBw=="}},
		}, {PayloadType: 97, Encoding: "EVC", ClockRate: 90000}},
		Extensions: []sdp.Extension{{ID: 3, Direction: sdp.SendOnly, URI: sdp.MIDExtension}},
		Attributes: []sdp.Attribute{{Key: "framerate", Value: "25"}},
	}
	if !reflect.DeepEqual(s.Media[0], want) || s.Warnings != nil {
		t.Errorf("got %+v, %v", s.Media[0], s.Warnings)
	}
	if got := written(t, s); got != clean {
		t.Errorf("written as:\n%s", got)
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestSavedFormsReadAlike(t *testing.T) {
	replace := func(pattern, with string) string { return regexp.MustCompile(pattern).ReplaceAllString(clean, with) }
	values := regexp.MustCompile(`(?m)^.*$`)
	base64 := regexp.MustCompile(`(?i)(sps|pps|data|set|sei|header|sub-profile-id)=[^;]*`)
	recase := func(change func(string) string) string {
		return values.ReplaceAllStringFunc(clean, func(line string) string {
			changed := []byte(change(line))
			for _, at := range base64.FindAllStringIndex(line, -1) {
				start := at[0] + strings.Index(line[at[0]:], "=")
				copy(changed[start:], line[start:at[1]])
			}
			return string(changed)
		})
	}
	for name, text := range map[string]string{
		"CRLF":               replace("\n", "\r\n"),
		"CR":                 replace("\n", "\r"),
		"no last line end":   strings.TrimSpace(clean),
		"a C string":         clean + "\x00",
		"byte-order mark":    "\ufeff" + clean,
		"UTF-16LE":           inUTF16(binary.LittleEndian, "\ufeff"+replace("\n", "\r\n")),
		"UTF-16BE":           inUTF16(binary.BigEndian, "\ufeff"+clean),
		"UTF-16LE, no mark":  inUTF16(binary.LittleEndian, clean),
		"UTF-16BE, no mark":  inUTF16(binary.BigEndian, clean),
		"upper case":         recase(strings.ToUpper),
		"lower case":         recase(strings.ToLower),
		"indented":           replace(`(?m)^(.+)$`, " \t$1  "),
		"blank lines":        replace("\n", "\n \n\n"),
		"wide spaces":        replace(" ", " \t\u00a0"),
		"spaces at signs":    strings.NewReplacer("=", " = ", ";", " ; ", ",", " , ", "fmtp:", "fmtp : ", "map:", "map : ").Replace(clean),
		"trailing semicolon": replace(`(?m)(fmtp:.*)$`, "$1;"),
		"no padding":         replace(`(?m)=+([;,]|$)`, "$1"),
		"too much padding":   replace("AAAAAQ", "AAAAAQ=="),
		"level_id":           replace("level-id=", "level_id="),
		"no sprop- prefix":   replace("sprop-v3c", "v3c"),
		"fmtp before rtpmap": replace(`(a=rtpmap:96.*\n)(a=fmtp.*\n)`, "$2$1"),
		"two v3cfmtp lines":  replace(";sprop-v3c-sei", "\na=v3cfmtp:sprop-v3c-sei"),
		"other lines":        replace("s=-\n", "s=-\ni=x\nb=AS:1\n"),
	} {
		if got, err := sdp.Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, parse(t, clean)) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestV3CAttributeWrappedAtAnyColumn(t *testing.T) {
	want := parse(t, clean)
	for column := range len(v3cLine) {
		for _, lineBreak := range []string{"\n", "\r\n    "} {
			text := strings.Replace(clean, v3cLine, v3cLine[:column]+lineBreak+v3cLine[column:], 1)
			if got, err := sdp.Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("wrapped after %q: %v", v3cLine[:column], err)
			}
		}
	}
}

// The first examples of RFC 9328 and RFC 9584 section 7.3.1, with values for their placeholders.
func TestExamplesWithParameterSets(t *testing.T) {
	for encoding, sets := range map[string]string{
		"H266": "\n  sprop-vps=AHEC;\n  sprop-sps=AHkD;\n  sprop-pps=AIEG;",
		"evc":  "\n  sprop-sps=MgAB;\n  sprop-pps=NAAD;",
	} {
		s := parse(t, "m=video 49170 RTP/AVP 98\na=rtpmap:98 "+encoding+"/90000\na=fmtp:98 profile-id=1;"+sets)
		if got := s.Media[0].Formats[0].Parameters; !reflect.DeepEqual(got, payload.ParseParameters("profile-id=1;"+sets)) || s.Warnings != nil {
			t.Errorf("%s: got %v, %v", encoding, got, s.Warnings)
		}
	}
}

func TestSessionLinesApplyToEachMedia(t *testing.T) {
	s := parse(t, "c=IN IP4 192.0.2.9\na=recvonly\na=extmap:1 urn:x\nm=audio 1 RTP/AVP 0\nm=audio 2 RTP/AVP 0 8\na=sendrecv\na=rtcp-fb:* nack")
	first, second := s.Media[0], s.Media[1]
	if first.Direction != sdp.RecvOnly || second.Direction != sdp.SendRecv || second.Connection.Host != "192.0.2.9" ||
		second.Extension("urn:x") == nil || len(second.Formats[1].Feedback) != 1 {
		t.Errorf("got %+v", s.Media)
	}
}

const oneLine = head + "m=video 1 RTP/AVP 96\na=rtpmap:96 H266/90000\n"

func TestFaultsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeff \r\n":                     "is empty",
		"<html>":                          `line 1 ("<html>"): is not of the form`,
		"v=1":                             "line 1 .*only version 0",
		"\n\nt=now":                       "line 3 .*t=<start> <stop>",
		"c=IN 192.0.2.1":                  "line 1 .*c=IN IP4",
		"c=IN IP4 192.0.2.256":            "line 1 .*neither an address",
		"c=IN IP4 233.252.0.1/300":        "line 1 .*TTL",
		"a=rtpmap:96 VP9/90000":           "line 1 .*after an m= line",
		"a=group:V3C 1\n" + oneLine:       "line 1 .*no m= line has a=mid:1",
		head:                              "no m= line",
		head + "m=video 1 RTP/AVP":        "line 6 .*m=<media>",
		head + "m=video 65536 RTP/AVP 0":  `line 6 .*port is "65536"`,
		head + "m=vido 1 RTP/AVP 0":       "line 6 .*unknown media type",
		head + "m=video 1 RTP/AVP 128":    `line 6 .*payload type is "128"`,
		head + "m=video 1 RTP/AVP 96":     "line 6 .*96 has no a=rtpmap",
		oneLine + "a=rtpmap:96 H266":      "line 8 .*<clock rate>",
		oneLine + "a=rtpmap:96 H266/9e4":  "line 8 .*clock rate is",
		oneLine + "a=rtpmap:96 VP9/90000": "line 8 .*H266 already",
		oneLine + "a=fmtp:level-id=1":     "line 8 .*payload type is",
		oneLine + "a=fmtp:96 a=1;\nhello": `line 8 .*"hello", which is not <name>=<value>`,
		oneLine + "a=fmtp:96 a=1\nmid:1":  "line 9 .*not of the form",
		oneLine + "a=extmap:0 urn:x":      "line 8 .*extension's id",
		oneLine + "a=extmap:1/up urn:x":   "line 8 .*<direction>",
		oneLine + "a=ssrc:x fmtp:96 a=1":  "line 8 .*SSRC",
		oneLine + "a=mid:1\na=mid:2":      "line 9 .*second a=mid",
		oneLine + "a=x\x01":               "line 8 .*control character",
		oneLine + "q=1":                   "line 8 .*type that SDP does not have",
		oneLine + oneLine:                 "line 8 .*second description",

		oneLine + "a=mid:1\nm=audio 1 RTP/AVP 0\na=mid:1": "line 10 .*another m= line",
		oneLine + "a=v3cfmtp:sprop-v3c-parameter-set=AQ*": "line 8 .*is not base64",
	} {
		_, err := sdp.Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) && !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBadValuesAreWarnings(t *testing.T) {
	s := parse(t, oneLine+"a=fmtp:96 level-id=83;sprop-sps=*\na=fmtp:97 x=1\na=label:caf\xe9")
	if len(s.Warnings) != 3 || s.Media[0].Formats[0].Parameters["level-id"] != "83" {
		t.Fatalf("got %+v", s)
	}
	line, _ := errors.AsType[*sdp.LineError](s.Warnings[0])
	if bad, _ := errors.AsType[*payload.ParameterError](line); line.Line != 8 || bad.Name != "sprop-sps" {
		t.Error(s.Warnings[0])
	}
}
