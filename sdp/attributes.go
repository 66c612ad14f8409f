package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gortp/payload"
	"gortp/payload/formats"
)

// modelled are the attributes that have fields of their own.
var modelled = append([]string{"rtpmap", "fmtp", "v3cfmtp", "rtcp-fb", "extmap", "group", "mid", "bundle-only"}, directionNames...)

func cutAttribute(text string) (name, value string) {
	name, value, _ = strings.Cut(text, ":")
	return strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
}

func cutWord(text string) (word, rest string) {
	word, rest, _ = strings.Cut(text, " ")
	return word, strings.TrimSpace(rest)
}

func (p *parser) attribute() error {
	_, value, _ := strings.Cut(p.line.value, ":")
	name, value := p.line.name, strings.TrimSpace(value)
	inSession := p.media == &p.shared
	switch {
	case !isToken(name):
		return errors.New("is not a=<name> or a=<name>:<value>")
	case slices.Contains(directionNames, name):
		p.media.Direction = Direction(slices.Index(directionNames, name))
	case name == "extmap":
		return p.extmap(value)
	case name == "group":
		return p.group(strings.Fields(value))
	case name == "v3cfmtp" && inSession:
		return p.parameters(&p.session.V3C, value, formats.V3C.Encoding)
	case inSession && slices.Contains(modelled, name):
		return errors.New("belongs after an m= line")
	case inSession:
		p.session.Attributes = append(p.session.Attributes, Attribute{Key: name, Value: value})
	default:
		return p.mediaAttribute(name, value)
	}
	return nil
}

func (p *parser) mediaAttribute(name, value string) error {
	switch name {
	case "v3cfmtp":
		return p.parameters(&p.media.V3C, value, formats.V3C.Encoding)
	case "mid":
		return p.mid(value)
	case "bundle-only":
		p.media.BundleOnly = !p.skipping
		return nil
	case "rtpmap":
		return p.forFormats(value, readRTPMap)
	case "fmtp":
		return p.forFormats(value, func(f *Format, text string) error { return p.parameters(&f.Parameters, text, f.Encoding) })
	case "rtcp-fb":
		return p.forFormats(value, readFeedback)
	}
	if ssrc, text, ok := cutSourceFormat(name, value); ok {
		return p.sourceFormat(ssrc, text)
	}
	p.media.Attributes = append(p.media.Attributes, Attribute{Key: name, Value: value})
	return nil
}

// forFormats reads "<payload type> <text>".
func (p *parser) forFormats(value string, read func(f *Format, text string) error) error {
	word := value
	text := ""
	if end := strings.IndexAny(value, " ;"); end >= 0 { // GPAC writes "96; ..."
		word = value[:end]
		text = strings.TrimLeft(value[end:], " ;")
	}
	if p.media.Tokens != nil {
		return nil
	}
	if word == "*" && p.line.name == "rtcp-fb" {
		for i := range p.media.Formats {
			if err := cmp.Or(p.repeat(len(p.line.value)), read(&p.media.Formats[i], text)); err != nil {
				return err
			}
		}
		return nil
	}
	pt, err := number("the payload type", word, 0, 127)
	if err != nil {
		return err
	}
	f := p.media.format(uint8(pt))
	if f == nil {
		return fmt.Errorf("payload type %d is not on the m= line", pt)
	}
	return read(f, text)
}

func readRTPMap(f *Format, text string) error {
	parts := strings.Split(strings.ReplaceAll(text, " ", ""), "/")
	if len(parts) < 2 || len(parts) > 3 || !isToken(parts[0]) {
		return errors.New("is not a=rtpmap:<payload type> <encoding>/<clock rate>")
	}
	rate, err := number("the clock rate", parts[1], 1, math.MaxInt32)
	if err != nil {
		return err
	}
	encoding := strings.ToUpper(parts[0])
	if f.Encoding != "" && f.Encoding != encoding {
		return fmt.Errorf("payload type %d is %s already", f.PayloadType, f.Encoding)
	}
	f.Encoding = encoding
	f.ClockRate = int(rate)
	f.EncodingParams = strings.Join(parts[2:], "")
	return nil
}

func readFeedback(f *Format, text string) error {
	kind := strings.ToLower(strings.Join(strings.Fields(text), " "))
	if kind == "" || slices.Contains(f.Feedback, kind) {
		return nil
	}
	if len(f.Feedback) == maxFeedback {
		return tooMany(maxFeedback, "kinds of feedback")
	}
	f.Feedback = append(f.Feedback, kind)
	return nil
}

// cutSourceFormat recognizes "ssrc:<ssrc> fmtp:<text>".
func cutSourceFormat(name, value string) (ssrc, text string, ok bool) {
	ssrc, value = cutWord(value)
	inner, text := cutAttribute(value)
	return ssrc, text, name == "ssrc" && inner == "fmtp"
}

func (p *parser) sourceFormat(ssrcText, value string) error {
	ssrc, err := number("the SSRC", ssrcText, 0, math.MaxUint32)
	if err != nil {
		return err
	}
	return p.forFormats(value, func(f *Format, text string) error {
		own := f.Sources[uint32(ssrc)]
		if err := p.parameters(&own, text, f.Encoding); err != nil || own == nil {
			return err
		}
		if f.Sources == nil {
			f.Sources = map[uint32]payload.Parameters{}
		}
		f.Sources[uint32(ssrc)] = own
		return nil
	})
}

func (p *parser) mid(value string) error {
	switch {
	case !isToken(value):
		return errors.New("is not a=mid:<tag>")
	case p.media.MID != "":
		return errors.New("is the second a=mid of its m= line")
	case p.mids[value]:
		return errors.New("another m= line has this tag")
	}
	p.media.MID = value
	p.mids[value] = true
	return nil
}

func (p *parser) group(fields []string) error {
	if len(fields) == 0 {
		return errors.New("is not a=group:<semantics> <tags>")
	}
	if len(p.session.Groups) == maxGroups {
		return tooMany(maxGroups, "groups")
	}
	if len(fields) > 1+maxItems {
		return tooMany(maxItems, "members")
	}
	p.session.Groups = append(p.session.Groups, Group{Semantics: strings.ToUpper(fields[0]), MIDs: fields[1:]})
	p.groupLines = append(p.groupLines, p.line)
	return nil
}

func (p *parser) extmap(value string) error {
	word, rest := cutWord(value)
	idText, way, hasWay := strings.Cut(strings.ToLower(word), "/")
	id, err := number("the extension's id", idText, 1, maxExtensionID)
	if err != nil {
		return err
	}
	direction := slices.Index(directionNames, way)
	if rest == "" || hasWay && direction < 0 {
		return errors.New("is not a=extmap:<id>[/<direction>] <URI>")
	}
	if len(p.media.Extensions) == maxItems {
		return tooMany(maxItems, "extensions")
	}
	e := Extension{ID: int(id), Direction: Direction(max(direction, 0))}
	e.URI, e.Attributes = cutWord(rest)
	if strings.HasPrefix(strings.ToLower(e.URI), "urn:ietf:") {
		e.URI = strings.ToLower(e.URI)
	}
	p.media.Extensions = append(p.media.Extensions, e)
	return nil
}
