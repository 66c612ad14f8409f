package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
)

// Endpoint is the local side of a session: what it can do, and where it is.
type Endpoint struct {
	// ID and Version go on the o= line of its offers and answers.
	ID, Version uint64
	Host        string
	// TTL is for an offer with a multicast Host; 0 is 1.
	TTL uint8
	// Port is the first of a run of pairs, one for each m= line of the offer.
	Port      int
	Direction Direction
	// Formats are what the endpoint can decode and encode. Parameters that describe
	// a receiver, and the sprop- ones of the stream that it sends, are announced
	// where they apply. In answering, a payload type counts only in place of an
	// Encoding, as 8 for PCMA. A ClockRate of 0 matches any, audio with a ClockRate
	// is mono unless EncodingParams says otherwise, and a parameter that is left out
	// restricts nothing. For offering, see Offer.
	Formats []Format
	// Extensions are the URIs of the header extensions that it supports.
	Extensions []string
	// CNAME is announced for the Sources of its formats (RFC 5576 section 6.1).
	CNAME  string
	Bundle BundlePolicy
	// RTCPMux says that it can take RTCP on the port of RTP (RFC 5761), which an
	// endpoint that bundles always can.
	RTCPMux bool
	// Bandwidth is announced on each m= line.
	Bandwidth Bandwidth
	// Want, if set, can decline a format that is supported. A line with no
	// format left is rejected, which is how to take only some V3C components.
	Want func(offered *Media, f *Format) bool
}

// Answer answers an offer (RFC 3264 section 6). A line that cannot be taken is
// rejected with port 0, and the answer's Warnings say why. The error is for an
// Endpoint that is not usable.
func (e *Endpoint) Answer(offer *Session) (*Session, error) {
	if offer == nil {
		return nil, errNoSession
	}
	if err := cmp.Or(e.checkFormats(e.Formats), e.checkAddress(len(offer.Media))); err != nil {
		return nil, err
	}
	answer := &Session{ID: e.ID, Version: e.Version, Origin: e.Host, Start: offer.Start, Stop: offer.Stop}
	for i := range offer.Media {
		m, problems := e.answerMedia(offer, &offer.Media[i], e.Port+2*i)
		answer.Media = append(answer.Media, m)
		for _, problem := range problems {
			answer.Warnings = append(answer.Warnings, inMedia(i, problem))
		}
	}
	e.answerGroups(offer, answer)
	renumberExtensions(offer, answer)
	return answer, nil
}

var errNoSession = errors.New("the session description is nil")

func inMedia(index int, err error) error { return fmt.Errorf("m= line %d: %w", index+1, err) }

func (f *Format) describe(err error) error {
	return fmt.Errorf("payload type %d (%s): %w", f.PayloadType, f.Encoding, err)
}

func (e *Endpoint) checkAddress(lines int) error {
	if e.Port < 1 || e.Port+2*lines > 1<<16 || !isHost(e.Host) {
		return fmt.Errorf("the endpoint needs a host and %d pairs of ports, and has %q and port %d", lines, e.Host, e.Port)
	}
	return nil
}

func (e *Endpoint) checkFormats(formats []Format) error {
	for _, f := range formats {
		if bad := rulesFor(f.Encoding).problems(f.Parameters); bad != nil {
			return fmt.Errorf("the endpoint's %s format: %w", f.Encoding, bad[0])
		}
		if len(f.Sources) > 0 && e.CNAME == "" {
			return fmt.Errorf("the endpoint's %s format has Sources, so it needs a CNAME", f.Encoding)
		}
	}
	return nil
}

func (e *Endpoint) answerMedia(offer *Session, offered *Media, port int) (m Media, problems []error) {
	m = Media{
		Type: offered.Type, Port: port, Protocol: offered.Protocol, MID: offered.MID,
		Connection: Connection{Host: e.Host}, Direction: offered.Direction.reverse() | e.Direction,
		Bandwidth: maps.Clone(e.Bandwidth),
	}
	if offered.Rejected() || offered.BundleOnly && (e.Bundle == NoBundle || offer.GroupOf(GroupBundle, offered) == nil) {
		return e.rejection(offered), nil
	}
	if offered.has(rtcpMuxOnly) && !e.multiplexesRTCP() { // RFC 8858 section 4.3
		return e.rejection(offered), []error{errors.New("it has a=rtcp-mux-only, and the endpoint's RTCPMux is not set")}
	}
	n := negotiation{direction: m.Direction}
	if connection, port := offer.Transport(offered); connection.IsMulticast() {
		// All members share the line, and so its direction and bandwidth (RFC 3264 sections 5.2 and 6.2).
		m.Connection = connection
		m.Port = port
		m.Direction = offered.Direction
		m.Bandwidth = offer.bandwidthOf(offered)
		n.direction = offered.Direction | e.Direction
		n.use = multicast
	}
	for _, f := range offered.Formats {
		f = f.Named()
		if e.Want != nil && !e.Want(offered, &f) {
			continue
		}
		if answered, err := e.answerFormat(n, offer, offered, &f); err != nil {
			problems = append(problems, err)
		} else {
			m.Formats = append(m.Formats, answered)
		}
	}
	m.Formats = withoutOrphans(m.Formats)
	if len(m.Formats) == 0 {
		return e.rejection(offered), problems
	}
	e.finishMedia(offered, &m)
	return m, problems
}

// rejectWithAtlases rejects the video components of the multicast atlases that an answer rejects.
func (e *Endpoint) rejectWithAtlases(offer, answer *Session) {
	for _, group := range offer.Groups {
		if strings.EqualFold(group.Semantics, GroupV3C) {
			e.rejectWithAtlas(offer, answer, group)
		}
	}
}

func (e *Endpoint) rejection(offered *Media) Media {
	m := Media{Type: offered.Type, Protocol: offered.Protocol, MID: offered.MID, Tokens: offered.Tokens, Connection: Connection{Host: e.Host}}
	for _, f := range offered.Formats {
		m.Formats = append(m.Formats, f.mapping())
	}
	return m
}

// answerFormat tries each local format in turn, and keeps the offer's payload type.
func (e *Endpoint) answerFormat(n negotiation, offer *Session, m *Media, f *Format) (Format, error) {
	n.rules = rulesFor(f.Encoding)
	n.encoding = strings.ToUpper(f.Encoding)
	n.offered = offer.allParameters(m, f)
	if err := n.checkMapping(m.Type, f.ClockRate); err != nil {
		return Format{}, f.describe(err)
	}
	var first error
	for _, local := range e.Formats {
		if !local.matches(*f) {
			continue
		}
		n.local = local.Parameters
		if err := n.run(); err != nil {
			first = cmp.Or(first, err)
			continue
		}
		answered := f.mapping()
		answered.Parameters = n.answer
		answered.Feedback = n.allowedFeedback(common(f.Feedback, local.Feedback))
		if n.direction.sends() {
			answered.Sources = maps.Clone(local.Sources)
		}
		return answered, nil
	}
	return Format{}, f.describe(cmp.Or(first, errors.New("the encoding is not supported")))
}

// common gives the items that both lists have, in the order of the first.
func common(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(item string) bool { return !slices.Contains(b, item) })
}

// allParameters has, for an atlas, those of a=v3cfmtp beside those of a=fmtp.
func (s *Session) allParameters(m *Media, f *Format) payload.Parameters {
	if strings.EqualFold(f.Encoding, formats.V3C.Encoding) {
		return merge(f.Parameters, s.V3CParameters(m))
	}
	return f.Parameters
}

// moveV3CParameters moves those of an atlas's parameters that belong in a=v3cfmtp.
func (m *Media) moveV3CParameters() {
	for _, f := range m.Formats {
		for name, value := range f.Parameters {
			if strings.EqualFold(f.Encoding, formats.V3C.Encoding) && v3c.InV3CFmtp(name) {
				m.V3C = merge(m.V3C, payload.Parameters{name: value})
				delete(f.Parameters, name)
			}
		}
	}
}

// describeSources gives each source the CNAME that RFC 5576 section 6.1 requires.
func (e *Endpoint) describeSources(m *Media) {
	sources := map[uint32]payload.Parameters{}
	for _, f := range m.Formats {
		maps.Copy(sources, f.Sources)
	}
	for _, ssrc := range slices.Sorted(maps.Keys(sources)) {
		m.Attributes = append(m.Attributes, Attribute{Key: "ssrc", Value: fmt.Sprintf("%d cname:%s", ssrc, e.CNAME)})
	}
}

func (e *Endpoint) finishMedia(offered, m *Media) {
	m.moveV3CParameters()
	e.describeSources(m)
	m.Extensions = e.answerExtensions(offered.Extensions)
	if e.multiplexesRTCP() && offered.multiplexesRTCP() {
		m.Attributes = append(m.Attributes, rtcpMux)
	}
}

// CanReceive says why the endpoint has to stay out of a declared session, as in
// RTSP or SAP, where nothing can be changed (RFC 9328 section 7.3.4). Each
// line needs one format whose values are all supported.
func (e *Endpoint) CanReceive(declared *Session) error {
	if declared == nil {
		return errNoSession
	}
	if err := e.checkFormats(e.Formats); err != nil {
		return err
	}
	var all []error
	for i := range declared.Media {
		m := &declared.Media[i]
		var problems []error
		for _, f := range m.Formats {
			f.Parameters = f.Declared()
			if _, err := e.answerFormat(negotiation{direction: RecvOnly, use: declarative}, declared, m, &f); err != nil {
				problems = append(problems, inMedia(i, err))
			}
		}
		if len(problems) == len(m.Formats) {
			all = append(all, problems...)
		}
	}
	return errors.Join(all...)
}
