package rtpv3csrc

import (
	"encoding/base64"
	"testing"

	"gortp/internal/bitstream/v3c"
	"gortp/internal/gst"
	vt "gortp/internal/testkit/volumetest"
	"gortp/sdp"
)

func FuzzPlan(f *testing.F) {
	set := "a=v3cfmtp:sprop-v3c-parameter-set=" + base64.StdEncoding.EncodeToString(vt.PointCloud(f)[0].Parts[0]) + "\n"
	video := "m=video 5004 RTP/AVP 96\na=rtpmap:96 H265/90000\na=mid:1\na=rtcp:5011\na=v3cfmtp:sprop-v3c-unit-header=GAAAAA=="
	f.Add("c=IN IP4 127.0.0.1\n" + set + video + ";sprop-v3c-atlas-data=SgHmIA==;sprop-v3c-common-atlas-data=YAEHgFA=")
	f.Add("a=group:V3C 1 2\na=group:BUNDLE 1 2\n" + set + video +
		"\nm=application 0 RTP/AVP 97\na=bundle-only\na=rtpmap:97 v3c/90000\na=fmtp:97 sprop-v3c-sei=WgFCBcBACBkC\na=mid:2\n")
	f.Fuzz(func(t *testing.T, text string) {
		session, err := sdp.Parse([]byte(text))
		if err != nil {
			return
		}
		p, err := newPlan(session)
		if err != nil {
			return
		}
		for _, c := range p.components {
			if c.media != nil {
				at := p.endpointOf(c.media)
				if port := controlPort(c.media, at.port); port == at.port && port != 0 || !at.local().IsValid() || len(c.formats) == 0 {
					t.Errorf("%v is at %v with RTCP at %d, in %d formats", c.name, at, port, len(c.formats))
				}
			}
			if caps, err := p.atlasCaps(c); err == nil {
				if _, err := v3c.ParseConfig(caps.Fields["codec_data"].(gst.Bytes)); err != nil {
					t.Errorf("the caps of %v: %v", c.name, err)
				}
			}
		}
	})
}
