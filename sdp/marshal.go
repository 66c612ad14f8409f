package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	pion "github.com/pion/sdp/v3"

	"gortp/payload"
	"gortp/payload/formats"
)

// What each kind of field may hold. None of them admits its own separator.
var (
	visible        = regexp.MustCompile(`^[!-~]+$`)
	parameterName  = regexp.MustCompile(`^[\w!#$&^.+/,-]+$`)
	parameterValue = regexp.MustCompile(`^[!-:<-~]*$`)
)

// Marshal writes the description. Text that would add a line, a field or a
// parameter to it is an error that names the field.
func (s *Session) Marshal() ([]byte, error) {
	var w writer
	origin := w.connection(Connection{Host: cmp.Or(s.Origin, "127.0.0.1")})
	d := pion.SessionDescription{
		Origin: pion.Origin{
			Username: "-", SessionID: s.ID, SessionVersion: s.Version,
			NetworkType: "IN", AddressType: origin.AddressType, UnicastAddress: origin.Address.Address,
		},
		SessionName:      pion.SessionName(w.text("the session's name", cmp.Or(s.Name, "-"))),
		Bandwidth:        w.bandwidth(s.Bandwidth),
		TimeDescriptions: []pion.TimeDescription{{Timing: pion.Timing{StartTime: s.Start, StopTime: s.Stop}}},
	}
	for _, g := range s.Groups {
		w.add("group", strings.Join(w.tokens("the group's word", append([]string{g.Semantics}, g.MIDs...)), " "))
	}
	w.parameters("v3cfmtp", "", s.V3C)
	d.Attributes = w.finish(s.Attributes)

	shared := len(s.Media) > 0 && !slices.ContainsFunc(s.Media, func(m Media) bool { return m.Connection != s.Media[0].Connection })
	if shared {
		d.ConnectionInformation = w.connection(s.Media[0].Connection)
	}
	for i := range s.Media {
		section := w.media(&s.Media[i])
		if !shared {
			section.ConnectionInformation = w.connection(s.Media[i].Connection)
		}
		d.MediaDescriptions = append(d.MediaDescriptions, section)
	}
	if d.MarshalSize() > MaxSize {
		w.fail(errTooLarge)
	}
	if w.err != nil {
		return nil, w.err
	}
	return d.Marshal()
}

// writer checks each value on its way into Pion's structures, which take anything.
type writer struct {
	attributes []pion.Attribute
	err        error
}

func (w *writer) fail(err error) { w.err = cmp.Or(w.err, err) }

func (w *writer) require(ok bool, what, value string) string {
	if !ok {
		w.fail(fmt.Errorf("%s %.60q cannot be written in SDP", what, value))
	}
	return value
}

func (w *writer) text(what, value string) string {
	return w.require(utf8.ValidString(value) && !strings.ContainsFunc(value, isControl), what, value)
}

func (w *writer) match(allowed func(string) bool, what, value string) string {
	return w.require(allowed(value), what, value)
}

func (w *writer) tokens(what string, values []string) []string {
	for _, value := range values {
		w.match(isToken, what, value)
	}
	return values
}

func (w *writer) number(what string, n, low, high int) string {
	return w.require(low <= n && n <= high, what, strconv.Itoa(n))
}

func (w *writer) add(name, value string) {
	w.attributes = append(w.attributes, pion.Attribute{Key: name, Value: w.text("the value of a="+name, value)})
}

// finish ends a section with its free attributes.
func (w *writer) finish(free []Attribute) []pion.Attribute {
	for _, a := range free {
		name := strings.ToLower(a.Key)
		if _, _, isFormat := cutSourceFormat(name, strings.TrimSpace(a.Value)); isFormat || slices.Contains(modelled, name) {
			w.fail(fmt.Errorf("a=%s has a field of its own, and cannot be a free attribute", name))
		}
		w.add(w.match(isToken, "the attribute", a.Key), a.Value)
	}
	all := w.attributes
	w.attributes = nil
	return all
}

func (w *writer) connection(c Connection) *pion.ConnectionInformation {
	host := cmp.Or(c.Host, "0.0.0.0")
	info := &pion.ConnectionInformation{
		NetworkType: "IN", AddressType: "IP4", Address: &pion.Address{Address: w.require(isHost(host), "the host", host)},
	}
	if strings.Contains(host, ":") {
		info.AddressType = "IP6"
	} else if c.IsMulticast() {
		info.Address.TTL = new(int(c.TTL))
	}
	return info
}

func (w *writer) media(m *Media) *pion.MediaDescription {
	w.number("the port", m.Port, 0, math.MaxUint16)
	name := pion.MediaName{
		Media:   w.match(isToken, "the media type", m.Type),
		Port:    pion.RangedPort{Value: m.Port},
		Protos:  w.tokens("the protocol", strings.Split(cmp.Or(m.Protocol, "RTP/AVP"), "/")),
		Formats: slices.Clone(w.tokens("the format", m.Tokens)),
	}
	for i := range m.Formats {
		name.Formats = append(name.Formats, w.format(&m.Formats[i]))
	}
	if len(name.Formats) == 0 {
		w.fail(errors.New("an m= line needs a format"))
	}
	w.parameters("v3cfmtp", "", m.V3C)
	if m.Direction != SendRecv {
		w.add(m.Direction.String(), "")
	}
	if m.BundleOnly {
		w.add("bundle-only", "")
	}
	if m.MID != "" {
		w.add("mid", w.match(isToken, "the mid", m.MID))
	}
	for _, e := range m.Extensions {
		id := w.number("the extension id", e.ID, 1, maxExtensionID)
		if e.Direction != SendRecv {
			id += "/" + e.Direction.String()
		}
		w.add("extmap", strings.TrimSpace(id+" "+w.match(visible.MatchString, "the extension", e.URI)+" "+e.Attributes))
	}
	return &pion.MediaDescription{MediaName: name, Bandwidth: w.bandwidth(m.Bandwidth), Attributes: w.finish(m.Attributes)}
}

// format writes a format's attributes, and gives its word on the m= line.
func (w *writer) format(f *Format) string {
	pt := w.number("the payload type", int(f.PayloadType), 0, 127)
	if f.Encoding != "" {
		known := formats.Describe(f.Encoding)
		encoding := cmp.Or(known.Spelling, known.Encoding, w.match(isToken, "the encoding", f.Encoding))
		value := pt + " " + encoding + "/" + w.number("the clock rate", f.ClockRate, 1, math.MaxInt32)
		if f.EncodingParams != "" {
			value += "/" + w.match(isToken, "the encoding's parameters", f.EncodingParams)
		}
		w.add("rtpmap", value)
	}
	w.parameters("fmtp", pt+" ", f.Parameters)
	for _, ssrc := range slices.Sorted(maps.Keys(f.Sources)) {
		for name := range f.Sources[ssrc] {
			if _, both := f.Parameters[name]; both { // RFC 9328 section 7.3.1
				w.fail(fmt.Errorf("%.60q is both in a=fmtp and a parameter of source %d", name, ssrc))
			}
		}
		w.parameters("ssrc", fmt.Sprintf("%d fmtp:%s ", ssrc, pt), f.Sources[ssrc])
	}
	for _, kind := range f.Feedback {
		w.add("rtcp-fb", pt+" "+kind)
	}
	return pt
}

func (w *writer) parameters(attribute, prefix string, p payload.Parameters) {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(p)) {
		item := w.match(parameterName.MatchString, "the parameter", name)
		// Some formats have a value without a name, such as the "0-15" of telephone events.
		if p[name] != "" || strings.IndexAny(name, "0123456789") != 0 {
			item += "=" + w.match(parameterValue.MatchString, "the value of "+name, p[name])
		}
		items = append(items, item)
	}
	if items != nil {
		w.add(attribute, prefix+strings.Join(items, ";"))
	}
}
