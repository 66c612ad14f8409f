package sdp

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gortp/internal/fmtp"
	"gortp/payload"
	"gortp/payload/evc"
	"gortp/payload/nal"
	"gortp/payload/v3c"
	"gortp/payload/vp9"
	"gortp/payload/vvc"
)

const (
	encodingVVC = "H266"
	encodingEVC = "EVC"
	encodingVP9 = "VP9"
	encodingV3C = "V3C"
)

const (
	mediaVideo = "video"
	mediaAtlas = "application"
)

// rules are what a format's specification says about its parameters in SDP.
type rules struct {
	// spelling and mediaType are for the a=rtpmap and m= lines.
	spelling, mediaType string
	// symmetric are the same in offer and answer, and level may be lower in the answer.
	symmetric []string
	level     string
	// implied have no default, so an answer that leaves one out keeps the offer's.
	implied []string
	// capabilities describe a receiver, so a sender's and a declared stream's are ignored.
	capabilities []string
	// required are the capabilities that a receiver must state, with the values for one that sets no limit.
	required payload.Parameters
	// forbiddenFeedback are the values of a=rtcp-fb whose messages must not be sent.
	forbiddenFeedback []string
	// read gives the values in one spelling, with defaults for the absent ones.
	read func(payload.Parameters) (payload.Parameters, error)
	// takes says why a receiver cannot decode a stream. Without it, the
	// symmetric values that the receiver states have to equal the stream's.
	takes func(stream, receiver payload.Parameters) error

	// The rest is for scalable streams, and may be nil.

	// checkOffer says why an answerer could not choose from an offer.
	checkOffer func(offered payload.Parameters) error
	// choose picks a part of the offered stream.
	choose func(*negotiation) error
	// chosen gives the configuration of the part that an answer has picked.
	chosen func(offered, answered payload.Parameters) (payload.Parameters, error)
}

// sliAndRPSI are not for VVC or EVC (section 8 of RFC 9328 and of RFC 9584).
var sliAndRPSI = []string{"nack sli", "nack rpsi", "ack rpsi"}

var formatRules = map[string]rules{
	encodingVVC: { // RFC 9328 figure 11
		spelling: "H266", mediaType: mediaVideo, level: "level-id",
		symmetric:    []string{"profile-id", "tier-flag", "sub-profile-id", "interop-constraints"},
		capabilities: []string{"max-recv-level-id", "depack-buf-cap", "max-lsr", "max-fps", "recv-sublayer-id", "recv-ols-id"},
		read:         reader(vvc.ParseParams), takes: checker(vvc.ParseParams),
		checkOffer: checkLayerOffer, choose: chooseLayers, chosen: chosenLayers,
		forbiddenFeedback: sliAndRPSI,
	},
	encodingEVC: { // RFC 9584 figure 11
		spelling: "evc", mediaType: mediaVideo, level: "level-id",
		symmetric:    []string{"profile-id", "toolset-id"},
		implied:      []string{"toolset-id"},
		capabilities: []string{"max-recv-level-id", "depack-buf-cap", "recv-sublayer-id"},
		read:         reader(evc.ParseParams), takes: checker(evc.ParseParams),
		forbiddenFeedback: sliAndRPSI,
	},
	encodingVP9: { // RFC 9628 section 6.1.2
		spelling: "VP9", mediaType: mediaVideo,
		symmetric: []string{"profile-id"}, capabilities: []string{"max-fr", "max-fs"},
		read: reader(vp9.ParseParams),
		// Section 6 wants both. 139264 macroblocks are 8192x4352, the largest frame of any VP9 level.
		required: payload.Parameters{"max-fr": "300", "max-fs": "139264"},
	},
	encodingV3C: { // RFC 10034, "Offer and answer considerations"
		spelling: "v3c", mediaType: mediaAtlas, level: "v3c-ptl-level-idc",
		symmetric: []string{"v3c-ptl-tier-flag", "v3c-ptl-codec-idc", "v3c-ptl-toolset-idc"},
		implied: strings.Fields(`v3c-ptl-level-idc v3c-ptl-tier-flag v3c-ptl-codec-idc v3c-ptl-toolset-idc
			sprop-v3c-parameter-set`),
		read: readV3C,
	},
	// V3C video components follow their own payload formats.
	"H265": { // RFC 7798 section 7.2.2
		mediaType: mediaVideo, level: "level-id",
		symmetric:    strings.Fields("profile-space profile-id tier-flag interop-constraints profile-compatibility-indicator tx-mode"),
		implied:      []string{"interop-constraints", "profile-compatibility-indicator"},
		capabilities: strings.Fields("max-recv-level-id depack-buf-cap max-lsr max-lps max-cpb max-dpb max-br max-tr max-tc max-fps"),
		read:         readH265,
	},
}

func rulesFor(encoding string) rules { return formatRules[strings.ToUpper(encoding)] }

func reader[P interface{ Parameters() payload.Parameters }](
	parse func(payload.Parameters) (P, error),
) func(payload.Parameters) (payload.Parameters, error) {
	return func(given payload.Parameters) (payload.Parameters, error) {
		p, err := parse(given)
		return p.Parameters(), err
	}
}

type checkable interface {
	Check(nal.PictureFormat, payload.Parameters) ([]error, error)
}

func checker[P checkable](parse func(payload.Parameters) (P, error)) func(stream, receiver payload.Parameters) error {
	return func(stream, receiver payload.Parameters) error {
		p, _ := parse(stream) // bad values are found before this
		_, err := p.Check(nal.PictureFormat{}, receiver)
		return err
	}
}

func readV3C(given payload.Parameters) (payload.Parameters, error) {
	p, err := v3c.ParseParams(given)
	p.FillProfile()
	return p.Parameters(), err
}

func readH265(given payload.Parameters) (payload.Parameters, error) {
	r := &fmtp.Reader{Parameters: given}
	known := merge(payload.Parameters{"profile-space": "0", "profile-id": "1", "tier-flag": "0", "tx-mode": "SRST"}, given)
	fmtp.SetInt(known, "level-id", fmtp.Int(r, "level-id", 0, 255, 93))
	return known, r.Err()
}

// values is read for any format, and without its complaints.
func (r rules) values(p payload.Parameters) payload.Parameters {
	if r.read != nil {
		p, _ = r.read(p)
	}
	return p
}

// withDefaults is values, and keeps the parameters that the format does not define.
func (r rules) withDefaults(p payload.Parameters) payload.Parameters {
	given := merge(p)
	for _, bad := range r.problems(p) {
		delete(given, bad.Name)
	}
	return merge(given, r.values(p))
}

// allowedFeedback gives a copy of a list without what the format forbids.
func (r rules) allowedFeedback(kinds []string) []string {
	return slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return slices.Contains(r.forbiddenFeedback, kind) })
}

// checkMapping checks a format's media type and clock rate.
func (r rules) checkMapping(mediaType string, clockRate int) error {
	if r.mediaType != "" && (mediaType != r.mediaType || clockRate != payload.ClockRate) {
		return fmt.Errorf("needs m=%s and a clock rate of %d", r.mediaType, payload.ClockRate)
	}
	return nil
}

// unusable finds a bad value of the other side's that the local side cannot do without.
func (r rules) unusable(theirs payload.Parameters, local Direction) error {
	for _, bad := range r.problems(theirs) {
		if bad.Name == r.level || slices.Contains(r.symmetric, bad.Name) || bad.Name == "sprop-max-don-diff" && local.receives() {
			return bad
		}
	}
	return nil
}

// problems lists the values that cannot be used.
func (r rules) problems(p payload.Parameters) []*payload.ParameterError {
	if r.read == nil {
		return nil
	}
	_, err := r.read(p)
	return parameterErrors(err)
}

func parameterErrors(err error) (all []*payload.ParameterError) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			all = append(all, parameterErrors(err)...)
		}
	} else if bad, ok := errors.AsType[*payload.ParameterError](err); ok {
		all = append(all, bad)
	}
	return all
}

// supports says why a receiver cannot decode a stream, whatever its level.
func (r rules) supports(stream, receiver payload.Parameters) error {
	if r.takes != nil {
		return r.takes(stream, receiver)
	}
	return same(r.symmetric, r.values(stream), receiver)
}

// same compares those of the named values that both sides have.
func same(names []string, stream, receiver payload.Parameters) error {
	for _, name := range names {
		if a, b := stream[name], receiver[name]; a != "" && b != "" && !strings.EqualFold(a, b) {
			return &payload.ParameterError{Name: name, Value: b, Problem: fmt.Sprintf("differs from the stream's %.60s", a)}
		}
	}
	return nil
}

// highestLevel is the highest level that a receiver states.
func (r rules) highestLevel(p payload.Parameters) (level int64, ok bool) {
	level, ok = integer(p, r.level)
	higher, stated := integer(p, "max-recv-level-id")
	return max(level, higher), ok || stated
}

// dropNeedlessLevel removes max-recv-level-id, unless it is above the level.
func (r rules) dropNeedlessLevel(p payload.Parameters) {
	level, _ := integer(r.values(p), r.level)
	if higher, _ := integer(p, "max-recv-level-id"); higher <= level {
		delete(p, "max-recv-level-id")
	}
}

func integer(p payload.Parameters, name string) (int64, bool) {
	n, err := strconv.ParseUint(p[name], 10, 63)
	if err != nil {
		return 0, false
	}
	return int64(n), true
}

func isStreamProperty(name string) bool { return strings.HasPrefix(name, "sprop-") }

// isChoice reports whether a parameter picks a part of an offered stream.
func isChoice(name string) bool { return strings.HasPrefix(name, "recv-") }

func dropParameterSets(p payload.Parameters) {
	for _, name := range []string{"sprop-vps", "sprop-sps", "sprop-pps"} {
		delete(p, name)
	}
}
