package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Agreement is what an offer and its answer settle for one m= line, as the
// offerer sees it. It is the zero value for a line that is not in use.
type Agreement struct {
	// Connection and Port are where to send.
	Connection Connection
	Port       int
	// RTCPConnection and RTCPPort are where to send RTCP. They are the same as
	// those above if both sides have a=rtcp-mux.
	RTCPConnection Connection
	RTCPPort       int
	// Bandwidth is the most that the answerer wants to receive.
	Bandwidth Bandwidth
	// Send lists the formats that may be sent, in the answerer's order of preference.
	// Their parameters are what a stream must keep to: the agreed configuration, and
	// the answerer's limits and choice of layers. They suit the caps after a payloader.
	Send []Format
	// Receive lists the formats that may arrive, with the parameters to depacketize them with.
	Receive []Format
	// Extensions are the agreed header extensions.
	Extensions []Extension
}

// Rejected reports whether the line is out of use.
func (a *Agreement) Rejected() bool { return a.Port == 0 }

// CheckAnswer checks an answer to the endpoint's offer, by RFC 3264 and the rules
// of each format, and gives an Agreement for each m= line. Absent parameters have
// their specifications' defaults, which the Agreements spell out.
//
// The error names each rule that the answer breaks. The lines and formats that
// break none are still given.
func (e *Endpoint) CheckAnswer(offer, answer *Session) ([]Agreement, error) {
	if offer == nil || answer == nil {
		return nil, errNoSession
	}
	if len(answer.Media) != len(offer.Media) {
		return nil, fmt.Errorf("the answer has %d m= lines, and the offer %d", len(answer.Media), len(offer.Media))
	}
	usable := *answer
	usable.Media = slices.Clone(answer.Media)
	usable.Warnings = nil
	e.rejectWithAtlases(offer, &usable)
	problems := append(checkGroups(offer, answer), usable.Warnings...)

	agreements := make([]Agreement, len(offer.Media))
	for i := range agreements {
		x := exchange{offer: offer, answer: &usable, offered: &offer.Media[i], answered: &usable.Media[i]}
		var broken []error
		agreements[i], broken = x.agree(e.Direction)
		for _, problem := range broken {
			problems = append(problems, inMedia(i, problem))
		}
	}
	return agreements, errors.Join(problems...)
}

// checkGroups requires each group to be a part of an offered one (RFC 5888 section 9.2).
func checkGroups(offer, answer *Session) (problems []error) {
	for _, group := range answer.Groups {
		holdsIt := func(offered Group) bool {
			return strings.EqualFold(offered.Semantics, group.Semantics) &&
				!slices.ContainsFunc(group.MIDs, func(mid string) bool { return !slices.Contains(offered.MIDs, mid) })
		}
		if !slices.ContainsFunc(offer.Groups, holdsIt) {
			problems = append(problems, fmt.Errorf("the answer's %s group has lines that the offer did not group", group.Semantics))
		}
	}
	return problems
}

// exchange is one m= line, offered and answered.
type exchange struct {
	offer, answer     *Session
	offered, answered *Media
	multicast         bool
	direction         Direction // of the offerer
}

func (x *exchange) agree(local Direction) (Agreement, []error) {
	if x.answered.Rejected() {
		return Agreement{}, nil
	}
	var a Agreement
	a.Connection, a.Port = x.answer.Transport(x.answered)
	if err := x.checkLine(a.Connection, a.Port); err != nil {
		return Agreement{}, []error{err}
	}
	a.RTCPConnection, a.RTCPPort = a.Connection, a.Port
	if !x.multiplexesRTCP() {
		a.RTCPConnection, a.RTCPPort = x.answer.transportLine(x.answered).separateRTCP()
	}
	a.Bandwidth = x.answer.bandwidthOf(x.answered)
	x.direction = x.answered.Direction.reverse()
	if x.multicast {
		x.direction = x.answered.Direction | local
	}

	pairs, problems := x.pairFormats()
	if len(pairs) == 0 && len(problems) == 0 {
		problems = []error{errors.New("the answer has none of the offered formats")}
	}
	if len(pairs) == 0 {
		return Agreement{}, problems
	}
	for _, p := range pairs {
		if x.direction.sends() {
			a.Send = append(a.Send, p.toSend())
		}
		if x.direction.receives() {
			a.Receive = append(a.Receive, p.toReceive())
		}
	}
	for _, extension := range x.answered.Extensions {
		if x.offered.Extension(extension.URI) != nil && extension.ID <= maxPacketID {
			extension.Direction = extension.Direction.reverse()
			a.Extensions = append(a.Extensions, extension)
		}
	}
	return a, problems
}

func (x *exchange) multiplexesRTCP() bool {
	return x.offer.transportLine(x.offered).multiplexesRTCP() && x.answer.transportLine(x.answered).multiplexesRTCP()
}

// checkLine applies RFC 3264 section 6 to a line that was accepted at an address.
func (x *exchange) checkLine(connection Connection, port int) error {
	offered := x.offered
	answered := x.answered
	group, groupPort := x.offer.Transport(offered)
	x.multicast = group.IsMulticast()
	switch {
	case offered.Rejected():
		return errors.New("it was offered with port 0, and must be answered so")
	case !strings.EqualFold(answered.Type, offered.Type) || !strings.EqualFold(answered.protocol(), offered.protocol()):
		return fmt.Errorf("%s over %s is answered as %s over %s", offered.Type, offered.protocol(), answered.Type, answered.protocol())
	case answered.MID != "" && answered.MID != offered.MID:
		return fmt.Errorf("a=mid:%s is answered as a=mid:%s", offered.MID, answered.MID)
	case port == 0 || offered.BundleOnly && x.answer.GroupOf(GroupBundle, answered) == nil:
		return errors.New("it is bundle-only, and in no BUNDLE group of the answer that has a port")
	case connection.Host == "":
		return errors.New("it has no c= line, so there is no address to send to")
	case offered.has(rtcpMuxOnly) && !x.multiplexesRTCP():
		return errors.New("it was offered with a=rtcp-mux-only, and is answered without a=rtcp-mux")
	case x.multicast && (!strings.EqualFold(connection.Host, group.Host) || port != groupPort || answered.Direction != offered.Direction):
		return errors.New("the answer changes the address, port or direction of a multicast line")
	case !x.multicast && answered.Direction != answered.Direction|offered.Direction.reverse():
		return fmt.Errorf("%v is no answer to %v", answered.Direction, offered.Direction)
	}
	return nil
}

func (m *Media) protocol() string { return cmp.Or(m.Protocol, "RTP/AVP") }

// pairFormats finds the offered format of each answered one. Formats that the
// answerer has added are left out, since using them takes a new offer.
func (x *exchange) pairFormats() (pairs []pair, problems []error) {
	for i := range x.answered.Formats {
		f := &x.answered.Formats[i]
		if f.isRetransmission() {
			continue
		}
		p, err := x.pairFormat(f)
		if err != nil {
			problems = append(problems, f.describe(err))
		} else if p.offered != nil {
			pairs = append(pairs, p)
		}
	}
	originals := pairs
	for _, p := range originals {
		offered := repairOf(p.offered, x.offered.Formats)
		answered := repairOf(p.answered, x.answered.Formats)
		if offered != nil && answered != nil {
			pairs = append(pairs, pair{offered: offered, answered: answered, ours: offered.Parameters, theirs: answered.Parameters})
		}
	}
	return pairs, problems
}

func repairOf(original *Format, among []Format) *Format {
	return find(among, func(f Format) bool { return f.isRetransmission() && f.original(among) == original })
}

// pairFormat holds a format to the offered one of its number. Under another number,
// it is any offered one that it fits (RFC 9328 section 7.3.2.1), or else none.
func (x *exchange) pairFormat(answered *Format) (pair, error) {
	if offered := x.offered.format(answered.PayloadType); offered != nil && (answered.Encoding == "" || offered.matches(*answered)) {
		return x.check(offered, answered)
	}
	for i := range x.offered.Formats {
		offered := &x.offered.Formats[i]
		if !offered.matches(*answered) {
			continue
		}
		p, err := x.check(offered, answered)
		switch {
		case err != nil:
		case p.theirs["recv-sublayer-id"] != "" || x.multicast && x.offered.isAtlas():
			return p, fmt.Errorf("must keep the offer's payload type, %d", offered.PayloadType)
		default:
			return p, nil
		}
	}
	return pair{}, nil
}
