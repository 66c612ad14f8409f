package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gortp/payload"
	"gortp/payload/formats"
	"gortp/payload/v3c"
)

const feedbackProtocol = "RTP/AVPF" // RFC 4585

// Stream is an m= line to offer.
type Stream struct {
	// Type is the media type. If it is empty, it is that of the first format's
	// specification, or else video.
	Type string
	// Formats are the alternatives, with the preferred one first. Without any,
	// they are the endpoint's formats of this type.
	Formats []Format
}

// Component is a part of a V3C stream to offer.
type Component struct {
	Unit v3c.UnitHeader
	// Formats are the alternatives, with the preferred one first. Without any, they
	// are the endpoint's video formats or, for an atlas, its V3C format.
	Formats []Format
}

// Offer offers streams (RFC 3264 section 5). Without arguments it offers one, in
// the endpoint's video formats.
//
// A parameter that a format leaves out has its specification's default here. A
// payload type of 0 is replaced by a free one, and a ClockRate of 0 is 90000. A
// static payload type needs no Encoding. An "rtx" format without an apt parameter
// is offered for each of the others.
func (e *Endpoint) Offer(streams ...Stream) (*Session, error) {
	if len(streams) == 0 {
		streams = []Stream{{}}
	}
	offer, err := e.offerStreams(streams)
	if err != nil {
		return nil, err
	}
	return e.finishOffer(offer)
}

// OfferV3C offers the components of a V3C stream as one group (RFC 10034 section
// 9). An endpoint that only receives needs no parameter set.
func (e *Endpoint) OfferV3C(parameterSet []byte, components ...Component) (*Session, error) {
	var streams []Stream
	for i, c := range components {
		stream, err := e.streamOf(c)
		if err != nil {
			return nil, inMedia(i, err)
		}
		streams = append(streams, stream)
	}
	if !slices.ContainsFunc(components, func(c Component) bool { return c.Unit.Type == v3c.Atlas }) {
		return nil, errors.New("a V3C stream needs an atlas among its components")
	}
	offer, err := e.offerStreams(streams)
	if err != nil {
		return nil, err
	}

	if len(parameterSet) > 0 {
		shared := v3c.Params{ParameterSet: parameterSet}
		shared.FillProfile()
		if shared.Level == nil {
			return nil, errors.New("the V3C parameter set is too short for its profile, tier and level")
		}
		offer.V3C = shared.Parameters()
	}
	for i, c := range components {
		m := &offer.Media[i]
		own, _ := v3c.ParseParams(m.V3C) // offerStreams has refused bad values
		own.Unit = c.Unit
		m.V3C = own.Parameters()
		maps.DeleteFunc(m.V3C, func(name, _ string) bool { return offer.V3C[name] != "" })
	}
	offer.Groups = append(offer.Groups, Group{GroupV3C, offer.mids()})
	return e.finishOffer(offer)
}

func (e *Endpoint) streamOf(c Component) (Stream, error) {
	switch {
	case c.Unit.Type.IsVideo():
		return Stream{Type: mediaVideo, Formats: c.Formats}, nil
	case !c.Unit.Type.IsAtlas():
		return Stream{}, fmt.Errorf("a V3C unit of the type %q is no component", c.Unit.Type)
	case len(c.Formats) == 0 && len(e.formatsOf(formats.V3C.Media)) == 0:
		return Stream{Formats: []Format{{Encoding: formats.V3C.Encoding}}}, nil
	}
	return Stream{Type: formats.V3C.Media, Formats: c.Formats}, nil
}

// formatsOf gives the endpoint's formats of a media type. One whose specification
// is not known here counts as video if it has video's clock rate.
func (e *Endpoint) formatsOf(mediaType string) []Format {
	return slices.DeleteFunc(slices.Clone(e.Formats), func(f Format) bool {
		known := rulesFor(f.Encoding).Media
		if known == "" && cmp.Or(f.Named().ClockRate, payload.ClockRate) == payload.ClockRate {
			return mediaType != mediaVideo
		}
		return mediaType != known
	})
}

func (s *Session) mids() []string {
	var mids []string
	for i := range s.Media {
		mids = append(mids, s.Media[i].MID)
	}
	return mids
}

func (e *Endpoint) offerStreams(streams []Stream) (*Session, error) {
	if err := e.checkAddress(len(streams)); err != nil {
		return nil, err
	}
	offer := &Session{ID: e.ID, Version: e.Version}
	if !(Connection{Host: e.Host}).IsMulticast() {
		offer.Origin = e.Host
	}
	// Lines that may come to share a port must not give one number two meanings (RFC 9143 section 9.1).
	var numbers payloadTypes
	for i, stream := range streams {
		if numbers == nil || e.Bundle == NoBundle {
			numbers = payloadTypes{}
		}
		m, err := e.offerMedia(stream, i, numbers)
		if err != nil {
			return nil, inMedia(i, err)
		}
		offer.Media = append(offer.Media, m)
	}
	if e.Bundle != NoBundle {
		offer.Groups = []Group{{GroupBundle, offer.mids()}}
		shareProtocol(offer.Media)
	}
	return offer, nil
}

// shareProtocol gives bundled lines one protocol (RFC 9143 section 9.1), which is RTP/AVPF if any has feedback.
func shareProtocol(lines []Media) {
	if slices.ContainsFunc(lines, func(m Media) bool { return m.Protocol == feedbackProtocol }) {
		for i := range lines {
			lines[i].Protocol = feedbackProtocol
		}
	}
}

func (e *Endpoint) offerMedia(stream Stream, index int, numbers payloadTypes) (Media, error) {
	m := Media{
		Type: stream.Type, Port: e.Port + 2*index, MID: strconv.Itoa(index + 1),
		Connection: Connection{Host: e.Host}, Direction: e.Direction, Bandwidth: maps.Clone(e.Bandwidth),
	}
	formats := stream.Formats
	if len(formats) == 0 {
		formats = e.formatsOf(cmp.Or(m.Type, mediaVideo))
	}
	if !slices.ContainsFunc(formats, func(f Format) bool { return !f.isRetransmission() }) {
		return m, fmt.Errorf("there is no %s format to offer", cmp.Or(m.Type, mediaVideo))
	}
	m.Type = cmp.Or(m.Type, rulesFor(formats[0].Encoding).Media, mediaVideo)
	if err := e.checkFormats(formats); err != nil {
		return m, err
	}
	for _, f := range formats {
		offered, err := e.offerFormat(m.Type, f.Named())
		if err != nil {
			return m, fmt.Errorf("%s: %w", f.Encoding, err)
		}
		if len(offered.Feedback) > 0 {
			m.Protocol = feedbackProtocol
		}
		m.Formats = append(m.Formats, offered)
	}
	if err := numbers.assign(&m); err != nil {
		return m, err
	}
	e.describeSources(&m)
	m.moveV3CParameters()
	e.offerTransport(&m, index)
	return m, nil
}

// offerFormat keeps the parameters that apply in the endpoint's direction (RFC 9328 figure 11).
func (e *Endpoint) offerFormat(mediaType string, f Format) (Format, error) {
	r := rulesFor(f.Encoding)
	offered := f.mapping()
	offered.Encoding = strings.ToUpper(f.Encoding)
	if mediaType == mediaVideo || r.Media != "" {
		offered.ClockRate = cmp.Or(f.ClockRate, payload.ClockRate)
	}
	if err := r.checkMapping(mediaType, offered.ClockRate); err != nil {
		return Format{}, err
	}
	if offered.ClockRate == 0 && f.Encoding != "" {
		return Format{}, errors.New("needs a ClockRate")
	}
	offered.Feedback = r.allowedFeedback(f.Feedback)
	if e.Direction.sends() {
		offered.Sources = maps.Clone(f.Sources)
	}
	offered.Parameters = merge(r.Required, f.Parameters)
	maps.DeleteFunc(offered.Parameters, func(name, _ string) bool {
		return isChoice(name) ||
			isStreamProperty(name) && !e.Direction.sends() ||
			slices.Contains(r.Capabilities, name) && !e.Direction.receives()
	})
	r.dropNeedlessLevel(offered.Parameters)
	if r.checkOffer != nil {
		return offered, r.checkOffer(offered.Parameters)
	}
	return offered, nil
}

// offerTransport adds the header extensions, and what multicast, BUNDLE and RTCP need.
func (e *Endpoint) offerTransport(m *Media, index int) {
	uris := e.Extensions
	if e.Bundle != NoBundle && !slices.Contains(uris, MIDExtension) {
		uris = append(slices.Clip(uris), MIDExtension)
	}
	for i, uri := range uris {
		m.Extensions = append(m.Extensions, Extension{ID: i + 1, URI: uri})
	}
	if m.Connection.IsMulticast() {
		m.Connection.TTL = cmp.Or(e.TTL, 1)
		// The direction holds for every member, so sendonly would let nobody receive (RFC 3264 section 5.2).
		if m.Direction == SendOnly {
			m.Direction = SendRecv
		}
	}
	switch {
	case e.Bundle == BundleZeroPort && index > 0:
		m.Port = 0
		m.BundleOnly = true
	case e.multiplexesRTCP():
		m.Attributes = append(m.Attributes, rtcpMux) // RFC 9143 section 9.3.1.1
	}
}

// finishOffer makes the checks that need the whole session.
func (e *Endpoint) finishOffer(offer *Session) (*Session, error) {
	for i := range offer.Media {
		m := &offer.Media[i]
		if m.isAtlas() && e.Direction.sends() && offer.V3CParameters(m)[v3cParameterSet] == "" {
			return nil, inMedia(i, errNoParameterSet)
		}
	}
	return offer, nil
}
