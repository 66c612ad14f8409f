package sdp

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gortp/payload"
	"gortp/payload/fmtp"
	"gortp/payload/formats"
)

// negotiation answers one offered format from one local one.
type negotiation struct {
	rules
	encoding       string
	offered, local payload.Parameters
	direction      Direction // of the local side
	use            use

	stream payload.Parameters // what is offered, with defaults and any choice of layers
	answer payload.Parameters
}

// use is how a stream comes to a receiver, which can change only a unicast one.
type use uint8

const (
	unicast use = iota
	multicast
	declarative
)

var errNoParameterSet = errors.New("the required " + v3cParameterSet + " is missing or cannot be read")

func (n *negotiation) run() error {
	n.stream = merge(n.values(n.offered))
	n.answer = payload.Parameters{}
	if n.Read == nil {
		return n.echo()
	}
	if err := n.unusable(n.offered, n.direction); err != nil {
		return err
	}
	for _, name := range append([]string{n.Level}, n.Symmetric...) {
		if value, ok := n.offered[name]; ok {
			n.answer[name] = value
		}
	}
	if n.choose != nil && n.direction.receives() && n.use == unicast {
		if err := n.choose(n); err != nil {
			return err
		}
	}
	if err := errors.Join(n.checkReceiving(), n.checkSending(), n.settleLevel()); err != nil {
		return err
	}
	n.addLocal()
	return nil
}

func (n *negotiation) checkReceiving() error {
	if n.direction == SendOnly {
		return nil
	}
	if n.encoding == formats.V3C.Encoding && n.direction == RecvOnly && n.stream[v3cParameterSet] == "" {
		return errNoParameterSet
	}
	err := n.supports(n.stream, n.local)
	if err == nil && n.direction.receives() {
		err = checkBuffer(n.stream, n.local)
	}
	if err == nil && n.use == declarative { // in an offer this one is only advice
		err = same([]string{"v3c-ptl-rec-idc"}, n.stream, n.local)
	}
	return whose("the local", err)
}

func (n *negotiation) checkSending() error {
	if !n.direction.sends() {
		return nil
	}
	err := checkBuffer(n.local, n.stream)
	// A codec that works both ways can be set to what is agreed; a given stream cannot.
	if err == nil && (n.direction == SendOnly || n.local["sprop-sps"] != "") {
		err = n.supports(merge(n.stream, n.local), n.stream)
	}
	return whose("the offer's", err)
}

func checkBuffer(stream, receiver payload.Parameters) error {
	needed, _ := integer(stream, "sprop-depack-buf-bytes")
	if limit, ok := integer(receiver, "depack-buf-cap"); ok && needed > limit {
		problem := fmt.Sprintf("is less than the stream's sprop-depack-buf-bytes of %d", needed)
		return &payload.ParameterError{Name: "depack-buf-cap", Value: receiver["depack-buf-cap"], Problem: problem}
	}
	return nil
}

func whose(owner string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %w", owner, err)
}

// settleLevel lowers the level to what the local side can do (RFC 9328 sections 7.3.2.1 and 7.3.3).
func (n *negotiation) settleLevel() error {
	limit, limited := integer(n.local, n.Level)
	if n.direction == RecvOnly || !limited {
		limit, limited = n.highestLevel(n.local)
	}
	switch offered, known := integer(n.stream, n.Level); {
	case !limited || known && offered <= limit:
	case n.use == unicast:
		fmtp.SetInt(n.answer, n.Level, limit)
	case known:
		return fmt.Errorf("%s=%d is above the local %d, and cannot be lowered for a multicast or declared stream", n.Level, offered, limit)
	}
	return nil
}

// addLocal adds what the answerer says of itself (RFC 9328 figure 11).
func (n *negotiation) addLocal() {
	local := merge(n.Required, n.local)
	theirs, _ := n.highestLevel(n.stream)
	if ours, _ := integer(local, n.Level); ours > theirs {
		dropParameterSets(local) // they are of a stream that may not be sent
	}
	for name, value := range local {
		if isStreamProperty(name) && n.direction.sends() || slices.Contains(n.Capabilities, name) && !isChoice(name) && n.direction.receives() {
			n.answer[name] = value
		}
	}
	n.dropNeedlessLevel(n.answer)
	for _, bad := range n.problems(n.answer) {
		if bad.Name == "max-lsr" { // its range follows the level
			delete(n.answer, bad.Name)
		}
	}
}

// echo answers a format whose rules are not known here: the values that both
// sides state have to be equal, and the offer's configuration is repeated.
func (n *negotiation) echo() error {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(n.offered)), isStreamProperty)
	for _, name := range names {
		n.answer[name] = n.offered[name]
	}
	n.addLocal()
	return whose("the local", same(names, n.offered, n.local))
}

// Declared gives the parameters of a format in a declarative description, as in
// RTSP or a file, where those that describe a receiver are to be ignored
// (RFC 9328 section 7.3.4).
func (f *Format) Declared() payload.Parameters {
	return rulesFor(f.Encoding).withoutCapabilities(f.Parameters)
}

// DeclaredFor is Declared for the packets of one source. It adds the parameters of
// that source's "a=ssrc:N fmtp:" line, such as parameter sets, which must not be
// used for any other source (RFC 9328 section 7.3.2.3).
func (f *Format) DeclaredFor(ssrc uint32) payload.Parameters {
	return rulesFor(f.Encoding).withoutCapabilities(merge(f.Parameters, f.Sources[ssrc]))
}

func (r rules) withoutCapabilities(p payload.Parameters) payload.Parameters {
	p = merge(p)
	for _, name := range r.Capabilities {
		delete(p, name)
	}
	return p
}

// Incoming gives the parameters of the stream that an answerer gets from one
// of the offerer's sources. Where the answer lowered the level, the offer's
// parameter sets are left out (RFC 9328 section 7.3.2.3).
func Incoming(offered, answered *Format, ssrc uint32) payload.Parameters {
	r := rulesFor(offered.Encoding)
	p := offered.DeclaredFor(ssrc)
	for _, name := range r.Symmetric {
		if value, ok := answered.Parameters[name]; ok {
			p[name] = value
		}
	}
	for _, name := range []string{"sublayer-id", "ols-id"} {
		if value, ok := answered.Parameters["recv-"+name]; ok {
			p["sprop-"+name] = value
		}
	}
	level, _ := integer(r.values(p), r.Level)
	if highest, ok := r.highestLevel(r.values(answered.Parameters)); ok && highest < level {
		fmtp.SetInt(p, r.Level, highest)
		dropParameterSets(p)
	}
	return p
}
