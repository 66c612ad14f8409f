package sdp

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gortp/payload"
	"gortp/payload/formats"
)

// rules are a format's description, with the steps of offer and answer for a scalable stream.
type rules struct {
	formats.Description

	// The rest may be nil.

	// checkOffer says why an answerer could not choose from an offer.
	checkOffer func(offered payload.Parameters) error
	// choose picks a part of the offered stream.
	choose func(*negotiation) error
	// chosen gives the configuration of the part that an answer has picked.
	chosen func(offered, answered payload.Parameters) (payload.Parameters, error)
}

const mediaVideo = "video"

func rulesFor(encoding string) rules {
	r := rules{Description: *formats.Describe(encoding)}
	if r.Encoding == formats.VVC.Encoding {
		r.checkOffer, r.choose, r.chosen = checkLayerOffer, chooseLayers, chosenLayers
	}
	return r
}

// values is Read for any format, and without its complaints.
func (r rules) values(p payload.Parameters) payload.Parameters {
	if r.Read != nil {
		p, _ = r.Read(p)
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
	return slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return slices.Contains(r.ForbiddenFeedback, kind) })
}

// checkMapping checks a format's media type and clock rate.
func (r rules) checkMapping(mediaType string, clockRate int) error {
	if r.Media != "" && (mediaType != r.Media || clockRate != payload.ClockRate) {
		return fmt.Errorf("needs m=%s and a clock rate of %d", r.Media, payload.ClockRate)
	}
	return nil
}

// unusable finds a bad value of the other side's that the local side cannot do without.
func (r rules) unusable(theirs payload.Parameters, local Direction) error {
	for _, bad := range r.problems(theirs) {
		if bad.Name == r.Level || slices.Contains(r.Symmetric, bad.Name) || bad.Name == "sprop-max-don-diff" && local.receives() {
			return bad
		}
	}
	return nil
}

// problems lists the values that cannot be used.
func (r rules) problems(p payload.Parameters) []*payload.ParameterError {
	if r.Read == nil {
		return nil
	}
	_, err := r.Read(p)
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
	if r.Takes != nil {
		return r.Takes(stream, receiver)
	}
	return same(r.Symmetric, r.values(stream), receiver)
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
	level, ok = integer(p, r.Level)
	higher, stated := integer(p, "max-recv-level-id")
	return max(level, higher), ok || stated
}

// dropNeedlessLevel removes max-recv-level-id, unless it is above the level.
func (r rules) dropNeedlessLevel(p payload.Parameters) {
	level, _ := integer(r.values(p), r.Level)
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
