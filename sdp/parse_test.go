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
		"other lines":        replace("s=-\n", "s=-\ni=x\nk=prompt\n"),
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

func TestADescriptionWithoutOneStreamIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeff \r\n":                    "is empty",
		"<html>":                         `no m= line .*line 1 \("<html>"\): is not of the form`,
		"\x01\x02\x03":                   "line 1 .*control character",
		head:                             "no m= line",
		"q=1\nm=video 1 RTP/AVP":         "line 2 .*m=<media>",
		head + "m=video 65536 RTP/AVP 0": `line 6 .*port is "65536"`,
		head + "m=vido 1 RTP/AVP 0":      "line 6 .*unknown media type",
		head + "m=video 1 RTP/AVP 128":   `line 6 .*payload type is "128"`,
		oneLine + oneLine:                "line 8 .*second description",
	} {
		_, err := sdp.Parse([]byte(text))
		if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// warned parses a description that has one fault, and checks its warning.
func warned(t *testing.T, text, want string) *sdp.Session {
	t.Helper()
	s := parse(t, text)
	if len(s.Warnings) != 1 || !regexp.MustCompile(want).MatchString(s.Warnings[0].Error()) {
		t.Errorf("got %v, want %s", s.Warnings, want)
	}
	s.Warnings = nil
	return s
}

func TestABadLineCostsOnlyItself(t *testing.T) {
	const parameters, rest = "a=fmtp:96 level-id=51\n", "a=mid:1\na=control:track1\n"
	const good = oneLine + parameters + rest
	inSession := func(line string) string { return strings.Replace(good, head, head+line+"\n", 1) }
	inMedia := func(line string) string { return oneLine + parameters + line + "\n" + rest }
	for text, want := range map[string]string{
		"Saved from camera 3\n" + good:       `line 1 \("Saved from camera 3"\): is not of the form`,
		inSession("v=1"):                     "line 6 .*only version 0",
		inSession("o=camera"):                "line 6 .*o=<user>",
		inSession("t=now"):                   "line 6 .*t=<start> <stop>",
		inSession("c=IN"):                    "line 6 .*c=IN IP4",
		inSession("c=IN IP4 192.0.2.256"):    "line 6 .*neither an address",
		inSession("a=rtpmap:96 VP9/90000"):   "line 6 .*after an m= line",
		inSession("a=group:V3C 1 2"):         "line 6 .*no m= line has a=mid:2",
		inMedia("a=rtpmap:96 H266"):          "line 9 .*<clock rate>",
		inMedia("a=rtpmap:96 H266/9e4"):      "line 9 .*clock rate is",
		inMedia("a=rtpmap:96 VP9/1000"):      "line 9 .*H266 already",
		inMedia("a=fmtp:level-id=1"):         "line 9 .*payload type is",
		inMedia("; hello"):                   `line 8 .*"hello", which is not <name>=<value>`,
		inMedia("The second track is sound"): "line 9 .*not of the form",
		inMedia("-----"):                     "line 9 .*not of the form",
		inMedia("mid:1"):                     "line 9 .*not of the form",
		inMedia("a=extmap:0 urn:x"):          "line 9 .*extension's id",
		inMedia("a=extmap:1/up urn:x"):       "line 9 .*<direction>",
		inMedia("a=ssrc:x fmtp:96 a=1"):      "line 9 .*SSRC",
		inMedia("a=x\x01"):                   "line 9 .*control character",
		inMedia("q=1"):                       "line 9 .*type that SDP does not have",
		good + "a=mid:2":                     "line 11 .*second a=mid",

		inMedia("a=v3cfmtp:sprop-v3c-parameter-set=AQ*"):         "line 9 .*is not base64",
		strings.Replace(good, "RTP/AVP 96", "RTP/AVP 96 128", 1): `line 6 .*payload type is "128"`,
	} {
		if got := warned(t, text, want); !reflect.DeepEqual(got, parse(t, good)) {
			t.Errorf("with the fault %q: got %+v", want, got)
		}
	}
}

func TestWhatIsGoodOfALineIsKept(t *testing.T) {
	if s := warned(t, oneLine+"c=IN IP4 233.252.0.1/300", "line 8 .*TTL"); s.Media[0].Connection.Host != "233.252.0.1" {
		t.Errorf("got %+v", s.Media)
	}
	if s := warned(t, oneLine+"m=video 3 RTP/AVP 97 26", "line 8 .*97 has no a=rtpmap"); len(s.Media[1].Formats) != 2 {
		t.Errorf("got %+v", s.Media)
	}
	if s := warned(t, oneLine+"a=mid:1\nm=audio 1 RTP/AVP 0\na=mid:1", "line 10 .*another m= line"); s.Media[1].MID != "" {
		t.Errorf("got %+v", s.Media)
	}
}

func TestABadMediaLineIsRejectedWithItsAttributes(t *testing.T) {
	const attributes = "\nc=IN IP4 192.0.2.7\na=rtpmap:96 MAKER/1000\na=fmtp:96 x=1\na=bundle-only\na=mid:2\n"
	want := parse(t, oneLine+"m=audio 3 RTP/AVP 0").Media
	for line, answer := range map[string]string{
		"m=application/MAKER 0 RTP/AVP events/1/90000": "m=application 0 RTP/AVP 0",
		"m=meta 5 RTP/AVPF 96":                         "m=meta 0 RTP/AVPF 0",
		"m=video 5 MAKER/UDP 96":                       "m=video 0 MAKER/UDP 0",
		"m=video 5 RTP/AVP 96\x07":                     "m=application 0 RTP/AVP 0",
		"m=":                                           "m=application 0 RTP/AVP 0",
		"#m=video 5 RTP/AVP 96":                        "m=application 0 RTP/AVP 0",
		"m:video 5 RTP/AVP 96":                         "m=application 0 RTP/AVP 0",
	} {
		s := warned(t, oneLine+line+attributes+"m=audio 3 RTP/AVP 0", "^line 8 ")
		if len(s.Media) != 3 || !reflect.DeepEqual([]sdp.Media{s.Media[0], s.Media[2]}, want) || !s.Media[1].Rejected() {
			t.Fatalf("%q: got %+v", line, s.Media)
		}
		a, err := v3cEndpoint("").Answer(s)
		if err != nil || !strings.Contains(written(t, a), answer+"\na=mid:2\n") {
			t.Errorf("%q is answered with %+v, %v", line, a, err)
		}
	}
}

func TestASemicolonMayFollowThePayloadType(t *testing.T) {
	want := parse(t, oneLine+"a=fmtp:96 sprop-sps=AHkD;sprop-pps=AIEG")
	for _, separator := range []string{"; ", ";", " ; "} { // GPAC writes the first
		if got := parse(t, oneLine+"a=fmtp:96"+separator+"sprop-sps=AHkD; sprop-pps=AIEG"); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v", separator, got)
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
