package test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
)

// The names are a promise to users' pipelines.
var promised = map[string]string{
	"vvcparse":      "framerate",
	"evcparse":      "framerate",
	"rtpvvcpay":     nalPay + " ols-id sprop-sei",
	"rtpevcpay":     nalPay + " sprop-sei",
	"rtpv3cpay":     nalPay + " tile-id-present tile-ids",
	"rtpvvcdepay":   nalDepay + " ols-id",
	"rtpevcdepay":   nalDepay,
	"rtpv3cdepay":   nalDepay,
	"gortpvp9pay":   pay + " picture-id-mode picture-id-offset picture-id flexible-mode scalability-mode split-superframes max-spatial-layer",
	"gortpvp9depay": depay + " max-spatial-layer",
	"rtpsvcfilter":  "max-temporal-layer max-spatial-layer ols-id max-bitrate payload-stats stats-interval",
	"v3cdemux":      "framerate",
	"v3cmux":        "",
	"gortpsink":     sink + " bind-port congestion-control max-bitrate target-bitrate",
	"rtpv3csink":    sink + " framerate",
	"rtpv3csrc":     "sdp-location",
	"sdpwrite":      "location host port",
}

const (
	pay      = "mtu pt ssrc stats max-temporal-layer payload-stats stats-interval"
	depay    = "stats max-temporal-layer payload-stats stats-interval request-keyframe wait-for-keyframe max-frame-size"
	sink     = "host port sdp-location mtu bundle multicast-iface ttl-mc do-retransmission payload-stats stats-interval"
	nalPay   = pay + " config-interval aggregate-mode max-don-diff"
	nalDepay = depay + " max-fragmentation-unit-size depack-buf-cap forward-incomplete"
)

func inspect(t *testing.T, name string) string {
	t.Helper()
	out, err := gsttest.Command(t, "gst-inspect-1.0", name).Output()
	if err != nil {
		t.Fatalf("gst-inspect-1.0 %s: %v", name, err)
	}
	return string(out)
}

func TestInspect(t *testing.T) {
	plugin, property := inspect(t, "gortp"), regexp.MustCompile(`(?m)^  ([a-z][a-z0-9-]*) *: (.*)\n +flags:`)
	for element, properties := range promised {
		if !strings.Contains(plugin, "\n  "+element+": ") {
			t.Errorf("the plugin lacks %s", element)
			continue
		}
		var described []string
		for _, match := range property.FindAllStringSubmatch(inspect(t, element), -1) {
			if described = append(described, match[1]); len(match[2]) < 10 {
				t.Errorf("%s's %s is described as %q", element, match[1], match[2])
			}
		}
		for name := range strings.FieldsSeq(properties) {
			if !slices.Contains(described, name) {
				t.Errorf("%s lacks %s", element, name)
			}
		}
	}
}
