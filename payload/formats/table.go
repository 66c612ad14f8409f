package formats

import (
	"maps"
	"strings"

	"gortp/internal/bitstream/avc"
	evcsyntax "gortp/internal/bitstream/evc"
	"gortp/internal/bitstream/hevc"
	v3csyntax "gortp/internal/bitstream/v3c"
	vvcsyntax "gortp/internal/bitstream/vvc"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/fmtp"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
)

// sliAndRPSI are not for VVC or EVC (section 8 of RFC 9328 and of RFC 9584).
var sliAndRPSI = []string{"nack sli", "nack rpsi", "ack rpsi"}

// VVC is the format of RFC 9328.
var VVC = &Format{
	Description{
		Name: "vvc", Title: "VVC", Encoding: "H266",
		Media: "video", MediaType: "video/x-h266", Extension: ".266", Syntax: vvcsyntax.Codec,
		Rules: Rules{ // figure 11
			Level:        "level-id",
			Symmetric:    []string{"profile-id", "tier-flag", "sub-profile-id", "interop-constraints"},
			Capabilities: []string{"max-recv-level-id", "depack-buf-cap", "max-lsr", "max-fps", "recv-sublayer-id", "recv-ols-id"},
			Read:         reader(vvc.ParseParams), Takes: checker(vvc.ParseParams),

			ForbiddenFeedback: sliAndRPSI,
		},
	},
	nalPayload{vvcFormat{}},
}

// EVC is the format of RFC 9584.
var EVC = &Format{
	Description{
		Name: "evc", Title: "EVC", Encoding: "EVC", Spelling: "evc",
		Media: "video", MediaType: "video/x-evc", Extension: ".evc", Syntax: evcsyntax.Codec,
		Rules: Rules{ // figure 11
			Level:        "level-id",
			Symmetric:    []string{"profile-id", "toolset-id"},
			Implied:      []string{"toolset-id"},
			Capabilities: []string{"max-recv-level-id", "depack-buf-cap", "recv-sublayer-id"},
			Read:         reader(evc.ParseParams), Takes: checker(evc.ParseParams),

			ForbiddenFeedback: sliAndRPSI,
		},
	},
	nalPayload{evcFormat{}},
}

// V3C is the format of RFC 10034, for an atlas.
var V3C = &Format{
	Description{
		Name: "v3c", Title: "V3C atlas", Encoding: "V3C", Spelling: "v3c",
		Media: "application", MediaType: "video/x-atlas", Extension: ".v3c", Syntax: v3csyntax.Codec,
		Rules: Rules{ // "Offer and answer considerations"
			Level:     "v3c-ptl-level-idc",
			Symmetric: []string{"v3c-ptl-tier-flag", "v3c-ptl-codec-idc", "v3c-ptl-toolset-idc"},
			Implied:   strings.Fields("v3c-ptl-level-idc v3c-ptl-tier-flag v3c-ptl-codec-idc v3c-ptl-toolset-idc sprop-v3c-parameter-set"),
			Read:      readV3C,
		},
	},
	nalPayload{v3cFormat{}},
}

// VP9 is the format of RFC 9628.
var VP9 = &Format{
	Description{
		Name: "vp9", Title: "VP9", Encoding: "VP9",
		Media: "video", MediaType: "video/x-vp9", Extension: ".ivf",
		Rules: Rules{ // section 6.1.2
			Symmetric:    []string{"profile-id"},
			Capabilities: []string{"max-fr", "max-fs"},
			Read:         reader(vp9.ParseParams),
			// Section 6 wants both. 139264 macroblocks are 8192x4352, the largest frame of any VP9 level.
			Required: payload.Parameters{"max-fr": "300", "max-fs": "139264"},
		},
	},
	vp9Payload{},
}

// H264 is the format of RFC 6184. Other libraries carry it, for V3C video components.
var H264 = &Description{
	Name: "h264", Title: "H.264", Encoding: "H264",
	Media: "video", MediaType: "video/x-h264", Extension: ".264", Syntax: avc.Codec,
}

// H265 is the format of RFC 7798. Other libraries carry it, for V3C video components.
var H265 = &Description{
	Name: "h265", Title: "H.265", Encoding: "H265",
	Media: "video", MediaType: "video/x-h265", Extension: ".265", Syntax: hevc.Codec,
	Rules: Rules{ // section 7.2.2
		Level:        "level-id",
		Symmetric:    strings.Fields("profile-space profile-id tier-flag interop-constraints profile-compatibility-indicator tx-mode"),
		Implied:      []string{"interop-constraints", "profile-compatibility-indicator"},
		Capabilities: strings.Fields("max-recv-level-id depack-buf-cap max-lsr max-lps max-cpb max-dpb max-br max-tr max-tc max-fps"),
		Read:         readH265,
	},
}

func readV3C(given payload.Parameters) (payload.Parameters, error) {
	p, err := v3c.ParseParams(given)
	p.FillProfile()
	return p.Parameters(), err
}

func readH265(given payload.Parameters) (payload.Parameters, error) {
	r := &fmtp.Reader{Parameters: given}
	known := payload.Parameters{"profile-space": "0", "profile-id": "1", "tier-flag": "0", "tx-mode": "SRST"}
	maps.Copy(known, given)
	fmtp.SetInt(known, "level-id", fmtp.Int(r, "level-id", 0, 255, 93))
	return known, r.Err()
}
