package sdp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/payload/v3c"
	"gortp/sdp"
)

// The values in this file are those of the examples in RFC 10034 section 9.
const (
	exampleSet = "sprop-v3c-parameter-set=AQD/AAAP/zwAAAAAADwIAQ5BwAAOADjgQAADkA=="
	packedSet  = "sprop-v3c-parameter-set=AUH/AAAP/zwAAAAAACgIAtEAgQLAIAAUQ\n  BACWAM5QEDgQCAIAAAAABP8CzwAAAAAAAAAQAAAtAE/wLPAAAAAAAg=;\n"
	midExtmap  = "a=extmap:1 " + sdp.MIDExtension + "\n"
)

// component is an m= line with one payload type for each encoding, from pt on.
func component(port, pt int, encodings, lines string) string {
	media, rtpmaps := fmt.Sprintf("m=video %d RTP/AVP", port), ""
	for i, encoding := range strings.Fields(encodings) {
		media += fmt.Sprint(" ", pt+i)
		rtpmaps += fmt.Sprintf("a=rtpmap:%d %s/90000\n", pt+i, encoding)
	}
	if encodings == "v3c" {
		media = strings.Replace(media, "video", "application", 1)
	}
	return media + "\n" + rtpmaps + lines
}

func withHeader(header string, mid int) string {
	return fmt.Sprintf("a=v3cfmtp:sprop-v3c-unit-header=%s;\na=mid:%d\n", header, mid)
}

func withType(unitType, mid int) string {
	return fmt.Sprintf("a=v3cfmtp:sprop-v3c-unit-type=%d;sprop-v3c-vps-id=0;\n  sprop-v3c-atlas-id=0\na=mid:%d\n", unitType, mid)
}

var firstAtlas = component(40000, 96, "H264", withHeader("EAAAAA==", 1)) + component(40002, 97, "H264", withHeader("GAAAAA==", 2)) +
	component(40004, 98, "H264", withHeader("IAAAAA==", 3)) + component(40008, 100, "v3c", withHeader("CAAAAA==", 4))

var twoAtlases = "a=group:V3C 1 2 3 4 5 6 7 8\n" +
	"a=v3cfmtp:sprop-v3c-parameter-set=AAUH/AAAP/zwAAABAADwIAWhBwAAOADjg\n  QAADgAA8CAFoQcAADgA44EAAA6AkAgABRIA=;\n" + firstAtlas +
	"a=fmtp:100\n  sprop-v3c-common-atlas-data=YAEHgFA=,YgEAMAAAa+96Z5v6VP1D+P7LzRsb\n  oCmZmdA=\n" +
	component(40010, 101, "H264", withHeader("EAIAAA==", 5)) + component(40012, 102, "H264", withHeader("GAIAAA==", 6)) +
	component(40014, 103, "H264", withHeader("IAIAAA==", 7)) + component(40018, 104, "v3c", withHeader("CAIAAA==", 8))

func TestV3CExamplesAreRead(t *testing.T) {
	// Each line is summed up as unit type/atlas id/bytes of parameter set/out-of-band units/tiles.
	for text, want := range map[string]string{
		"a=v3cfmtp:" + packedSet + component(1, 98, "v3c", "a=v3cfmtp:sprop-v3c-unit-header=CAAAAA==;v3c-ptl-tier-flag=1;"): "1/0/65/0/[]",

		component(49170, 98, "v3c", "a=fmtp:98 sprop-v3c-tile-id=0,1\na=v3cfmtp:sprop-v3c-unit-header=CAAAAA==;v3c-ptl-tier-flag=1;\n  "+
			exampleSet): "1/0/28/0/[0 1]",

		component(49170, 99, "H265", "a=fmtp:99 sprop-max-don-diff=0;\na=v3cfmtp:sprop-v3c-unit-header=EAAAAA=="): "2/0/0/0/[]",

		component(49170, 99, "H265", "a=v3cfmtp:sprop-v3c-unit-header=KAAAAA==;\n  "+packedSet+
			"  sprop-v3c-atlas-data=SAGAFAQBaKjuXgABQEKA,SgHmIA==,LgFoDOAFAABaAA\n  AAAAA+;\n"+
			"  sprop-v3c-common-atlas-data=YAEHgFA=,YgEAMAAAC/B0qcvv/Dbr/pTvb8oq\n  fhC5JQVS9jn7kAQT/As9EFyrjRBcmxEQe+j5DuGbTT9mZmZAQAAAoA=="): "5/0/65/5/[]",

		"a=group:V3C 1 2 3 4\na=v3cfmtp:" + exampleSet + "\n" + firstAtlas: "2/0/28/0/[] 3/0/28/0/[] 4/0/28/0/[] 1/0/28/0/[]",

		twoAtlases:   "2/0/51/0/[] 3/0/51/0/[] 4/0/51/0/[] 1/0/51/2/[] 2/1/51/0/[] 3/1/51/0/[] 4/1/51/0/[] 1/1/51/0/[]",
		bundledOffer: "2/0/28/0/[] 3/0/28/0/[] 4/0/28/0/[] 1/0/28/0/[]",
	} {
		s := parse(t, head+text)
		var got []string
		for _, m := range s.Media {
			all := s.V3CParameters(&m)
			for name, value := range m.Formats[0].Parameters {
				all[name] = value
			}
			p, err := v3c.ParseParams(all)
			if err != nil || s.Warnings != nil {
				t.Error(err, s.Warnings)
			}
			got = append(got, fmt.Sprintf("%d/%d/%d/%d/%v", p.Unit.Type, p.Unit.AtlasID, len(p.ParameterSet), len(p.AtlasData)+len(p.CommonAtlasData), p.TileIDs))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestSessionLevelV3CParametersWin(t *testing.T) {
	s := parse(t, "a=v3cfmtp:v3c-ptl-level-idc=60\n"+component(1, 96, "v3c", "a=v3cfmtp:v3c-ptl-level-idc=30;v3c-ptl-rec-idc=1\n")+"m=audio 3 RTP/AVP 0")
	if got := s.V3CParameters(&s.Media[0]).String(); got != "v3c-ptl-level-idc=60;v3c-ptl-rec-idc=1" || s.V3CParameters(&s.Media[1]) != nil {
		t.Error(got)
	}
}

func v3cEndpoint(atlas string) *sdp.Endpoint {
	return endpoint(format("H264", ""), format("H265", ""), format("H266", ""), format("v3c", atlas))
}

func TestV3CExampleWithAChoiceOfCodecs(t *testing.T) {
	const three, sendonly = "H264 H265 H266", "a=sendonly\n"
	e := v3cEndpoint("")
	e.Want = func(_ *sdp.Media, f *sdp.Format) bool {
		return slices.Contains([]uint8{96, 100, 104, 105}, f.PayloadType)
	}
	got := body(t, answer(t, e, "a=group:v3c 1 2 3 4\na=v3cfmtp:v3c-ptl-level-idc=60;\n  "+exampleSet+"\n"+
		component(40000, 96, three, withType(2, 1)+sendonly)+component(40002, 99, three, withType(3, 2)+sendonly)+
		component(40004, 102, three, withType(4, 3)+sendonly)+component(40006, 105, "v3c", withType(1, 4)+sendonly)))
	// The example's answer leaves the level out; the rule above it says to keep it.
	if want := "a=group:V3C 1 2 3 4\n" + component(50000, 96, "H264", "a=recvonly\na=mid:1\n") +
		component(50002, 100, "H265", "a=recvonly\na=mid:2\n") + component(50004, 104, "H266", "a=recvonly\na=mid:3\n") +
		component(50006, 105, "v3c", "a=v3cfmtp:v3c-ptl-level-idc=60\na=recvonly\na=mid:4\n"); got != want {
		t.Error(got)
	}
}

var bundledOffer = "a=group:BUNDLE 1 2 3 4\na=group:v3c 1 2 3 4\n" + component(40000, 96, "H264", withType(2, 1)+midExtmap) +
	component(40002, 97, "H264", withType(3, 2)+midExtmap) + component(40004, 98, "H264", withType(4, 3)+midExtmap) +
	component(40006, 99, "v3c", strings.Replace(withType(1, 4), "atlas-id=0", "atlas-id=0;\n  "+exampleSet, 1)+midExtmap)

func TestV3CExampleWithBundle(t *testing.T) {
	e := v3cEndpoint("")
	e.Bundle = sdp.BundleZeroPort
	a := answer(t, e, bundledOffer)
	if want := "a=group:BUNDLE 1 2 3 4\na=group:V3C 1 2 3 4\n" + component(50000, 96, "H264", "a=mid:1\n"+midExtmap) +
		component(0, 97, "H264", "a=bundle-only\na=mid:2\n"+midExtmap) + component(0, 98, "H264", "a=bundle-only\na=mid:3\n"+midExtmap) +
		component(0, 99, "v3c", "a=bundle-only\na=mid:4\n"+midExtmap); body(t, a) != want {
		t.Error(body(t, a))
	}
	if connection, port := a.Transport(&a.Media[3]); connection.Host != e.Host || port != 50000 {
		t.Errorf("the atlas arrives at %v:%d", connection, port)
	}
}

func outline(s *sdp.Session) string {
	text := fmt.Sprint(s.Groups)
	for _, m := range s.Media {
		text += fmt.Sprint(" ", m.Port)
	}
	return text
}

func TestGroupsInAnswers(t *testing.T) {
	bundleOnly := strings.NewReplacer("40002", "0", "40004", "0", "40006", "0", "a=mid", "a=bundle-only\na=mid").Replace(bundledOffer)
	bundleOnly = strings.Replace(bundleOnly, "a=bundle-only", "a=rtcp-mux", 1)
	for _, c := range []struct {
		name, offer string
		policy      sdp.BundlePolicy
		decline     string
		want        string
	}{
		{"no bundling", bundledOffer, sdp.NoBundle, "", "[{V3C [1 2 3 4]}] 50000 50002 50004 50006"},
		{"a subset", bundledOffer, sdp.NoBundle, "3", "[{V3C [1 2 4]}] 50000 50002 0 50006"},
		{"one port", bundledOffer, sdp.BundleSharedPort, "", "[{BUNDLE [1 2 3 4]} {V3C [1 2 3 4]}] 50000 50000 50000 50000"},
		{"the tagged line is rejected", bundledOffer, sdp.BundleSharedPort, "1", "[{BUNDLE [2 3 4]} {V3C [2 3 4]}] 0 50002 50002 50002"},
		{"bundle-only", bundleOnly, sdp.BundleSharedPort, "2", "[{BUNDLE [1 3 4]} {V3C [1 3 4]}] 50000 0 50000 50000"},
		{"bundle-only without bundling", bundleOnly, sdp.NoBundle, "", "[{V3C [1]}] 50000 0 0 0"},
		{"bundle-only without a port", bundleOnly, sdp.BundleSharedPort, "1", "[] 0 0 0 0"},
		{"a unicast atlas is rejected alone", twoAtlases, sdp.NoBundle, "8", "[{V3C [1 2 3 4 5 6 7]}] 50000 50002 50004 50006 50008 50010 50012 0"},
		{"a multicast atlas takes its video", multicast + "\n" + twoAtlases, sdp.NoBundle, "8", "[{V3C [1 2 3 4]}] 40000 40002 40004 40008 0 0 0 0"},
	} {
		e := v3cEndpoint("")
		e.Bundle, e.Want = c.policy, func(m *sdp.Media, _ *sdp.Format) bool { return m.MID != c.decline }
		a := answer(t, e, c.offer)
		if got := outline(a); got != c.want {
			t.Errorf("%s: got %s", c.name, got)
		}
		if c.name == "bundle-only" && !strings.Contains(body(t, a), "a=rtcp-mux") {
			t.Error("a bundle was accepted without its a=rtcp-mux")
		}
	}
}

func TestV3CRules(t *testing.T) {
	const set, stated = "a=v3cfmtp:" + exampleSet, "v3c-ptl-level-idc=60;v3c-ptl-tier-flag=0;v3c-ptl-codec-idc=1;v3c-ptl-toolset-idc=0"
	checkRules(t, "v3c", []rule{
		{"configuration is repeated, properties are not", set + ";" + stated, "sprop-v3c-tile-id=1", "v3c-ptl-level-idc=90", stated},
		{"the parameter set's level is lowered", set, "", "v3c-ptl-level-idc=30", "v3c-ptl-level-idc=30"},
		{"tier", set, "", "v3c-ptl-tier-flag=1", "!v3c-ptl-tier-flag"},
		{"codec group", set, "", "v3c-ptl-codec-idc=0", "!v3c-ptl-codec-idc"},
		{"toolset", set, "", "v3c-ptl-toolset-idc=1", "!v3c-ptl-toolset-idc"},
		{"reconstruction is only advice", set, "", "v3c-ptl-rec-idc=0", ""},
		{"the parameter set is required", "a=sendonly", "", "", "!sprop-v3c-parameter-set"},
		{"multicast cannot lower the level", multicast + "\n" + set, "", "v3c-ptl-level-idc=30", "!cannot be lowered"},
	})
}
