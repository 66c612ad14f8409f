package v3csession_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/sdp"
	"gortp/session"
	"gortp/session/v3csession"
	vt "gortp/test/kit/volumetest"
)

// The unit headers of a point cloud's components.
const (
	atlas    = "CAAAAA=="
	geometry = "GAAAAA=="
)

func head(tb testing.TB) string {
	return "c=IN IP4 192.0.2.1\na=v3cfmtp:sprop-v3c-parameter-set=" + base64.StdEncoding.EncodeToString(vt.PointCloud(tb)[0].Parts[0]) + "\n"
}

// media describes a component under payload type 96, or 98 for an atlas.
func media(header string, port int, more ...string) string {
	text := fmt.Sprintf("m=video %d RTP/AVP 96 97\na=rtpmap:96 H265/90000\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=96\n", port)
	if header == atlas {
		text = fmt.Sprintf("m=application %d RTP/AVP 98\na=rtpmap:98 v3c/90000\n", port)
	}
	return text + "a=v3cfmtp:sprop-v3c-unit-header=" + header + "\n" + strings.Join(more, "\n") + "\n"
}

func tryPlan(t testing.TB, text string) (*v3csession.Plan, error) {
	t.Helper()
	description, err := sdp.Parse([]byte(head(t) + text))
	if err != nil {
		t.Fatal(err)
	}
	return v3csession.NewPlan(description, session.Host{})
}

func plan(t testing.TB, text string) *v3csession.Plan {
	t.Helper()
	p, err := tryPlan(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestDecodingOrderNumbersAreReadOrRefused(t *testing.T) {
	for _, c := range []struct{ encoding, attribute, refusal string }{
		{"H266", "a=fmtp:96 sprop-max-don-diff=2;sprop-depack-buf-bytes=9999", ""},
		{"H266", "a=v3cfmtp:sprop-max-don-diff=2", ""},
		{"H265", "a=fmtp:96 sprop-max-don-diff=2", "sprop-max-don-diff=2"},
		{"H265", "a=v3cfmtp:sprop-max-don-diff=2", "sprop-max-don-diff=2"},
		{"H264", "a=v3cfmtp:sprop-max-don-diff=2", "sprop-max-don-diff=2"},
		{"H264", "a=fmtp:96 packetization-mode=2", "packetization-mode=2"},
	} {
		p, err := tryPlan(t, media(atlas, 10)+strings.Replace(media(geometry, 12, c.attribute), "H265", c.encoding, 1))
		if c.refusal != "" && !strings.Contains(fmt.Sprint(err), c.refusal) ||
			c.refusal == "" && (err != nil || p.Streams[1].Formats[0].Parameters["sprop-max-don-diff"] != "2") {
			t.Errorf("%s with %s: %v", c.encoding, c.attribute, err)
		}
	}
	plan(t, media(atlas, 10)+media(geometry, 12, "a=fmtp:96 sprop-max-don-diff=0"))
}

func TestOnlyDifferentTilesShareAnAtlas(t *testing.T) {
	const setup = ";sprop-v3c-atlas-data=SgHmIA=="
	tiles := func(port int, parameters string) string {
		return media(atlas, port, "a=fmtp:98 sprop-v3c-tile-id"+parameters)
	}
	p := plan(t, tiles(10, "=0,2"+setup)+tiles(12, "=1;sprop-max-don-diff=3"+setup)+tiles(14, "-pres=1"))
	if c := p.Components[0]; len(c.Streams) != 3 || len(c.Setup) != 1 || c.Streams[0].Formats[0].Parameters["sprop-max-don-diff"] != "3" {
		t.Errorf("got %+v", c)
	}
	for _, text := range []string{tiles(10, "=0,2") + tiles(12, "=2"), tiles(10, "=0") + media(atlas, 12)} {
		if _, err := tryPlan(t, text); !strings.Contains(fmt.Sprint(err), "second line for atlas_0") {
			t.Errorf("got %v from:\n%s", err, text)
		}
	}
}

func FuzzPlan(f *testing.F) {
	f.Add(head(f) + media(geometry, 10, "a=rtcp:17", "a=v3cfmtp:sprop-v3c-atlas-data=SgHmIA==;sprop-v3c-common-atlas-data=YAEHgFA="))
	f.Add(head(f) + "a=group:V3C 1 2\na=group:BUNDLE 1 2\n" + media(geometry, 10, "a=mid:1", "a=rtcp-fb:96 nack", "a=ssrc:4 cname:x") +
		media(atlas, 0, "a=bundle-only", "a=fmtp:98 sprop-v3c-sei=WgFCBcBACBkC", "a=mid:2"))
	f.Fuzz(func(t *testing.T, text string) {
		description, err := sdp.Parse([]byte(text))
		if err != nil {
			return
		}
		p, err := v3csession.NewPlan(description, session.Host{})
		if err != nil {
			return
		}
		for _, l := range p.Streams {
			if at := l.Transport; at.ControlPort == at.Port && at.Port != 0 || !at.Address.IsValid() || len(l.Formats) == 0 {
				t.Errorf("%v is at %+v, in %d formats", l.Name, at, len(l.Formats))
			}
		}
		for _, c := range p.Components {
			data, err := v3c.Config{Lengths: nalu.Length4, ParameterSet: p.Set.Bytes, Units: c.Setup}.Bytes()
			if _, readErr := v3c.ParseConfig(data); err == nil && readErr != nil {
				t.Errorf("the setup of %v: %v", c.Name, readErr)
			}
		}
	})
}
