package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	pion "github.com/pion/sdp/v3"
)

// Parse reads a description as people save it: in UTF-8 or UTF-16, with any
// line ends, letter case and spacing, with base64 padded or not, and with
// parameters wrapped over lines. The v=, o=, s= and t= lines may be missing.
// A fault in a line is a *LineError.
func Parse(data []byte) (*Session, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	lines, err := splitLines(data)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, errors.New("the session description is empty")
	}
	p := parser{session: &Session{}, size: len(data)}
	for len(lines) > 0 {
		end := 1
		for end < len(lines) && lines[end].kind != 'm' {
			end++
		}
		if err := p.section(lines[:end]); err != nil {
			return nil, err
		}
		lines = lines[end:]
	}
	if len(p.session.Media) == 0 {
		return nil, errors.New("the session description has no m= line, so it describes no stream")
	}
	for i, group := range p.session.Groups {
		for _, mid := range group.MIDs {
			if !p.mids[mid] {
				return nil, p.groupLines[i].fail(fmt.Errorf("no m= line has a=mid:%s", mid))
			}
		}
	}
	if err := p.repeatV3C(); err != nil {
		return nil, err
	}
	return p.session, nil
}

type parser struct {
	session    *Session
	shared     Media  // what the session states for all its media
	media      *Media // where lines go: shared, until the first m= line
	line       line
	size       int // see repeat
	versioned  bool
	atlases    int
	groupLines []line
	mids       map[string]bool
}

// section reads the session's lines, or those of one m= line.
func (p *parser) section(lines []line) error {
	p.media = &p.shared
	// Parameters are checked against the encoding, so a=rtpmap is read first.
	for _, first := range []bool{true, false} {
		for _, p.line = range lines {
			if name, _ := cutAttribute(p.line.value); first != (p.line.kind != 'a' || name == "rtpmap") {
				continue
			}
			if err := p.read(); err != nil {
				return p.line.fail(err)
			}
		}
	}
	for _, f := range p.media.Formats {
		if f.Encoding == encodingV3C {
			if p.atlases++; p.atlases > maxItems {
				return lines[0].fail(tooMany(maxItems, "atlas formats"))
			}
		}
		if f.PayloadType >= firstDynamicType && f.Encoding == "" && !p.media.Rejected() {
			return lines[0].fail(fmt.Errorf("payload type %d has no a=rtpmap line", f.PayloadType))
		}
	}
	return nil
}

const firstDynamicType = 96

func (p *parser) read() error {
	if strings.Contains(p.line.value, notUnicode) {
		p.warn(errors.New("has characters that cannot be read: save the description as UTF-8"))
	}
	fields := strings.Fields(p.line.value)
	switch p.line.kind {
	case 'v':
		if p.versioned || p.media != &p.shared {
			return errors.New("starts a second description: keep one in a file")
		}
		if p.versioned = true; p.line.value != "0" {
			return errors.New("only version 0 exists")
		}
	case 'o':
		return p.origin(fields)
	case 's':
		p.session.Name = strings.Join(fields, " ")
	case 't':
		d, err := unmarshal(pionName, "t="+strings.Join(fields, " "))
		if err != nil || len(fields) != 2 {
			return errors.New("is not t=<start> <stop>")
		}
		p.session.Start, p.session.Stop = d.TimeDescriptions[0].Timing.StartTime, d.TimeDescriptions[0].Timing.StopTime
	case 'c':
		return p.connection(fields)
	case 'm':
		return p.mediaName(fields)
	case 'a':
		return p.attribute()
	case 'i', 'u', 'e', 'p', 'b', 'r', 'z', 'k': // nothing here acts on these
	default:
		return errors.New("is of a type that SDP does not have")
	}
	return nil
}

// Pion's errors do not say where they are, so it gets one line at a time,
// behind as much of a description as that line needs.
const (
	pionVersion = "v=0\n"
	pionName    = pionVersion + "o=- 0 0 IN IP4 0.0.0.0\ns=-\n"
	pionTiming  = pionName + "t=0 0\n"
)

func unmarshal(before, text string) (*pion.SessionDescription, error) {
	var d pion.SessionDescription
	return &d, d.UnmarshalString(before + text + "\n")
}

func (p *parser) origin(fields []string) error {
	if len(fields) == 6 {
		d, err := unmarshal(pionVersion, "o="+strings.ToUpper(strings.Join(fields, " ")))
		if host := strings.ToLower(fields[5]); err == nil && isHost(host) {
			p.session.ID, p.session.Version, p.session.Origin = d.Origin.SessionID, d.Origin.SessionVersion, host
			return nil
		}
	}
	// The streams can be received without it.
	p.warn(errors.New("is not o=<user> <id> <version> IN IP4|IP6 <host>"))
	return nil
}

func (p *parser) connection(fields []string) error {
	d, err := unmarshal(pionName, "c="+strings.ToUpper(strings.Join(fields, " ")))
	if err != nil || len(fields) != 3 {
		return errors.New("is not c=IN IP4|IP6 <host>")
	}
	parts := strings.Split(strings.ToLower(fields[2]), "/")
	c := Connection{Host: parts[0]}
	if !isHost(c.Host) {
		return fmt.Errorf("%.50q is neither an address nor a host name", c.Host)
	}
	if len(parts) > 1 && d.ConnectionInformation.AddressType == "IP4" && c.IsMulticast() {
		ttl, err := number("the TTL", parts[1], 0, 255)
		if err != nil {
			return err
		}
		c.TTL = uint8(ttl)
	}
	p.media.Connection = c
	return nil
}

var hostName = regexp.MustCompile(`^[\w.-]*[A-Za-z][\w.-]*$`)

func isHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.Zone() == ""
	}
	return hostName.MatchString(host)
}

func (p *parser) mediaName(fields []string) error {
	if len(fields) < 4 {
		return errors.New("is not m=<media> <port> <protocol> <formats>")
	}
	if len(p.session.Media) == maxItems {
		return tooMany(maxItems, "m= lines")
	}
	if err := p.repeat(p.shared.inheritedSize()); err != nil {
		return err
	}
	m := p.shared
	m.Type, m.Protocol, m.Extensions = strings.ToLower(fields[0]), strings.ToUpper(fields[2]), slices.Clone(m.Extensions)
	text, _, _ := strings.Cut(fields[1], "/")
	port, err := number("the port", text, 0, 65535)
	if err != nil {
		return err
	}
	m.Port = int(port)
	if _, err := unmarshal(pionTiming, fmt.Sprintf("m=%s %s %s 0", m.Type, fields[1], m.Protocol)); err != nil {
		return fmt.Errorf("has an unknown media type or protocol, or a bad port count (%w)", err)
	}
	if !strings.Contains(m.Protocol, "RTP") {
		m.Tokens, fields = fields[3:], fields[:3]
	}
	for _, text := range fields[3:] {
		pt, err := number("the payload type", text, 0, 127)
		if err != nil {
			return err
		}
		if m.format(uint8(pt)) == nil {
			m.Formats = append(m.Formats, Format{PayloadType: uint8(pt)})
		}
	}
	p.session.Media = append(p.session.Media, m)
	p.media = &p.session.Media[len(p.session.Media)-1]
	return nil
}

func (p *parser) warn(err error) {
	if len(p.session.Warnings) < maxItems {
		p.session.Warnings = append(p.session.Warnings, p.line.fail(err))
	}
}

func number(what, text string, low, high uint64) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%s is %.20q, not an integer from %d to %d", what, text, low, high)
	}
	return n, nil
}
