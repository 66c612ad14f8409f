package sdp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gortp/payload"
)

// pair is a format, offered and answered.
type pair struct {
	rules
	offered, answered *Format
	// ours and theirs are the parameters of each, with defaults.
	ours, theirs payload.Parameters
}

// check applies a format's own rules. One that is not known here has none to break.
func (x *exchange) check(offered, answered *Format) (pair, error) {
	p := pair{rules: rulesFor(offered.Encoding), offered: offered, answered: answered}
	given := x.answer.allParameters(x.answered, answered)
	p.ours = p.withDefaults(x.offer.allParameters(x.offered, offered))
	p.theirs = p.withDefaults(given)
	if err := p.unusable(given, x.direction); err != nil {
		return p, err
	}
	for _, name := range p.Implied {
		if p.theirs[name] == "" && p.ours[name] != "" {
			p.theirs[name] = p.ours[name]
		}
	}

	if x.offered.isAtlas() && x.direction == RecvOnly && p.theirs[v3cParameterSet] == "" {
		return p, errNoParameterSet
	}

	expected := p.ours
	if p.chosen != nil && x.direction.sends() && !x.multicast {
		var err error
		expected, err = p.chosen(p.ours, p.theirs)
		if err != nil {
			return p, err
		}
	} else {
		maps.DeleteFunc(p.theirs, func(name, _ string) bool { return isChoice(name) })
	}
	return p, cmp.Or(p.checkSymmetry(expected), p.checkLevel(expected, x.multicast), p.checkBuffers(x.direction))
}

func (p *pair) checkSymmetry(expected payload.Parameters) error {
	for _, name := range p.Symmetric {
		want := expected[name]
		if want == "" && slices.Contains(p.Implied, name) || strings.EqualFold(p.theirs[name], want) {
			continue
		}
		return &payload.ParameterError{Name: name, Value: p.theirs[name], Problem: fmt.Sprintf("differs from the offer's %.60s", cmp.Or(want, "lack of one"))}
	}
	return nil
}

func (p *pair) checkLevel(expected payload.Parameters, multicast bool) error {
	level, _ := integer(p.theirs, p.Level)
	offered, known := integer(expected, p.Level)
	highest, _ := p.highestLevel(expected)
	switch {
	case !known:
	case multicast && level != offered:
		return fmt.Errorf("%s=%d differs from the offer's %d, which a multicast answer must keep", p.Level, level, offered)
	case level > highest:
		return fmt.Errorf("%s=%d is above the offer's %d", p.Level, level, highest)
	}
	return nil
}

func (p *pair) checkBuffers(direction Direction) error {
	var sending, receiving error
	if direction.sends() {
		sending = whose("the answer's", checkBuffer(p.ours, p.theirs))
	}
	if direction.receives() {
		receiving = whose("the offer's", checkBuffer(p.theirs, p.ours))
	}
	return cmp.Or(sending, receiving)
}

// toSend has the answer's payload type, since each side numbers what it receives (RFC 3264 section 5.1).
func (p *pair) toSend() Format {
	f := p.agreed(p.answered.PayloadType)
	f.Parameters = merge(p.theirs)
	maps.DeleteFunc(f.Parameters, func(name, _ string) bool { return isStreamProperty(name) })
	return f
}

func (p *pair) toReceive() Format {
	f := p.agreed(p.offered.PayloadType)
	f.Parameters = p.withoutCapabilities(p.theirs)
	f.Sources = maps.Clone(p.answered.Sources)
	if f.isRetransmission() {
		f.Parameters["apt"] = p.ours["apt"]
	}
	return f
}

func (p *pair) agreed(payloadType uint8) Format {
	f := p.offered.mapping()
	f.PayloadType = payloadType
	f.Feedback = p.allowedFeedback(common(p.offered.Feedback, p.answered.Feedback))
	return f
}
